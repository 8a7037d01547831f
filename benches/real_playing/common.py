"""The command under test, and Praat's pitch tracker as an outside measure."""

import json
import os
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import parselmouth
import soundfile
from numpy.typing import NDArray
from scipy import signal

Event = dict[str, Any]
HOP_S = 0.005


def technique(*arguments: str | Path) -> Any:
    """The JSON of `$TIMBREL technique ...`."""
    command = [os.environ.get("TIMBREL", "timbrel"), "technique", *map(str, arguments), "--json"]
    run = subprocess.run([*command, "--device", "cpu"], capture_output=True, text=True)
    if run.returncode:
        raise SystemExit(run.stderr)
    return json.loads(run.stdout)


def detect(paths: list[Path], model: Path | None) -> dict[Path, list[Event]]:
    found = technique("detect", *paths, *(["--model", str(model)] if model else []))
    return {Path(recording["file"]): recording["events"] for recording in found["recordings"]}


@cache
def track(path: Path) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The times and cents of the frames that have a pitch."""
    samples, rate = soundfile.read(path, always_2d=True)
    sound = parselmouth.Sound(samples.mean(1), rate)
    rough = sound.to_pitch_ac(0.05, 35, pitch_ceiling=3000).selected_array["frequency"]
    if not rough.any():
        return np.zeros(0), np.zeros(0)
    floor = min(0.75 * np.quantile(rough[rough > 0], 0.05), 150)
    pitch = sound.to_pitch_ac(HOP_S, max(floor, 35), pitch_ceiling=3000)
    hertz = pitch.selected_array["frequency"]
    return pitch.xs()[hertz > 0], 1200 * np.log2(hertz[hertz > 0])


def swing(path: Path, start_s: float = 0, end_s: float = np.inf) -> tuple[float, float] | None:
    """The rate in hertz, and half of the median cents between a crest and the next trough."""
    times, cents = track(path)
    inside = (times >= start_s) & (times <= end_s)
    if inside.sum() * HOP_S < 0.3:
        return None
    times, cents = times[inside], cents[inside] - np.median(cents[inside])
    cents = np.interp(np.arange(times[0], times[-1], HOP_S), times, (cents + 600) % 1200 - 600)
    cents = np.clip(cents, *np.quantile(cents, [0.03, 0.97]))
    rates, power = signal.periodogram(cents, 1 / HOP_S, "hann", 1 << 14, "linear")
    rate = rates[np.argmax(power * ((rates > 2.5) & (rates < 14)))]
    smooth = signal.sosfiltfilt(signal.butter(2, 3 * rate, fs=1 / HOP_S, output="sos"), cents)
    crests, troughs = (
        signal.find_peaks(s * smooth, distance=0.7 / rate / HOP_S)[0] for s in (1, -1)
    )
    turns = smooth[np.sort(np.r_[crests, troughs])]
    return (rate, float(np.median(abs(np.diff(turns)))) / 2) if len(turns) > 2 else None


def compare(found: dict[Path, list[Event]], name: str) -> None:
    """Prints how far the measures of one technique's events are from Praat's."""
    for index, field in enumerate(["rate_hz", "extent_cents"]):
        errors = [
            abs(event[field] / theirs[index] - 1)
            for path, events in found.items()
            for event in events
            if event["technique"] == name and event[field] is not None
            if (theirs := swing(path, event["start_s"], event["end_s"]))
        ]
        if errors:
            print(f"{name} {field}: {np.median(errors):.1%} from Praat's, {len(errors)} events")
