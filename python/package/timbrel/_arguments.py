"""Turning what callers give into what the native module takes."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Floats = NDArray[np.float32]
PathLike = str | os.PathLike[str]
Device = Literal["cpu", "gpu", "auto", "ndarray"]
Setting = str | float | os.PathLike[str] | None


def as_floats(values: ArrayLike) -> Floats:
    """Real numbers of any type, stride and byte order as a plain float32 array."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"real numbers are needed, not {array.dtype}")
    if array.ndim == 0:
        raise ValueError("an array with at least one axis is needed, not a scalar")
    # NumPy marks a buffer with an explicit byte order differently, even if it is the native one.
    return np.require(array, np.float32, ["C_CONTIGUOUS", "ALIGNED"]).view(np.float32)


def as_rows(values: ArrayLike) -> tuple[list[Floats], tuple[int, ...]]:
    """The vectors along the last axis, and the shape of the batch that they make."""
    array = as_floats(values)
    if array.size == 0:
        raise ValueError(f"the signal has no samples: its shape is {array.shape}")
    return list(array.reshape(-1, array.shape[-1])), array.shape[:-1]


def from_bytes(buffer: bytearray, *shape: int) -> Floats:
    return np.frombuffer(buffer, np.float32).reshape(shape)


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[str]:
    return [
        os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)
    ]


def as_rate(sample_rate: float) -> int:
    if not 1 <= sample_rate < 2**32 or sample_rate != int(sample_rate):
        raise ValueError(f"the sample rate is {sample_rate}; give a whole number of hertz")
    return int(sample_rate)


def as_overlay(
    keywords: Mapping[str, Any],
) -> tuple[str | None, PathLike | None, str | None, list[tuple[str, str]]]:
    """Keyword arguments as a preset, a file, Kymatio's arguments and single fields."""
    fields = dict(keywords)
    preset, file, kymatio = (fields.pop(key, None) for key in ("preset", "settings", "kymatio"))
    return preset, file, kymatio, [(name, str(value)) for name, value in fields.items()]


def resolve_settings(default_preset: str, keywords: Mapping[str, Any]) -> str:
    """Keyword arguments as the JSON of the settings that they describe."""
    return _native.resolve_settings(default_preset, as_overlay(keywords))
