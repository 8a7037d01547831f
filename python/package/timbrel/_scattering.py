"""The transform in our own convention."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Device, Floats, Setting, as_rate, as_rows, from_bytes, resolve_settings
from ._coefficients import Coefficients, paths_from


class Scattering:
    """A scattering transform, built once and then called on signals of any length.

    It gives what `timbrel extract` gives, resampling to the settings' rate first.

    Args:
        sample_rate: That of the signals to come, in hertz.
        device: "cpu", "gpu", "auto" or "ndarray".
        **settings: The command line's settings, such as `preset="glissando"`,
            `settings="file.toml"`, `window="500ms"`, `transposition="2oct"`, `max_rate=50`,
            `transform="separable"` or `analysis_rate=None`. The default preset is "timbre".

    Attributes:
        paths: What each row of coefficients measures.

    Raises:
        ValueError: For settings that are unknown, impossible or ruinous.
    """

    def __init__(self, sample_rate: float, *, device: Device = "cpu", **settings: Setting) -> None:
        self.__setstate__((resolve_settings("timbre", settings), as_rate(sample_rate), device))

    def __getstate__(self) -> tuple[str, int, str]:
        return self._recipe

    def __setstate__(self, recipe: tuple[str, int, str]) -> None:
        self._recipe = recipe
        self._plan = _native.Plan(*recipe)
        self.paths = paths_from(self._plan.paths())

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting, as a features file stores them."""
        return dict(json.loads(self._recipe[0]))

    @property
    def sample_rate(self) -> int:
        """The rate of the signals that it takes."""
        return self._recipe[1]

    def __call__(self, signal: ArrayLike) -> Coefficients:
        """Takes real numbers of shape (..., samples) to coefficients of shape (..., paths, frames).

        Raises:
            ValueError: If the signal is empty, or holds NaN or infinity.
        """
        rows, batch = as_rows(signal)
        values, times = self._plan.scatter(rows)
        return self._result(from_bytes(values, *batch, -1, len(times[0])), times[0])

    def batch(self, signals: Iterable[ArrayLike]) -> list[Coefficients]:
        """Transforms vectors of different lengths together, which keeps all cores or a GPU busy."""
        split = [as_rows(signal) for signal in signals]
        if any(batch for _, batch in split):
            raise ValueError("each signal of a batch must be a vector")
        values, times = self._plan.scatter([rows[0] for rows, _ in split])
        ends = np.cumsum([len(self.paths.order) * len(own) for own in times], dtype=np.intp)
        parts = zip(np.split(from_bytes(values, -1), ends), times, strict=False)
        return [self._result(part.reshape(-1, len(own)), own) for part, own in parts]

    def __repr__(self) -> str:
        return f"<timbrel.Scattering of {len(self.paths.order)} paths at {self.sample_rate} Hz>"

    def _result(self, values: Floats, times: list[float]) -> Coefficients:
        return Coefficients(
            **vars(self.paths), coefficients=values, time_s=np.array(times), settings=self.settings
        )
