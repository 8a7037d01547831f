"""A stand-in for `kymatio.numpy`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import as_rows, from_bytes
from ._kymatio import Frontend, refuse_other_transforms

__all__ = ["TimeFrequencyScattering"]
__getattr__ = refuse_other_transforms


class TimeFrequencyScattering(Frontend):
    __doc__ = Frontend.__doc__
    frontend_name = "numpy"

    def scattering(self, x: ArrayLike) -> Any:
        """Transforms signals of shape (..., samples). The output is float64, as Kymatio's is,
        but the arithmetic is float32."""
        rows, batch = as_rows(x)
        self._check_length((*batch, len(rows[0])))
        layout = self._layout()
        values, _ = layout.plan.scatter(rows)
        return self._arrange(layout, from_bytes(values, *batch, layout.rows, -1).astype(np.float64))

    def __call__(self, x: ArrayLike) -> Any:
        """The same as `scattering`."""
        return self.scattering(x)
