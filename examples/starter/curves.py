"""Random numbers, and the control curves from which phrases are played."""

import numpy as np
from numpy.typing import NDArray

Curve = NDArray[np.floating]

RATE = 22_050
STEP = 32  # samples between the points of a control curve
CONTROL = RATE / STEP


class Dice:
    """A seeded source of the choices that a phrase needs."""

    def __init__(self, seed: int) -> None:
        self.source = np.random.default_rng(seed)

    def even(self, low: float, high: float) -> float:
        return low + (high - low) * self.source.random()

    def ratio(self, low: float, high: float) -> float:
        """Evenly spread on a logarithmic scale."""
        return float(low * (high / low) ** self.source.random())

    def whole(self, low: int, high: int) -> int:
        """From `low` to `high`, both included."""
        return int(self.even(low, high + 1) // 1)

    def chance(self, share: float) -> bool:
        return self.source.random() < share

    def sign(self) -> int:
        return 1 if self.chance(0.5) else -1

    def pick(self, weights: dict[str, float]) -> str:
        edges = np.cumsum(list(weights.values()))
        return list(weights)[int(np.searchsorted(edges, self.even(0, edges[-1])))]

    def noise(self, count: int) -> Curve:
        return self.source.standard_normal(count, dtype=np.float32)

    def wander(self, points: int, knots_hz: float) -> Curve:
        """A random control curve of about unit size that turns so often a second."""
        knots = int(points / CONTROL * knots_hz * 1.5) + 4
        places = np.cumsum(self.source.uniform(0.4, 1.6, knots)) - 1.6
        at = np.interp(np.arange(points) * knots_hz / CONTROL, places, np.arange(knots))
        return np.interp(at // 1 + ease(at % 1), np.arange(knots), self.noise(knots))

    def cycles(self, points: int, rate_hz: float, unevenness: float) -> Curve:
        """The phase, in cycles, of something that a player repeats."""
        trend = self.even(-2, 2) * np.linspace(-1, 1, points)
        speed = np.exp(unevenness * (self.wander(points, rate_hz) + trend))
        return np.cumsum(rate_hz / CONTROL * speed)


def ease(progress: Curve) -> Curve:
    """From 0 to 1 along half a cosine."""
    eased: Curve = 0.5 - 0.5 * np.cos(np.pi * np.clip(progress, 0, 1))
    return eased


def point(seconds: float) -> int:
    return max(0, round(seconds * CONTROL))


def amplitude(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def to_samples(curve: Curve) -> Curve:
    """A control curve at the rate of the sound."""
    curve = curve.astype(np.float32)
    slopes = np.diff(curve, append=curve[-1])
    ramp = np.arange(STEP, dtype=np.float32) / STEP
    return (curve[:, None] + slopes[:, None] * ramp).ravel()
