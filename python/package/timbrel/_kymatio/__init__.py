"""Kymatio's interface over the engine: its arguments, its layouts of the rows and its metadata."""

from .entry import Scattering1D, TimeFrequencyScattering
from .frontend import Engine, Frontend, Width, refuse_other_transforms
from .joint import JointFrontend
from .time_only import TimeFrontend

__all__ = [
    "Engine",
    "Frontend",
    "JointFrontend",
    "Scattering1D",
    "TimeFrequencyScattering",
    "TimeFrontend",
    "Width",
    "refuse_other_transforms",
]
