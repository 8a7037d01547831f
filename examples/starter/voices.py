"""What plays a score: real notes read at a changing speed, imaginary instruments and singers."""

import numpy as np
from curves import CONTROL, RATE, STEP, Curve, Dice, amplitude, ease, point, to_samples
from notes import FINE, Instrument, Recorded
from scipy import fft, signal
from score import Note, Score

TABLE = 4096
# The first three resonances of five vowels and a hum, in hertz.
VOWELS = [
    (750, 1200, 2600),
    (480, 1900, 2550),
    (300, 2250, 2950),
    (480, 850, 2600),
    (330, 750, 2400),
    (260, 1100, 2300),
]


def hertz(pitch: Curve) -> Curve:
    return 440 * np.exp2((pitch - 69) / 12)


def between(samples: Curve, places: Curve) -> Curve:
    whole = places.astype(np.int32)
    below: Curve = samples[whole]
    return below + (places - whole).astype(np.float32) * (samples[whole + 1] - below)


class Synthesiser:
    """A periodic wave that grows brighter as it grows louder."""

    def __init__(self, family: str, dice: Dice) -> None:
        self.family, self.dice = family, dice
        low = dice.even(40, 64) if family == "voice" else dice.even(26, 82)
        self.low, self.high = low, low + (20 if family == "voice" else 25)
        self.darkness = dice.even(0.2, 1.3) + dice.even(0, 1) * max(0, low - 40) / 20
        self.even = 1.0 if dice.chance(0.8) else dice.even(0.1, 0.6)
        self.glow = dice.even(0, 1.2)
        self.rough = dice.ratio(0.02, 0.3) if family == "voice" and dice.chance(0.3) else 0.0

    def sound(self, pitch: Curve, level: Curve, note: Note) -> Curve:
        dice, frequency = self.dice, hertz(pitch)
        number = np.arange(1, max(2, min(160, int(10_500 / frequency.max()) + 1)))
        partials = number**-self.darkness * np.where(number % 2, 1, self.even)
        partials = partials * np.exp(0.3 * dice.noise(len(number)) + 0.7j * dice.noise(len(number)))
        partials /= np.linalg.norm(partials) * np.sqrt(2) / TABLE
        upper = 1 - 1 / number**0.8
        places = np.cumsum(to_samples(frequency * (TABLE / RATE)), dtype=np.float64)
        index = (places + dice.even(0, TABLE)).astype(np.int64) % TABLE
        dark, bright = (
            fft.irfft(np.r_[0, partials * share], TABLE).astype(np.float32)[index]
            for share in (1 - upper, upper)
        )
        sound: Curve = dark + bright * to_samples(10 ** (self.glow * np.minimum(level, 6) / 20))
        if self.rough:  # every other cycle of the vocal folds is weaker, now and then
            depth = self.rough * np.maximum(dice.wander(len(pitch), 6), 0)
            sound *= 1 + to_samples(depth) * np.sin(np.pi / TABLE * places).astype(np.float32)
        if self.family == "plucked":
            sound *= to_samples(np.exp(-np.arange(len(pitch)) / CONTROL / dice.ratio(0.15, 1.5)))
        return sound


class Sampler:
    """A real instrument."""

    def __init__(self, instrument: Instrument, dice: Dice) -> None:
        self.instrument, self.family, self.dice = instrument, instrument.family, dice
        pitches = [note.pitch for note in instrument.steady]
        self.shift = dice.even(0, 12) if dice.chance(0.4) else 0.0
        self.low = float(np.quantile(pitches, 0.1)) + self.shift
        self.high = max(float(np.quantile(pitches, 0.9)) + self.shift, self.low + 14)

    def nearest(self, notes: list[Recorded], pitch: float) -> Recorded:
        wanted = pitch - self.shift + self.dice.even(-2, 2)
        return min(notes, key=lambda note: abs(note.pitch - wanted))

    def sound(self, pitch: Curve, level: Curve, note: Note) -> Curve:
        notes = self.instrument.vibrating if note.as_recorded else self.instrument.steady
        source = self.nearest(notes, float(pitch.mean()))
        speed = np.exp2((pitch - source.pitch) / 12)
        if note.as_recorded:  # at its own speed, so that its vibrato keeps its rate
            speed = np.full(len(pitch), self.dice.ratio(0.9, 1.1))
        end = len(source.samples) - 2.0
        turn = min(0.35 * FINE, end / 3)
        first = 0.0 if note.join == "attack" and note.seconds > 0.15 else turn
        first = turn if note.as_recorded else first
        if note.join == "stroke":  # a short stroke may end before the string has settled
            first = turn * self.dice.ratio(0.03, 1)
        if self.family == "plucked":
            first = 0.0 if note.join == "attack" else turn / 4
        places = first + np.cumsum(to_samples(speed * (FINE / RATE)), dtype=np.float64)
        if self.family == "plucked":
            return between(source.samples, np.minimum(places, end)) * (places < end)
        # Past its steady part, the note runs back and forth over it.
        end = min(0.8 * end, 2.0 * FINE)
        if places[-1] > end:
            span = end - turn
            places = np.where(places > end, turn + abs((places - end) % (2 * span) - span), places)
        return between(source.samples, places)


def tones(notes: list[Note]) -> list[list[Note]]:
    """Notes that glide into each other are one tone."""
    groups: list[list[Note]] = []
    for note in notes:
        if note.join == "glide" and groups:
            groups[-1].append(note)
        else:
            groups.append([note])
    return groups


def perform(score: Score, voice: Synthesiser | Sampler, dice: Dice) -> Curve:
    mix = np.zeros(len(score.bend) * STEP, np.float32)
    breath = np.zeros(len(score.bend))
    rings = voice.family in ("bowed", "plucked")
    ring_s, groups = dice.ratio(0.02, 0.25 if rings else 0.05), tones(score.notes)
    for group, after in zip(groups, [*groups[1:], None], strict=True):
        first, last = group[0], group[-1]
        seconds = last.start + last.seconds - first.start
        slurs_on = after is not None and after[0].join in ("slur", "stroke")
        release = dice.ratio(0.01, max(0.025, ring_s / 3)) if slurs_on else ring_s
        where, time = score.span(first.start, seconds + 2 * release)
        pitch, level = first.pitch + score.bend[where], score.level[where] + first.decibels
        for before, note in zip(group, group[1:], strict=False):
            progress = np.clip((time - note.start + first.start) / note.glide_s + 0.5, 0, 1)
            progress = progress ** dice.ratio(0.75, 1.33)
            progress += dice.even(0.3, 1) * (ease(progress) - progress)
            pitch += (note.pitch - before.pitch) * progress
            level += (note.decibels - before.decibels) * progress
        ended = min(point(seconds), len(time) - 1)
        pitch[ended:], level[ended:] = pitch[ended], level[ended]
        attack = dice.ratio(0.008, 0.025)
        if first.join == "attack":
            attack = dice.ratio(0.008, min(0.15, max(0.01, 0.4 * first.seconds)))
            attack = 0.003 if voice.family == "plucked" else attack
        dying = np.maximum(time - seconds, 0) / release
        shape = ease(time / attack) ** 0.7 * np.exp(-1.5 * dying) * ease(2 - dying)
        gain = shape * 10 ** (level / 20)
        sound = voice.sound(pitch, 20 * np.log10(gain + 1e-4), first) * to_samples(gain)
        mix[where.start * STEP : where.stop * STEP] += sound
        breath[where] = np.maximum(breath[where], gain)
        if first.as_recorded:
            score.mark("vibrato", first.start + 0.03, seconds - 0.03)
    points = point(score.seconds)
    mix = mix[: points * STEP]
    own = amplitude(dice.even(-55, -14 if isinstance(voice, Synthesiser) else -25))
    hiss = signal.lfilter([1], [1, -dice.even(0.3, 0.95)], dice.noise(len(mix)))
    air = breath * own + np.sqrt(breath) * score.noise * (0.3 if voice.family == "voice" else 1)
    mix += hiss / hiss.std() * to_samples(air[:points])
    return sing(mix, score, dice) if voice.family == "voice" else mix


def sing(source: Curve, score: Score, dice: Dice) -> Curve:
    """Passes a source through vowels that change with the notes, and adds consonants."""
    size = dice.even(0.9, 1.25)
    starts = [0] + [point(note.start) for note in score.notes if note.seconds > 0.2]
    starts = [start for start in starts if start == 0 or dice.chance(0.6)]
    window = signal.windows.hann(512, sym=False) ** 0.5
    bins_hz, _, spectra = signal.stft(source, RATE, window, len(window))
    shapes = []
    for _ in starts:
        gain = np.ones(len(bins_hz))
        for centre in (*VOWELS[dice.whole(0, 5)], 3300, 4200):
            centre_hz, width = (
                centre * size * dice.ratio(0.9, 1.1),
                dice.even(70, 130) + centre / 30,
            )
            gain /= np.hypot(1 - (bins_hz / centre_hz) ** 2, bins_hz * width / centre_hz**2)
        gain = np.maximum(gain, 0.02)
        shapes.append(np.log(gain / np.sqrt(np.mean(gain[4:30] ** 2))))
    which = np.searchsorted(starts, np.arange(spectra.shape[1]) * 256 // STEP, "right") - 1
    keep = dice.even(0.5, 0.85)
    envelope = np.array(shapes)[which]
    envelope = envelope[0] + signal.lfilter([1 - keep], [1, -keep], envelope - envelope[0], axis=0)
    shaped = signal.istft(spectra * np.exp(envelope.T), RATE, window, len(window))[1]
    sound: Curve = shaped[: len(source)].astype(np.float32)
    loudness = sound.std()
    for note in score.notes:
        count, end = int(dice.even(0.03, 0.12) * RATE), int(note.start * RATE)
        if note.join == "attack" and count < end < len(sound) and dice.chance(0.5):
            hiss = signal.lfilter([1], [1, dice.even(-0.8, 0.8)], dice.noise(count))
            sound[end - count : end] *= 1 - np.hanning(count) ** 0.5
            sound[end - count : end] += loudness * dice.ratio(0.02, 0.4) * hiss * np.hanning(count)
    return sound
