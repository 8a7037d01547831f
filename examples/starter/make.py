"""Writes the seeded phrases on which the built-in technique model is trained.

    python examples/starter/make.py NOTES OUTPUT [PHRASES]

NOTES holds single notes and their notes.csv. Each phrase is NUMBER.wav, with its marks in
NUMBER.json. requirements.txt lists what it needs.
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import soundfile
from composer import Composer
from curves import RATE, STEP, Curve, Dice, amplitude, point, to_samples
from notes import FINE, Instrument, Recorded, read_all
from score import Mark
from studio import coloured, record
from voices import Sampler, Synthesiser, between, perform

PHRASES = 1600
SECONDS = 512 * 512 / RATE
IMAGINARY = {"wind": 2.5, "brass": 1.7, "bowed": 2.5, "voice": 3.0, "plucked": 0.3}


def plain_sounds(notes: list[Recorded], dice: Dice) -> tuple[Curve, list[Mark]]:
    """Real notes as they are, and bursts of noise: nothing that should be found."""
    sound, marks, now = np.zeros(point(SECONDS + 6) * STEP, np.float32), [], 0.0
    while now < SECONDS:
        source = notes[dice.whole(0, len(notes) - 1)].samples
        part = between(source, np.arange(0, len(source) - 2, FINE / RATE * dice.ratio(0.8, 1.4)))
        if dice.chance(0.12):
            points = point(dice.even(0.5, 3))
            swell = np.exp(dice.even(0, 0.6) * dice.wander(points, 3))
            part = coloured(points * STEP, dice) * to_samples(swell)
        else:
            part = part[: int(dice.ratio(0.4, 3) * RATE)]
        fade = np.minimum(np.arange(len(part))[::-1] / RATE / dice.ratio(0.01, 0.2), 1)
        sound[int(now * RATE) :][: len(part)] += part * fade * amplitude(dice.even(-8, 0))
        marks.append(Mark(now, now, "note"))
        now += len(part) / RATE + dice.even(0.1, 0.5)
    return sound[: point(SECONDS) * STEP], marks


def phrase(seed: int, real: list[Instrument], plain: list[Recorded]) -> tuple[Curve, list[Mark]]:
    dice = Dice(seed)
    if dice.chance(0.07):
        sound, marks = plain_sounds(plain, dice)
        return record(sound, False, dice), marks
    voice: Sampler | Synthesiser = Synthesiser(dice.pick(IMAGINARY), dice)
    if dice.chance(0.4):
        plucked = dice.chance(0.17)
        choice = [one for one in real if (one.family == "plucked") == plucked]
        voice = Sampler(choice[dice.whole(0, len(choice) - 1)], dice)
    composer = Composer(voice.family, voice.low, voice.high, SECONDS, dice)
    composer.has_real_vibrato = isinstance(voice, Sampler) and bool(voice.instrument.vibrating)
    score = composer.compose()
    return record(perform(score, voice, dice), voice.family == "bowed", dice), score.marks


def main() -> None:
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    real, plain = read_all(Path(sys.argv[1]))
    folder = Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    for seed in range(int(sys.argv[3]) if len(sys.argv) > 3 else PHRASES):
        sound, marks = phrase(seed, real, plain)
        soundfile.write(folder / f"{seed:04}.wav", sound.clip(-1, 1), RATE)
        (folder / f"{seed:04}.json").write_text(json.dumps([asdict(mark) for mark in marks]))


if __name__ == "__main__":
    main()
