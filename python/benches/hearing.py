"""Measures for resynthesis.py that owe nothing to scattering, on mono sound at 44.1 kHz."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import correlate, stft

RATE = 44_100
Signal = NDArray[np.float64]


def spectrogram(sound: Signal, size: int) -> tuple[Signal, Signal]:
    """The bins' frequencies, and the amplitudes as [bin, frame], a quarter of a frame apart."""
    hertz, _, cells = stft(sound - sound.mean(), RATE, nperseg=size, noverlap=3 * size // 4)
    return hertz, np.abs(cells)


def worst_octave_db(source: Signal, result: Signal) -> float:
    """The largest change of an octave band from 31 Hz to 16 kHz, within 60 dB of the strongest."""
    hertz = np.fft.rfftfreq(len(source), 1 / RATE)
    edges = 1000 * 2 ** np.arange(-5.5, 5)
    before, after = (
        10 * np.log10(np.histogram(hertz, edges, weights=np.abs(np.fft.rfft(sound)) ** 2)[0])
        for sound in (source, result)
    )
    changes = (after - before)[before > before.max() - 60]
    return float(changes[np.abs(changes).argmax()])


def pitch_likeness(source: Signal, result: Signal) -> float:
    """The correlation of two spectrograms from 80 Hz to 4 kHz, less their means over an octave."""

    def partials(sound: Signal) -> Signal:
        hertz, cells = spectrogram(sound, 8192)
        grid = 80 * 2 ** np.arange(0, np.log2(50), 1 / 96)
        rows = np.sqrt([np.interp(grid, hertz, frame) for frame in cells.T])
        return np.asarray(rows - uniform_filter1d(rows, 96)).ravel()

    return float(np.corrcoef(partials(source), partials(result))[0, 1])


def echo(sound: Signal, other: Signal | None = None) -> float:
    """The highest correlation of a half second of the sound with any part of the other, or with
    any other part of itself. A copy gives 1."""
    size, highest = RATE // 2, 0.0
    within = sound - sound.mean() if other is None else other - other.mean()
    sums = np.cumsum(np.r_[0, within**2])
    norms = np.sqrt(sums[size:] - sums[:-size] + 1e-6 * size * within.var())
    for start in range(0, len(sound) - size + 1, size):
        piece = sound[start : start + size] - sound.mean()
        likeness = np.abs(correlate(within, piece, "valid")) / norms / np.linalg.norm(piece)
        if other is None:
            likeness[max(start - size, 0) : start + size] = 0
        highest = max(highest, likeness.max())
    return highest


def joint_rank(loop: Signal) -> float:
    """The share of moments at which the spectrum changes less than at the loop's joint."""
    middle = len(loop) // 512 * 256
    cells = spectrogram(np.roll(loop, middle), 1024)[1] ** 0.3
    change = np.abs(cells[:, 4:] - cells[:, :-4]).sum(0)
    return float((change < change[middle // 256 - 2]).mean())


def fundamental_hz(note: Signal) -> float:
    """From the first peak of the autocorrelation that is nearly as high as any, above 55 Hz."""
    lags = correlate(note, note)[len(note) - 1 :][: RATE // 55]
    peaks = np.flatnonzero((lags[1:-1] > lags[:-2]) & (lags[1:-1] >= lags[2:])) + 1
    peaks = peaks[peaks > np.argmax(lags < 0)]
    return float(RATE / peaks[lags[peaks] > 0.9 * lags[peaks].max()][0])


def share_falling(sound: Signal) -> float:
    """Of the loud frames, those in which the strongest partial above 100 Hz falls."""
    hertz, cells = spectrogram(sound, 2048)
    cells = cells[hertz > 100]
    frames, peaks = np.arange(cells.shape[1]), cells[1:-1].argmax(0) + 1
    below, top, above = (np.log(cells[peaks + step, frames] + 1e-12) for step in (-1, 0, 1))
    place = peaks + (above - below) / (4 * top - 2 * above - 2 * below + 1e-12)
    loud = (top > np.quantile(top, 0.95) - np.log(4))[1:-1]
    return float((place[2:] < place[:-2])[loud].mean())


def rising_chirps() -> Signal:
    """Six glides from 400 Hz to 1600 Hz that last 0.3 s, one every half second."""
    part = (np.arange(3 * RATE) / RATE % 0.5 - 0.1) / 0.3
    phase = 2 * np.pi * 400 * 0.3 / np.log(4) * 4**part
    return np.asarray(0.4 * np.sin(np.pi * part.clip(0, 1)) * np.sin(phase))
