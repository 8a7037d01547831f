"""Whether notes that are hidden in ten minutes of other sound are found again after MP3 coding.

    python moments.py AUDIO WORK [--setting between|over|notes] [--seed S]

AUDIO holds the folders `notes`, `music` and `textures`. FFmpeg must be on the path. The settings:

- between: music and textures stop for each note, with no silence on either side;
- over: they go on under it, 20 dB quieter;
- notes: the other sound is other notes, one straight after another.
"""

import argparse
import subprocess
import wave
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import timbrel

Sound = NDArray[np.float64]

RATE = 44_100
NOTES = 20
SLOT = 30 * RATE
TOLERANCE_S = 0.1


def read(file: Path) -> Sound:
    """From the first sample above −40 dB of the peak, at a root mean square of 1."""
    sound = np.asarray(timbrel.read(file, sample_rate=RATE)[0], dtype=float)
    sound = sound[np.argmax(np.abs(sound) > 0.01 * np.abs(sound).max()) :]
    return np.asarray(sound / sound.std())


def write(path: Path, sound: Sound) -> None:
    with wave.open(str(path), "wb") as out:
        out.setparams((1, 2, RATE, 0, "NONE", ""))
        out.writeframes((sound / np.abs(sound).max() * 30_000).astype("<i2").tobytes())


def excerpts(files: list[Path], random: np.random.Generator) -> Iterator[Sound]:
    """Stretches of 3 to 12 s, each at a speed of its own so that none repeats."""
    sounds = [read(file) for file in files]
    while True:
        sound = sounds[random.integers(len(sounds))]
        length = min(len(sound), int(random.uniform(3, 12) * RATE))
        places = np.arange(0, length - 1, random.uniform(0.8, 1.25))
        start = random.integers(len(sound) - length + 1)
        yield np.interp(places, np.arange(length), sound[start : start + length])


def hide(notes: list[Sound], others: Iterator[Sound], under: float) -> tuple[Sound, list[float]]:
    """One note in each half minute, over `under` times the other sound; and the notes' starts."""
    random, slots, starts = np.random.default_rng(len(notes[0])), [], []
    for number, note in enumerate(notes):
        slot = next(others)
        while len(slot) < SLOT:
            slot = np.concatenate([slot, next(others)])
        slot, start = slot[:SLOT].copy(), int(random.integers(RATE, SLOT - len(note) - RATE))
        slot *= under or 1
        slot[start : start + len(note)] *= bool(under)
        slot[start : start + len(note)] += note
        slots.append(slot)
        starts.append((number * SLOT + start) / RATE)
    return np.concatenate(slots), starts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("audio", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--setting", choices=["between", "over", "notes"], default="between")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    audio, work, setting = arguments.audio, arguments.work, arguments.setting
    work.mkdir(parents=True, exist_ok=True)

    random, files = np.random.default_rng(arguments.seed), sorted(audio.glob("notes/*/*.ogg"))
    files = [files[at] for at in random.permutation(len(files))]
    others: Iterator[Sound] = map(read, files[NOTES:])
    if setting != "notes":
        others = excerpts(sorted([*audio.glob("music/*"), *audio.glob("textures/*")]), random)
    notes = [read(file) for file in files[:NOTES]]
    sound, starts = hide(notes, others, 0.1 if setting == "over" else 0)
    write(work / "long.wav", sound)
    library = timbrel.Library.index(work / "long.wav", work / "long.library", segments=True)

    errors = []
    for number, (file, start) in enumerate(zip(files[:NOTES], starts, strict=True)):
        query = work / f"{number}.mp3"
        coding = ["ffmpeg", "-v", "error", "-y", "-i", file, "-b:a", "128k", query]
        subprocess.run(coding, check=True)
        first = library.search(query, k=1)[0]
        errors.append(abs((first.start_s or 0) - start))
        if errors[-1] > TOLERANCE_S:
            print(f"missed {file.relative_to(audio)} at {start:.3f} s: found {first.name}")
    found = [error for error in errors if error <= TOLERANCE_S]
    print(f"{setting}: {len(found)} of {NOTES} first among {len(library)} entries", end="")
    print(f", at most {1e3 * max(found, default=0):.0f} ms from their start")


if __name__ == "__main__":
    main()
