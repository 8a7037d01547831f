"""What is played: notes, the curves that bend and shade them, and the marks on both."""

from dataclasses import dataclass, field

import numpy as np
from curves import CONTROL, Curve, Dice, ease, point

ROOM_S = 12.0  # by which the last gesture may outlast a phrase


@dataclass
class Note:
    start: float
    seconds: float
    pitch: float  # MIDI
    join: str  # to the note before: "attack", "slur", "glide" or a bow's "stroke"
    glide_s: float = 0.0
    decibels: float = 0.0
    as_recorded: bool = False  # a real note with its own vibrato


@dataclass
class Mark:
    start: float
    end: float
    name: str  # a technique, or "note" for the instant at which one begins
    direction: int = 0


@dataclass
class Score:
    seconds: float
    dice: Dice
    notes: list[Note] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)

    def __post_init__(self) -> None:
        points = point(self.seconds + ROOM_S)
        self.bend: Curve = np.zeros(points)  # semitones
        self.level: Curve = np.zeros(points)  # decibels
        self.noise: Curve = np.zeros(points)  # added to the instrument's own, as an amplitude

    def span(self, start: float, seconds: float) -> tuple[slice, Curve]:
        """Some points of the curves, and their times from `start`."""
        count = max(2, point(seconds))
        return slice(point(start), point(start) + count), np.arange(count) / CONTROL

    def mark(self, name: str, start: float, seconds: float, direction: int = 0) -> None:
        self.marks.append(Mark(start, start + seconds, name, direction))

    def vibrato(
        self, start: float, seconds: float, rate_hz: float, cents: float, db: float, uneven: float
    ) -> None:
        dice, (where, time) = self.dice, self.span(start, seconds)
        turn = 2 * np.pi * dice.cycles(len(time), rate_hz, uneven * dice.ratio(0.7, 1.4))
        turn += dice.even(0, 2 * np.pi)
        swing = np.sin(turn) + dice.even(0, 0.25) * np.sin(2 * turn + dice.even(0, 2 * np.pi))
        growth = dice.even(-0.5, 0.8) * (time / seconds - 0.5)
        depth = np.exp(dice.even(0.05, 0.35) * dice.wander(len(time), 4) + growth)
        depth *= ease(time / dice.even(0.02, 0.2)) * ease((seconds - time) / dice.even(0.02, 0.1))
        if dice.chance(0.3):  # it hangs from the note, or stands on it
            swing += dice.even(-1, 0.6)
        self.bend[where] += cents / 100 * depth * swing
        self.level[where] += db * depth * np.sin(turn + dice.even(0, 2 * np.pi))

    def bump(self, at: float, width_s: float, db: float, noise: float, semitones: float) -> None:
        """The disturbance of a change of bow, finger or lip."""
        where, time = self.span(at - width_s, 2 * width_s)
        shape = np.sin(np.pi * time / (2 * width_s)) ** 2
        self.level[where] += db * shape
        self.noise[where] += noise * shape
        self.bend[where] += semitones * shape

    def approach(self, start: float, seconds: float, semitones: float, leaving: bool) -> None:
        """Comes to the pitch from so far away, or leaves it for there."""
        where, time = self.span(start, seconds)
        away = time / seconds if leaving else 1 - time / seconds
        curved = ease(away) if self.dice.chance(0.5) else away ** self.dice.even(1, 2)
        self.bend[where] += semitones * curved
        if leaving:
            self.bend[where.stop : where.stop + point(0.12)] += semitones

    def pulse(self, start: float, seconds: float) -> None:
        """A tremolo of the breath: smooth, deep and level in pitch."""
        dice, (where, time) = self.dice, self.span(start, seconds)
        swing = np.cos(2 * np.pi * dice.cycles(len(time), dice.ratio(4, 13), dice.even(0.01, 0.1)))
        depth = dice.even(4, 11) * np.exp(0.15 * dice.wander(len(time), 4))
        self.level[where] += depth * (swing - 1) * ease((seconds - time) / 0.03)
        self.bend[where] += dice.even(-0.03, 0.03) * swing

    def flutter(self, start: float, seconds: float, rate_hz: float, depth: float) -> None:
        dice, (where, time) = self.dice, self.span(start, seconds)
        turn = 2 * np.pi * dice.cycles(len(time), rate_hz, dice.ratio(0.02, 0.12))
        closed = (0.5 - 0.5 * np.cos(turn)) ** dice.ratio(0.7, 3)
        closed *= np.exp(dice.even(0.05, 0.3) * dice.wander(len(time), 20))
        self.level[where] += 20 * np.log10(np.maximum(1 - depth * closed, 0.05))
        self.bend[where] += depth * dice.ratio(0.05, 0.9) * np.sin(turn + dice.even(0, 2 * np.pi))
        self.noise[where] += dice.ratio(0.003, 0.2) * (1 - dice.even(0, 0.9) * closed)
