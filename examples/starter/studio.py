"""What a body, a room, a microphone and a codec do to a performance."""

import io

import numpy as np
import soundfile
from curves import RATE, Curve, Dice, amplitude
from scipy import fft, signal


def decaying(seconds: float, dice: Dice) -> Curve:
    """Noise of unit energy that falls by 60 dB in so long."""
    count = int(seconds * RATE)
    tail = dice.noise(count) * np.exp(-6.9 * np.arange(count, dtype=np.float32) / count)
    return tail / np.linalg.norm(tail)


def body(bowed: bool, dice: Dice) -> Curve:
    """Resonances, which turn a change of pitch into a change of each partial's level."""
    response = decaying(dice.ratio(0.02, 0.15) if bowed else dice.ratio(0.002, 0.02), dice)
    response *= dice.ratio(0.5, 3) if bowed else dice.ratio(0.05, 1)
    response[0] += 1
    return response


def room(dice: Dice) -> Curve:
    response = np.zeros(int(2.6 * RATE), np.float32)
    wet = amplitude(dice.even(-35, -12) if dice.chance(0.4) else dice.even(-12, 3))
    tail, delay = decaying(dice.ratio(0.25, 2.4), dice), int(dice.even(0.005, 0.04) * RATE)
    response[delay : delay + len(tail)] = wet * tail
    for _ in range(6):
        response[int(dice.even(0.002, 0.05) * RATE)] += min(wet, 0.7) * dice.even(-0.5, 0.5)
    response[0] = 1
    return response


def coloured(count: int, dice: Dice) -> Curve:
    noise: Curve = signal.lfilter([1], [1, dice.ratio(0.003, 1) - 1], dice.noise(count))
    return noise / float(noise.std())


def record(sound: Curve, bowed: bool, dice: Dice) -> Curve:
    if dice.chance(0.92):
        response = signal.fftconvolve(room(dice), body(bowed, dice))
        sound = signal.fftconvolve(sound, response.astype(np.float32))[: len(sound)]
    sound = sound / (sound.std() + 1e-9)
    if dice.chance(0.9):
        sound += amplitude(dice.even(-65, -18)) * coloured(len(sound), dice)
    if dice.chance(0.15):
        turn = 2 * np.pi * dice.even(50, 120) / RATE * np.arange(len(sound))
        sound += amplitude(dice.even(-50, -25)) * np.sin(turn)
    size = fft.next_fast_len(len(sound), real=True)
    frequency = fft.rfftfreq(size, 1 / RATE).astype(np.float32) + 1
    top, bottom = dice.ratio(3000, 30_000), dice.ratio(15, 200)
    gain = (1 + (frequency / top) ** 16) ** -0.5 / np.hypot(1, (bottom / frequency) ** 2)
    gain *= (1 + frequency / 500) ** dice.even(-0.6, 0.5)
    sound = fft.irfft(fft.rfft(sound.astype(np.float32), size) * gain, size)[: len(sound)]
    sound *= amplitude(dice.even(-24, -1)) / (np.abs(sound).max() + 1e-9)
    return code(sound, dice) if dice.chance(0.12) else sound


def code(sound: Curve, dice: Dice) -> Curve:
    """Through MP3 or Vorbis at a low bit rate, and back."""
    file, kind, level = io.BytesIO(), "MP3" if dice.chance(0.7) else "OGG", dice.even(0.6, 0.95)
    soundfile.write(file, sound, RATE, format=kind, compression_level=level)
    file.seek(0)
    back = soundfile.read(file, dtype="float32")[0][: len(sound)]
    return np.pad(back, (0, len(sound) - len(back)))
