"""The transform's result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._arguments import Floats


@dataclass(frozen=True, eq=False)
class Paths:
    """What each row of coefficients measures: one value per path, 0 where it does not apply.

    Attributes:
        order: 1 or 2; 0 is the averaged waveform of Kymatio's convention.
        frequency_hz: The centre of the band.
        rate_hz: The rate of modulation over time.
        scale_cpo: The scale of modulation along frequency, in cycles per octave; positive rises.
        octave_scale_cpo: The scale across octaves, in spiral scattering.
    """

    order: NDArray[np.int32]
    frequency_hz: NDArray[np.float64]
    rate_hz: NDArray[np.float64]
    scale_cpo: NDArray[np.float64]
    octave_scale_cpo: NDArray[np.float64]


def paths_from(rows: Sequence[Sequence[float]]) -> Paths:
    """The arrays are read-only, since every result of a transform shares them."""
    order, *others = np.array(rows, np.float64).reshape(-1, 5).T.copy()
    columns: list[NDArray[Any]] = [order.astype(np.int32), *others]
    for column in columns:
        column.flags.writeable = False
    return Paths(*columns)


@dataclass(frozen=True, eq=False)
class Coefficients(Paths):
    """Scattering coefficients with their `Paths`, named as in a features file.

    `numpy.asarray` of it gives the coefficients.

    Attributes:
        coefficients: Of shape (..., paths, frames).
        time_s: The time of each frame, from the first sample.
        settings: The transform's settings.
    """

    coefficients: Floats
    time_s: NDArray[np.float64]
    settings: dict[str, Any]

    def pooled(self) -> Floats:
        """The mean over time, of shape (..., paths)."""
        return np.asarray(self.coefficients.mean(axis=-1, dtype=np.float64), np.float32)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        array = np.asarray(self.coefficients, dtype)
        return array.copy() if copy else array

    def __repr__(self) -> str:
        return f"<timbrel.Coefficients of shape {self.coefficients.shape}>"
