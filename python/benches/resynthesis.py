"""The figures of docs/metamers.md and docs/effects.md, from the binary on real recordings.

    python python/benches/resynthesis.py metamers ../shared/audio/music/*
    python python/benches/resynthesis.py textures ../shared/audio/textures/*
    python python/benches/resynthesis.py stray ../shared/audio/music/brahms_strings.flac
    python python/benches/resynthesis.py notes vibrato_dataset/Areas_only/CMMSD NOTE.mp3 ...
    python python/benches/resynthesis.py glides ../shared/audio/music/humpback.flac
    python python/benches/resynthesis.py speed FILE --baseline OTHER_BINARY [--channels 2]

It needs NumPy, SciPy and FFmpeg. The measures are those of hearing.py and of tools/listen.py in the
test data; none comes from the transform.
"""

import argparse
import importlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hearing
import numpy as np
from hearing import RATE, Signal
from scipy.io import wavfile

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(Path(os.environ.get("TIMBREL_SHARED", ROOT.parent / "shared"), "tools")))
listen = importlib.import_module("listen")

# The flags of each trial, and the factors that they ask of pitch, vibrato rate and vibrato depth.
TRIALS = {
    "--transpose 3st": (2 ** (3 / 12), 1.0, 1.0),
    "--stretch 2": (1.0, 1.0, 1.0),
    "--vibrato-rate 1.5": (1.0, 1.5, 1.0),
    "--vibrato-depth 2": (1.0, 1.0, 2.0),
    "--vibrato-depth 0.25": (1.0, 1.0, 0.25),
}


@dataclass
class Made:
    sound: Signal
    error: float
    seconds: float


def read(path: Path, seconds: float, start: float = 0, channels: int = 1) -> Signal:
    span = ["-ss", str(start), "-t", str(seconds)]
    layout = ["-ac", str(channels), "-ar", str(RATE), "-f", "f32le", "-"]
    data = subprocess.check_output(["ffmpeg", "-v", "error", "-i", str(path), *span, *layout])
    return np.frombuffer(data, np.float32).reshape(-1, channels).squeeze().astype(float)


def make(binary: str, command: str, source: Signal, flags: str = "") -> Made:
    with tempfile.TemporaryDirectory() as folder:
        given, result, report = (Path(folder, name) for name in ("a.wav", "b.wav", "b.json"))
        wavfile.write(given, RATE, source.astype(np.float32))
        line = [binary, command, str(given), "-o", str(result), "--report", str(report)]
        began = time.perf_counter()
        subprocess.run([*line, "--device", "cpu", *flags.split()], check=True, capture_output=True)
        seconds = time.perf_counter() - began
        error = json.loads(report.read_text())["error"]["overall"]
        return Made(wavfile.read(result)[1].astype(float), error, seconds)


def row(*cells: Any) -> None:
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def metamers(options: argparse.Namespace) -> None:
    row("recording", "error", "worst octave, dB", "rise, dB", "its change", "correlation", "s")
    errors = []
    for path in options.paths:
        source = read(path, options.seconds)
        made = make(options.binary, "metamer", source, options.flags)
        rise, band = listen.rise(source), hearing.worst_octave_db(source, made.sound)
        likeness = np.corrcoef(source, made.sound)[0, 1]
        change = listen.rise(made.sound) - rise
        row(path.stem, made.error, band, rise, change, likeness, made.seconds)
        errors.append(made.error)
    row("median", np.median(errors))


def textures(options: argparse.Namespace) -> None:
    def match(one: Signal, other: Signal) -> float:
        return float(np.mean(list(listen.texture_match(one, other).values())))

    row("recording", "match, dB", "halves", "pulse", "rise", "copied", "repeated", "own", "joint")
    for path in options.paths:
        source = read(path, 60)
        flags = f"--duration {options.seconds} --loop {options.flags}"
        sound, half = make(options.binary, "metamer", source, flags).sound, len(source) // 2
        matches = match(source, sound), match(source[:half], source[half : 2 * half])
        changes = (measure(sound) - measure(source) for measure in (listen.pulse, listen.rise))
        echoes = hearing.echo(sound, source), hearing.echo(sound), hearing.echo(source)
        row(path.stem, *matches, *changes, *echoes, hearing.joint_rank(sound))


def stray(options: argparse.Namespace) -> None:
    row("recording", "flags", "error", "pitch likeness", "worst octave, dB")
    choices = [*(f"--stray {amount}" for amount in (0, 0.25, 0.5, 1)), "--optimizer bold-driver"]
    for path in options.paths:
        source = read(path, options.seconds)
        for flags in choices:
            made = make(options.binary, "metamer", source, f"{flags} {options.flags}")
            pitches = hearing.pitch_likeness(source, made.sound)
            row(path.stem, flags, made.error, pitches, hearing.worst_octave_db(source, made.sound))


def single_notes(path: Path) -> Iterator[tuple[str, Signal, float]]:
    """A file as it is, or the longest vibrato of each recording of CMMSD, if it passes 1.1 s."""
    if path.is_file():
        yield path.stem, (note := read(path, 3)), hearing.fundamental_hz(note)
    for file in sorted(path.glob("CMMSD_WAVprepared/*.wav")):
        table = path / "CMMSD_Vibrato_Luwei" / f"{file.stem}-Annotation.csv"
        cells = [line.split(",") for line in table.read_text().splitlines()]
        length, start = max(((float(c[2]), float(c[0])) for c in cells if c[2:]), default=(0, 0))
        if length > 1.1:
            yield (
                file.stem,
                (note := read(file, min(length, 2), start)),
                hearing.fundamental_hz(note),
            )


def notes(options: argparse.Namespace) -> None:
    results: dict[str, list[tuple[float, ...]]] = {flags: [] for flags in TRIALS}
    for name, note, hertz in (found for path in options.paths for found in single_notes(path)):
        cents, rate, depth, clarity = listen.vibrato(note, hertz)
        if not (3.5 < rate < 8 and depth > 8):
            print(f"{name} is left out: {depth:.0f} cents at {rate:.1f} Hz", file=sys.stderr)
            continue
        for flags, (higher, faster, deeper) in TRIALS.items():
            sound = make(options.binary, "effect", note, f"{flags} {options.flags}").sound
            found = listen.vibrato(sound, hertz * higher)
            miss = found[0] - cents, found[1] / rate, found[2] / depth, found[3] - clarity
            good = abs(miss[0]) <= 10 and abs(miss[1] / faster - 1) <= 0.1 and miss[3] >= -6
            good &= abs(miss[2] - deeper) <= max(0.2 * deeper, 0.1)
            results[flags].append((good, *miss))
            print(name, flags, np.round(miss, 2), "" if good else "missed", file=sys.stderr)
    row("trial", "as asked", "median: cents", "rate", "depth", "clarity, dB")
    for flags, trials in results.items():
        passed = sum(trial[0] for trial in trials)
        row(flags, f"{passed} of {len(trials)}", *np.median(trials, axis=0)[1:])


def glides(options: argparse.Namespace) -> None:
    row("recording", "falling before", "after")
    sources = {path.stem: read(path, options.seconds) for path in options.paths}
    for name, source in {"made chirps": hearing.rising_chirps(), **sources}.items():
        made = make(options.binary, "effect", source, f"--invert-chirps -1 {options.flags}")
        row(name, hearing.share_falling(source), hearing.share_falling(made.sound))


def speed(options: argparse.Namespace) -> None:
    row("recording", "baseline, s", "error", "defaults, s", "error", "to its error, s", "error")
    for path in options.paths:
        source = read(path, options.seconds, channels=options.channels)
        old = make(options.baseline, "metamer", source)
        new = make(options.binary, "metamer", source)
        even = make(options.binary, "metamer", source, f"--tolerance {old.error}")
        row(path.stem, *(cell for made in (old, new, even) for cell in (made.seconds, made.error)))


def main() -> None:
    tables = {table.__name__: table for table in (metamers, textures, stray, notes, glides, speed)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=tables)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--binary", default=str(ROOT / "target/release/timbrel"))
    parser.add_argument("--baseline", help="the binary to compare the speed with")
    parser.add_argument("--flags", default="", help="more flags for the binary")
    parser.add_argument("--seconds", type=float, default=10, help="of each recording or texture")
    parser.add_argument("--channels", type=int, default=1, help="for the speed")
    options = parser.parse_args()
    if options.table == "speed" and not options.baseline:
        parser.error("speed needs --baseline")
    tables[options.table](options)


if __name__ == "__main__":
    main()
