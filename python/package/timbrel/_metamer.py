"""Resynthesis."""

import json
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Device, Floats, Setting, as_rate, as_rows, from_bytes, resolve_settings


@dataclass(frozen=True, eq=False)
class Metamer:
    """What `metamer` made.

    Attributes:
        signal: The sound, with the input's channels and sample rate.
        error: The distance between its coefficients and the input's, relative to the latter.
        report: What `timbrel metamer --report` writes: the error at each iteration, and the time.
    """

    signal: Floats
    error: float
    report: dict[str, Any]


def metamer(
    signal: ArrayLike,
    sample_rate: float,
    *,
    iterations: int | None = None,
    tolerance: float = 0.0,
    seed: int = 0,
    optimizer: Literal["lbfgs", "bold-driver"] | None = None,
    loop: bool = False,
    duration_s: float | None = None,
    stray: float = 0.0,
    device: Device = "cpu",
    **settings: Setting,
) -> Metamer:
    """Makes another sound with the same scattering coefficients, as `timbrel metamer` does.

    Args:
        signal: A vector, or channels by samples.
        sample_rate: Its rate in hertz.
        iterations: The most evaluations of the gradient. None is the command line's default.
        tolerance: The relative error at which to stop early.
        seed: Picks the starting noise, and so the metamer.
        optimizer: The method of descent. None is the command line's default.
        loop: Makes the end lead back into the beginning.
        duration_s: Makes a texture of this length, which goes on as the sound does.
        stray: How far from the original to go, from 0 (its pitches and attacks stay) to 1.
        device: As in `Scattering`.
        **settings: As in `Scattering`, but the default preset is "metamer".
    """
    channels, batch = as_rows(signal)
    if len(batch) > 1 or len(channels) > len(channels[0]):
        shape = (*batch, len(channels[0]))
        raise ValueError(f"the signal's shape is {shape}; give a vector, or channels by samples")
    request = {
        "sample_rate": as_rate(sample_rate),
        "settings": resolve_settings("metamer", settings),
        "device": device,
        "optimizer": optimizer,
        "iterations": iterations,
        "tolerance": tolerance,
        "seed": seed,
        "looped": loop,
        "duration_s": duration_s,
        "stray": stray,
    }
    samples, text = _native.metamer(channels, request)
    report = json.loads(text)
    return Metamer(from_bytes(samples, *batch, -1), report["error"]["overall"], report)
