"""Random melodies, with the seven techniques among all that is easily mistaken for them."""

import numpy as np
from curves import Dice, ease
from score import Note, Score

GESTURES = {
    "note": 26.0,
    "long": 7.0,
    "rest": 10.0,
    "passage": 7.0,
    "repeats": 2.0,
    "portamento": 7.0,
    "shaken_slide": 2.2,
    "scoop": 3.5,
    "fall": 1.5,
    "glissando": 3.5,
    "acciaccatura": 8.0,
    "trill": 10.0,
    "tremolo": 3.5,
    "flutter": 3.0,
}
FAMILIES = {
    "wind": {"flutter": 6.0, "tremolo": 2.0},
    "brass": {"flutter": 5.0, "tremolo": 1.5, "trill": 13.0},
    "bowed": {"flutter": 0.0, "tremolo": 6.0},
    "voice": {"flutter": 0.5, "tremolo": 1.0, "trill": 0.8, "glissando": 0.5, "scoop": 8.0},
    "plucked": {"flutter": 0.0, "tremolo": 9.0, "scoop": 1.0, "fall": 0.5, "portamento": 3.0},
}
SCALE = [2, 2, 1, 2, 2, 2, 1]


class Composer:
    """One player, whose habits last for a phrase."""

    def __init__(self, family: str, low: float, high: float, seconds: float, dice: Dice) -> None:
        self.family, self.low, self.high, self.dice = family, low, high, dice
        self.score, self.now = Score(seconds, dice), dice.even(0, 0.4)
        self.pitch, self.silent = dice.even(low, high), True
        sings = family == "voice"
        self.legato, self.detached = dice.even(0.1, 0.9), dice.chance(0.2)
        self.vibrates = 0.0 if dice.chance(0.2) else dice.even(0.3, 1)
        self.rate_hz, self.swell_db = dice.even(4.3, 7.4), dice.ratio(0.1, 2)
        self.cents = dice.ratio(18, 140) if sings else dice.ratio(6, 45)
        if family == "wind" and dice.chance(0.5):  # a vibrato of the breath
            self.cents, self.swell_db = dice.ratio(5, 18), dice.even(0.8, 3)
        elif dice.chance(0.35 if sings else 0.03):
            self.rate_hz, self.cents = dice.even(2.6, 4.8), dice.ratio(35, 220)
        self.unevenness = dice.ratio(0.04, 0.2) if sings else dice.ratio(0.025, 0.13)
        self.fumbles = dice.even(0, 0.3) if family in ("wind", "brass", "bowed") else 0.0
        self.has_real_vibrato = False

    def compose(self) -> Score:
        dice, score = self.dice, self.score
        weights = GESTURES | FAMILIES[self.family]
        while self.now < score.seconds - 0.6:
            gesture = dice.pick(weights)
            getattr(self, gesture)()
            if self.detached and dice.chance(0.7):
                self.rest()
        points = len(score.bend)
        drift = dice.ratio(0.04, 0.2) if self.family == "voice" else dice.ratio(0.005, 0.08)
        for knots_hz, share in ((1.5, 1), (5, 0.35), (16, 0.18), (60, dice.ratio(0.05, 0.4))):
            score.bend += drift * share * dice.wander(points, knots_hz)
            score.level += dice.ratio(0.3, 3) * share * dice.wander(points, knots_hz)
        return score

    def move(self, semitones: float) -> int:
        """Goes so far up or down, whichever has room, and says which."""
        way = self.way(semitones)
        self.pitch += way * semitones
        return way

    def way(self, semitones: float) -> int:
        below, above = self.pitch - self.low, self.high - self.pitch
        if min(below, above) >= semitones:
            return self.dice.sign()
        return 1 if above > below else -1

    def step(self) -> None:
        dice = self.dice
        self.move(dice.whole(1, 2) if dice.chance(0.5) else dice.whole(1, 9))

    def play(self, seconds: float, join: str = "", glide_s: float = 0.0) -> Note:
        """Sounds the present pitch, joined as asked or as the player likes."""
        dice, score = self.dice, self.score
        join = "attack" if self.silent else join
        join = join or ("slur" if dice.chance(self.legato) else "attack")
        if join == "attack" and not self.silent:
            last = score.notes[-1]
            last.seconds -= min(dice.ratio(0.005, 0.08), 0.4 * last.seconds)
        if join != "glide" and seconds > 0.2 and dice.chance(self.fumbles):
            seconds -= self.fumble(join)
            join = "slur"
        if join == "slur" and self.family == "voice":
            join, glide_s = "glide", min(dice.even(0.04, 0.13), 0.7 * seconds)
            overshoot = (self.pitch - score.notes[-1].pitch) * dice.even(0, 0.12)
            score.bump(self.now + glide_s, 0.07, 0, 0, overshoot)
        elif join == "slur":
            lips = self.family == "brass"
            if dice.chance(0.5 if lips else 0.25):
                join, glide_s = "glide", min(dice.ratio(0.008, 0.055), 0.5 * seconds)
            dip, noise = dice.ratio(0.5, 16 if lips else 8), dice.ratio(0.005, 0.4)
            score.bump(self.now, min(dice.even(0.01, 0.04), seconds / 2), -dip, noise, 0)
        elif join == "attack":
            miss = dice.ratio(0.05, 0.7) * (-1 if dice.chance(0.7) else 1)
            quick = dice.chance(0.2)  # a note that speaks badly may start far off, but briefly
            settle_s = dice.even(0.015, 0.045) if quick else dice.even(0.02, 0.12)
            score.approach(self.now, min(settle_s, seconds), miss * (3 if quick else 1), False)
            score.bump(self.now + 0.02, dice.even(0.02, 0.07), 0, dice.ratio(0.005, 0.5), 0)
        tuning = dice.even(-0.1, 0.1)
        note = Note(self.now, seconds, self.pitch + tuning, join, glide_s, dice.even(-3, 3))
        score.notes.append(note)
        score.mark("note", self.now, 0)
        self.now, self.silent = self.now + seconds, False
        return note

    def fumble(self, join: str) -> float:
        """A wrong pitch from uneven fingers or a cracked attack, too brief for a grace note."""
        dice = self.dice
        seconds = dice.even(0.012, 0.038)
        pitch = self.pitch + dice.sign() * (12 if dice.chance(0.15) else dice.even(0.7, 6))
        self.score.notes.append(Note(self.now, seconds, pitch, join, 0, dice.even(-14, -2)))
        self.now += seconds
        return seconds

    def hold(self, seconds: float, join: str = "", glide_s: float = 0.0) -> Note:
        """Plays a note that may get a vibrato."""
        dice, note = self.dice, self.play(seconds, join, glide_s)
        if self.family != "plucked" and seconds > 0.3 and dice.chance(0.4):
            where, time = self.score.span(note.start, seconds)
            self.score.level[where] -= dice.even(0, 14) * ease(
                abs(time / seconds - dice.even(0, 1))
            )
        rate_hz = self.rate_hz * dice.ratio(0.9, 1.1)
        delay = dice.even(0, 0.06) if dice.chance(0.65) else dice.even(0, 0.5) * seconds
        early = 0.02 if dice.chance(0.8) else dice.even(0.02, 0.25 * seconds)
        start, length = note.start + delay, seconds - delay - early
        if dice.chance(self.vibrates) and length * rate_hz > 1.0:
            cents = self.cents * dice.ratio(0.75, 1.35)
            self.score.vibrato(start, length, rate_hz, cents, self.swell_db, self.unevenness)
            if length * rate_hz > 1.7:
                self.score.mark("vibrato", start + 0.02, length - 0.03)
        return note

    def note(self) -> None:
        if not self.dice.chance(0.08):
            self.step()
        self.hold(self.dice.ratio(0.2, 1.0))

    def long(self) -> None:
        self.step()
        if self.has_real_vibrato and self.dice.chance(0.6):
            self.play(self.dice.even(0.7, 1.6), "attack").as_recorded = True
            self.rest()
        else:
            self.hold(self.dice.even(0.9, 2.4))

    def rest(self) -> None:
        dice = self.dice
        if not self.silent and dice.chance(0.4):  # the pitch sags as the note dies
            self.score.bump(self.now + 0.03, dice.even(0.04, 0.12), 0, 0, dice.even(-0.6, 0.3))
        self.now += dice.ratio(0.15, 0.9)
        self.silent = True

    def passage(self) -> None:
        """Quick notes that are neither a run nor a trill."""
        dice = self.dice
        scale = dice.chance(0.35)
        seconds = dice.even(0.135, 0.25) if scale else dice.ratio(0.09, 0.25)
        seconds = max(seconds, 0.14) if self.family == "voice" else seconds
        join, count = dice.pick({"slur": 2, "attack": 2, "": 1}), dice.whole(3, 9)
        way, recent = self.way(2 * count), [self.pitch, self.pitch]
        for _ in range(count):
            if scale:
                self.pitch += way * dice.whole(1, 2)
            else:
                self.step()
                if abs(self.pitch - recent[-2]) < 0.5 and dice.chance(0.7):
                    self.move(3)
            recent.append(self.pitch)
            self.play(seconds * dice.ratio(0.88, 1.14), join)

    def repeats(self) -> None:
        """Notes repeated, or two in turn, too slowly for a tremolo or a trill."""
        dice = self.dice
        seconds, leap = dice.even(0.24, 0.5), 0 if dice.chance(0.6) else dice.whole(1, 5)
        for index in range(dice.whole(3, 5)):
            self.pitch += leap * (-1) ** index
            self.play(seconds * dice.ratio(0.95, 1.2), "" if leap else "attack")
            if not leap and dice.chance(0.5):
                self.score.notes[-1].seconds *= dice.even(0.4, 0.9)

    def portamento(self) -> None:
        dice = self.dice
        self.step()
        seconds = dice.ratio(0.15, 0.9) if dice.chance(0.7) else dice.ratio(0.5, 2.0)
        self.hold(seconds / 2 + dice.ratio(0.08, 0.7))
        way = 0
        while True:
            semitones = dice.even(1, 4) if dice.chance(0.5) else dice.even(2, 12)
            semitones = max(semitones, 1.6 * seconds)
            way = -way or self.way(semitones)
            self.pitch += way * semitones
            self.score.mark("portamento", self.now - 0.45 * seconds, 0.9 * seconds, way)
            self.score.bump(self.now, seconds / 2, dice.even(-8, 1), dice.ratio(0.003, 0.08), 0)
            if dice.chance(0.75) or self.now > self.score.seconds:
                self.hold(seconds / 2 + dice.ratio(0.08, 0.9), "glide", seconds)
                return
            self.play(seconds + dice.ratio(0.01, 0.3), "glide", seconds)

    def shaken_slide(self) -> None:
        """One vibrato that goes on through a slide."""
        dice, start, seconds = self.dice, self.now, self.dice.even(0.4, 1.2)
        self.step()
        self.play(seconds / 2 + dice.ratio(0.15, 0.9))
        way = self.move(dice.even(2.5, 9))
        self.score.mark("portamento", self.now - 0.45 * seconds, 0.9 * seconds, way)
        self.play(seconds / 2 + dice.ratio(0.15, 0.9), "glide", seconds)
        self.score.marks.pop()  # no new note begins
        length, cents = self.now - start, max(self.cents, 20)
        self.score.vibrato(start, length, self.rate_hz, cents, self.swell_db, self.unevenness)
        self.score.mark("vibrato", start + 0.02, length - 0.03)

    def scoop(self) -> None:
        dice = self.dice
        self.step()
        seconds, way = dice.ratio(0.1, 0.4), 1 if dice.chance(0.8) else -1
        note = self.hold(seconds + dice.ratio(0.2, 1.2), "attack")
        self.score.approach(note.start, seconds, -way * dice.ratio(1.2, 5), False)
        self.score.mark("portamento", note.start, 0.9 * seconds, way)

    def fall(self) -> None:
        dice = self.dice
        self.step()
        seconds, way = dice.ratio(0.13, 0.5), -1 if dice.chance(0.75) else 1
        self.hold(dice.ratio(0.2, 1.0))
        self.score.notes[-1].seconds += seconds
        self.score.approach(self.now, seconds, way * dice.ratio(1.5, 7), True)
        self.score.mark("portamento", self.now + 0.1 * seconds, 0.9 * seconds, way)
        self.now, self.silent = self.now + seconds + dice.even(0.15, 0.5), True

    def glissando(self) -> None:
        dice = self.dice
        if dice.chance(0.7):
            self.note()
        steps, degree, chromatic = dice.whole(4, 14), dice.whole(0, 6), dice.chance(0.25)
        start, seconds, way = self.now, dice.even(0.04, 0.105), self.way(1.7 * steps)
        for step in range(steps + 1):
            self.pitch += way * (1 if chromatic else SCALE[(degree + step) % 7])
            if step < steps:
                self.play(seconds * dice.ratio(0.8, 1.25), "slur")
        self.score.mark("glissando", start, self.now - start, way)
        self.hold(dice.ratio(0.15, 0.8), "slur")

    def acciaccatura(self) -> None:
        """The mark covers the grace note and as much again of its main note."""
        dice = self.dice
        self.step()
        seconds = dice.even(0.07, 0.16) if self.family == "voice" else dice.even(0.05, 0.12)
        semitones = dice.whole(1, 2) if dice.chance(0.6) else dice.whole(3, 7)
        if dice.chance(0.25):  # a flick that parts two notes of one pitch
            self.hold(dice.ratio(0.2, 0.7))
            way = -self.move(semitones)
            grace = self.play(seconds, "slur")
            self.pitch += way * semitones
        else:
            grace = self.play(seconds)
            way = self.move(semitones)
        self.score.mark("acciaccatura", grace.start, 2 * seconds, way)
        main = self.hold(dice.ratio(0.25, 1.0), "slur")
        main.glide_s = min(main.glide_s, 0.4 * seconds)

    def trill(self) -> None:
        dice = self.dice
        self.step()
        wide = dice.chance(0.3)
        leap = dice.whole(3, 12 if dice.chance(0.3) else 7) if wide else dice.whole(1, 2)
        leap *= 1 if dice.chance(0.8) else -1
        rate_hz = dice.even(2.6, 7.5) if wide else dice.even(4.2, 10)
        count = max(5, round(2 * rate_hz * dice.ratio(0.3, 1.9)))
        lean, slow_start = dice.even(-0.25, 0.25), dice.even(0, 0.8) * dice.chance(0.4)
        start, unevenness, quieter = self.now, dice.even(1.03, 1.25), dice.even(-6, 4)
        lipped = self.family == "brass" and dice.chance(0.6)
        glide, dip, arch = dice.even(0.2, 0.8), dice.even(2, 14), dice.even(0, 0.6)
        # A key or a finger takes time to close, in which the pitch bends and does not break.
        bends = lipped or (self.family != "plucked" and not wide and dice.chance(0.65))
        if bends and not lipped:
            glide, dip = dice.even(0.15, 0.75), dice.ratio(0.3, 8)
        scrape, unbroken = dice.ratio(0.01, 0.6), dice.even(0.6, 1.4)
        shortfall = dice.even(0, 0.32) * np.sign(leap)
        skew = dice.ratio(0.5, 2)  # a finger falls and lifts at different speeds
        for index in range(count):
            side = (-1) ** index
            seconds = (1 + side * lean) * (1 + slow_start * 0.7**index) / (2 * rate_hz)
            seconds *= dice.ratio(1 / unevenness, unevenness)
            if bends and index:
                self.score.bump(self.now, 0.4 * seconds, -dip, scrape * dice.ratio(0.5, 2), 0)
            if lipped and index:
                self.score.bump(self.now + seconds / 2, seconds / 2, 0, 0, -side * arch)
            join = ("glide" if bends and dice.chance(unbroken) else "slur") if index else ""
            note = self.play(seconds, join, glide * skew**side * seconds * (join == "glide"))
            note.decibels = note.decibels / 3 + quieter * (index % 2)
            note.glide_s = min(note.glide_s, (0.8 if bends else 0.4) * seconds)
            note.pitch -= shortfall * (index % 2)
            self.pitch += side * leap
        self.score.mark("trill", start, self.now - start)
        if dice.chance(0.4):
            self.play(dice.ratio(0.2, 0.6), "slur")

    def tremolo(self) -> None:
        dice, start = self.dice, self.now
        bowed = self.family == "bowed"
        self.step()
        if self.family != "plucked" and dice.chance(0.1 if bowed else 0.55):
            self.score.pulse(start, self.play(dice.even(0.7, 2.2)).seconds)
        else:
            rate_hz = dice.even(6.5, 12) if self.family in ("wind", "brass") else dice.even(7, 16)
            dip, scratch, lean = dice.ratio(2, 18), dice.ratio(0.03, 1.5), dice.even(0, 0.15)
            pull, uneven, notes = dice.ratio(0.02, 0.6), dice.even(1.03, 1.35), dice.whole(1, 4)
            for _ in range(notes):
                for index in range(max(4, round(rate_hz * dice.ratio(0.5, 2.0) / notes**0.7))):
                    seconds = (1 + lean * (-1) ** index) / rate_hz * dice.ratio(1 / uneven, uneven)
                    note = self.play(seconds, "stroke" if bowed else "attack")
                    note.decibels *= 0.6
                    if bowed:
                        hit = dice.ratio(0.6, 1.5)
                        bend = pull * dice.even(-1, 1)
                        self.score.bump(note.start, 0.4 * seconds, -dip * hit, scratch * hit, bend)
                self.step()
        self.score.mark("tremolo", start, self.now - start)

    def flutter(self) -> None:
        dice = self.dice
        rate_hz, depth = dice.ratio(17, 47), dice.ratio(0.07, 0.95)
        quick = dice.chance(0.35)
        for _ in range(dice.whole(3, 7) if quick else dice.whole(1, 3)):
            self.step()
            note = self.play(dice.ratio(0.22, 0.45 if quick else 1.4))
            self.score.flutter(note.start, note.seconds, rate_hz, depth)
            self.score.mark("flutter-tongue", note.start, note.seconds)
            if not quick and dice.chance(0.4):
                self.rest()
