"""The real notes from which phrases are played, each with its pitch and how much it swings."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from curves import RATE, Curve
from scipy import fft, signal

FINE = 2 * RATE  # notes are kept at twice the rate, so that straight lines can join their samples
HOP = 441
LOW_PASS = signal.butter(2, 8000, fs=FINE, output="sos")
SUSTAINED = {"sustain", "arco", "subtone", "sul-tasto"}
FAMILY = {"cello": "bowed", "double-bass": "bowed", "erhu": "bowed", "tuba": "brass"}


@dataclass
class Recorded:
    samples: Curve  # from the attack on, at about unit power
    pitch: float  # MIDI; NaN if it has none
    swing_cents: float  # the amplitude of the pitch between 4 and 8 Hz
    swing_db: float  # and that of the level


@dataclass
class Instrument:
    family: str
    steady: list[Recorded]
    vibrating: list[Recorded]


def swing(curve: Curve) -> float:
    window = np.hanning(len(curve))
    time = np.linspace(-1, 1, len(curve))
    spectrum = np.abs(
        fft.rfft((curve - np.polyval(np.polyfit(time, curve, 3), time)) * window, 512)
    )
    rates = fft.rfftfreq(512, HOP / FINE)
    return float(2 * spectrum[(rates > 4) & (rates < 8)].max() / window.sum())


def read(path: Path) -> Recorded:
    sound, rate = soundfile.read(path, dtype="float32")
    sound = signal.sosfilt(LOW_PASS, signal.resample_poly(sound, FINE, rate)).astype(np.float32)
    levels = sound[: len(sound) // HOP * HOP].reshape(-1, HOP).std(1)
    first = int(np.argmax(levels > 0.08 * levels.max()))
    last = len(levels) - int(np.argmax(levels[::-1] > 0.03 * levels.max()))
    sound = sound[first * HOP : last * HOP] / np.quantile(levels[first:last], 0.8)
    body = np.pad(sound, (0, 4096))[min(len(sound) // 6, FINE // 4) : max(len(sound), 8192)]
    body = np.pad(body, (0, max(0, 4096 - len(body))))
    frames = np.lib.stride_tricks.sliding_window_view(body, 3072)[::HOP][:150] * np.hanning(3072)
    own = fft.irfft(np.abs(fft.rfft(np.hanning(3072), 6144)) ** 2)[:1400]
    match = fft.irfft(np.abs(fft.rfft(frames.astype(np.float32), 6144)) ** 2)[:, :1400] / own
    power = match[:, 0] + 1e-9
    mean = match.sum(0) / power.sum()
    peaks = np.flatnonzero((mean[1:-1] > mean[:-2]) & (mean[1:-1] > mean[2:])) + 1
    peaks = peaks[(peaks > 12) & (peaks < 1300)]
    if not len(peaks) or mean[peaks].max() < 0.8:
        return Recorded(sound, np.nan, 0, 0)
    lag = peaks[np.argmax(mean[peaks] - 0.03 * np.log2(peaks))]
    reach = max(2, lag // 20)
    best = lag - reach + match[:, lag - reach : lag + reach + 1].argmax(1)
    a, b, c = (match[np.arange(len(best)), best + side] for side in (-1, 0, 1))
    lags = best + np.clip(0.5 * (a - c) / (a - 2 * b + c - 1e-12), -1, 1)
    pitch = 69 + 12 * np.log2(FINE / lags / 440)
    if len(pitch) < 40:
        return Recorded(sound, float(np.median(pitch)), 0, 0)
    return Recorded(sound, float(np.median(pitch)), swing(100 * pitch), swing(10 * np.log10(power)))


def read_all(folder: Path) -> tuple[list[Instrument], list[Recorded]]:
    """The instruments that notes.csv lists, and all the notes that have no vibrato."""
    classes: dict[tuple[str, str], list[Recorded]] = {}
    with (folder / "notes.csv").open() as table:
        for row in csv.DictReader(table):
            if row["technique"] != "growl":  # too like a flutter-tongue to be called plain
                key = row["instrument"], row["technique"]
                classes.setdefault(key, []).append(read(folder / row["file"]))
    instruments, plain = [], []
    for (name, technique), notes in classes.items():
        steady = [note for note in notes if note.swing_cents < 2.5 and note.swing_db < 0.4]
        plain += steady
        steady = [note for note in steady if np.isfinite(note.pitch)]
        if technique in SUSTAINED and name != "lyre":
            notes = [note for note in notes if len(note.samples) > FINE]
            steady = [note for note in steady if len(note.samples) > FINE]
            vibrating = [note for note in notes if note.swing_cents > 7]
            instrument = Instrument(FAMILY.get(name, "wind"), steady, vibrating)
        elif technique.startswith("stacc"):
            continue
        else:
            instrument = Instrument("plucked", steady, [])
        if len(steady) >= 3:
            instruments.append(instrument)
    return instruments, plain
