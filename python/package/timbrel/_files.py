"""Recordings on disk."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from . import _native
from ._arguments import (
    Device,
    Floats,
    PathLike,
    Setting,
    as_paths,
    as_rate,
    from_bytes,
    resolve_settings,
)

Channels = Literal["mean", "separate"]


def _is_separate(channels: Channels) -> bool:
    if channels not in ("mean", "separate"):
        raise ValueError(f'channels is {channels!r}; give "mean" or "separate"')
    return channels == "separate"


def read(
    path: PathLike,
    sample_rate: float | None = None,
    *,
    channels: Channels = "mean",
    span: str | None = None,
    salvage: bool = False,
) -> tuple[Floats, int]:
    """Reads a recording in any format that the command line reads.

    Args:
        path: The file.
        sample_rate: The rate to resample to. None keeps the file's.
        channels: "mean" gives a vector, and "separate" an array of channels by samples.
        span: A part of it, such as "1.5s..3s".
        salvage: Reads what there is of a recording that is cut short or damaged, with a warning.

    Returns:
        The samples and their rate.
    """
    separate = _is_separate(channels)
    wanted_rate = None if sample_rate is None else as_rate(sample_rate)
    samples, count, rate = _native.read_audio(path, wanted_rate, separate, span, salvage)
    return (from_bytes(samples, count, -1) if separate else from_bytes(samples, -1)), rate


@dataclass(frozen=True)
class ExtractReport:
    """What `extract` did.

    Attributes:
        outputs: The features files that are now there, in the order of the inputs.
        written: How many of them this call wrote; the others were up to date.
        failures: A message for each input that could not be processed.
    """

    outputs: list[Path]
    written: int
    failures: list[str]


def extract(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    pool: Literal["mean"] | None = None,
    channels: Channels = "mean",
    shard: str = "1/1",
    table: PathLike | None = None,
    sample_rate: float | None = None,
    force: bool = False,
    salvage: bool = False,
    device: Device = "cpu",
    **settings: Setting,
) -> ExtractReport:
    """Does what `timbrel extract` does, with its flags as keywords.

    Finished files are skipped. A broken file gives a warning, and the rest go on.

    Args:
        inputs: Recordings, or folders to search in depth.
        output: The folder for the features files.
        pool: "mean" reduces each recording's frames to one.
        channels: "mean" or "separate".
        shard: "K/N" does the K-th of N parts of the batch, from 1.
        table: With `pool`, a CSV file to write for the whole batch.
        sample_rate: Reads .npy vectors too, at this rate.
        force: Redoes what is finished.
        salvage: As in `read`.
        device: As in `Scattering`.
        **settings: As in `Scattering`.
    """
    if pool not in (None, "mean") or (table is not None and pool is None):
        raise ValueError('pool is None or "mean", and a table needs "mean"')
    request = {
        "inputs": as_paths(inputs),
        "output": output,
        "settings": resolve_settings("timbre", settings),
        "device": device,
        "shard": shard,
        "separate": _is_separate(channels),
        "pool": pool is not None,
        "force": force,
        "salvage": salvage,
        "npy_sample_rate": None if sample_rate is None else as_rate(sample_rate),
        "table": table,
    }
    report = _native.extract(request)
    return ExtractReport(report["outputs"], report["written"], report["failures"])
