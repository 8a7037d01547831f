"""A stand-in for `kymatio.numpy`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import as_rows, from_bytes
from ._kymatio import Frontend, JointFrontend, TimeFrontend, refuse_other_transforms

__all__ = ["Scattering1D", "TimeFrequencyScattering"]
__getattr__ = refuse_other_transforms


class _OnArrays(Frontend):
    frontend_name = "numpy"

    def scattering(self, x: ArrayLike) -> Any:
        """Transforms signals of shape (..., samples). The output is float64, as Kymatio's is,
        but the arithmetic is float32."""
        rows, batch = as_rows(x)
        engine = self._engine((*batch, len(rows[0])))
        return self._arrange(engine, from_bytes(engine.values(rows), *batch, -1).astype(np.float64))

    def __call__(self, x: ArrayLike) -> Any:
        """The same as `scattering`."""
        return self.scattering(x)

    def _split(self, values: Any, sizes: list[int]) -> Sequence[Any]:
        return np.split(values, np.cumsum(sizes[:-1], dtype=np.intp), axis=-1)


class Scattering1D(TimeFrontend, _OnArrays):
    __doc__ = TimeFrontend.__doc__


class TimeFrequencyScattering(JointFrontend, _OnArrays):
    __doc__ = JointFrontend.__doc__
