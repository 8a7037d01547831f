"""Fast, differentiable joint time-frequency scattering for sound.

>>> signal, sample_rate = timbrel.read("note.flac")
>>> result = timbrel.Scattering(sample_rate, window="500ms")(signal)
>>> result.coefficients[result.order == 2]

`timbrel.numpy` and `timbrel.torch` stand in for Kymatio, and `timbrel.sklearn` has estimators.
"""

from . import _native
from ._coefficients import Coefficients, Paths
from ._files import ExtractReport, extract, read
from ._kymatio import Scattering1D, TimeFrequencyScattering
from ._library import Library, Model, Neighbor
from ._load import load
from ._metamer import Metamer, metamer
from ._scattering import Scattering

__version__ = _native.VERSION
__all__ = [
    "Coefficients",
    "ExtractReport",
    "Library",
    "Metamer",
    "Model",
    "Neighbor",
    "Paths",
    "Scattering",
    "Scattering1D",
    "TimeFrequencyScattering",
    "extract",
    "load",
    "metamer",
    "read",
    "set_threads",
]


def set_threads(count: int | None) -> None:
    """Sets the CPU threads of this process. None is `RAYON_NUM_THREADS`, or one per core."""
    if count is not None and not 1 <= count <= 1024:
        raise ValueError(f"{count} threads were asked for; give 1 to 1024, or None")
    _native.set_threads(count or 0)
