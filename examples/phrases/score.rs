//! What is played: plain notes, rests, and the four techniques among them.

use super::Random;
use rand::RngExt;
use std::f64::consts::{PI, TAU};

/// A technique from `start` to `end`, in seconds.
#[derive(Clone, Debug)]
pub struct Label {
    pub start: f64,
    pub end: f64,
    pub technique: &'static str,
    /// How far the pitch moves.
    pub semitones: f64,
}

/// A continuous change of pitch. Times count from the tone's start.
#[derive(Clone, Copy, Debug)]
pub struct Slide {
    pub start: f64,
    pub seconds: f64,
    pub semitones: f64,
    /// 0 is a straight line, 1 half a cosine.
    pub easing: f64,
}

/// A periodic change of pitch and loudness that lasts until the tone ends.
#[derive(Clone, Copy, Debug)]
pub struct Vibrato {
    pub start: f64,
    pub rate_hz: f64,
    pub semitones: f64,
    pub loudness_depth: f64,
}

impl Vibrato {
    fn swing(&self, time: f64) -> f64 {
        let time = (time - self.start).max(0.0);
        // No player is a metronome: the rate wanders by a few per cent.
        let cycles = self.rate_hz * time + 0.06 * (4.0 * time).sin();
        (time / 0.08).min(1.0) * (TAU * cycles).sin()
    }
}

/// One note.
#[derive(Clone, Debug, Default)]
pub struct Tone {
    pub start: f64,
    pub seconds: f64,
    pub midi_pitch: f64,
    pub decibels: f64,
    /// Whether it speaks at once, with none of the instrument's own attack.
    pub slurred: bool,
    pub slide: Option<Slide>,
    pub vibrato: Option<Vibrato>,
}

impl Tone {
    pub fn pitch(&self, time: f64) -> f64 {
        let slide = self.slide.map_or(0.0, |slide| {
            let linear = ((time - slide.start) / slide.seconds).clamp(0.0, 1.0);
            let eased = (1.0 - (PI * linear).cos()) / 2.0;
            slide.semitones * (linear + slide.easing * (eased - linear))
        });
        let vibrato = self.vibrato.map_or(0.0, |vibrato| vibrato.semitones * vibrato.swing(time));
        self.midi_pitch + slide + vibrato
    }

    pub fn gain(&self, time: f64) -> f64 {
        let swell =
            self.vibrato.map_or(0.0, |vibrato| vibrato.loudness_depth * vibrato.swing(time));
        10_f64.powf(self.decibels / 20.0) * (1.0 + swell)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Score {
    pub tones: Vec<Tone>,
    pub labels: Vec<Label>,
    pub seconds: f64,
}

impl Score {
    /// A random walk over a range of MIDI pitches, a little longer than `seconds`.
    pub fn compose(range: (f64, f64), seconds: f64, random: &mut Random) -> Self {
        let pitch = random.random_range(range.0..range.1).round();
        let mut composer = Composer { score: Self::default(), range, pitch, random };
        composer.rest(0.2..0.6);
        while composer.score.seconds < seconds {
            match composer.random.random_range(0..100) {
                0..12 => composer.portamento(),
                12..24 => composer.glissando(),
                24..40 => composer.acciaccatura(),
                40..52 => composer.vibrato(),
                52..56 => composer.plain_note(1.0..2.5),
                56..66 => composer.rest(0.1..1.2),
                _ => composer.plain_note(0.2..0.8),
            }
        }
        composer.rest(0.3..0.8);
        composer.score
    }
}

type Seconds = std::ops::Range<f64>;

struct Composer<'a> {
    score: Score,
    range: (f64, f64),
    pitch: f64,
    random: &'a mut Random,
}

impl Composer<'_> {
    fn rest(&mut self, seconds: Seconds) {
        self.score.seconds += self.random.random_range(seconds);
    }

    /// Appends a tone at the present pitch.
    fn sound(&mut self, seconds: f64, slurred: bool) -> &mut Tone {
        self.score.tones.push(Tone {
            start: self.score.seconds,
            seconds,
            midi_pitch: self.pitch + self.random.random_range(-0.1..0.1),
            decibels: self.random.random_range(-3.0..3.0),
            slurred,
            ..Tone::default()
        });
        self.score.seconds += seconds;
        self.score.tones.last_mut().expect("one was just added")
    }

    /// Moves to another pitch and plays it, slurred or with a new attack.
    fn next_note(&mut self, seconds: f64) -> &mut Tone {
        let interval = f64::from(self.random.random_range(1..=7));
        self.pitch += interval * self.direction(interval);
        let slurred = self.random.random_bool(0.5);
        self.sound(seconds, slurred)
    }

    /// Up (1) or down (−1), whichever has room for so many semitones.
    fn direction(&mut self, semitones: f64) -> f64 {
        let (below, above) = (self.pitch - self.range.0, self.range.1 - self.pitch);
        let free = below.min(above) >= semitones;
        if if free { self.random.random_bool(0.5) } else { above > below } { 1.0 } else { -1.0 }
    }

    fn label(&mut self, technique: &'static str, start: f64, seconds: f64, semitones: f64) {
        self.score.labels.push(Label { start, end: start + seconds, technique, semitones });
    }

    fn plain_note(&mut self, seconds: Seconds) {
        let seconds = self.random.random_range(seconds);
        self.next_note(seconds);
    }

    fn vibrato(&mut self) {
        let vibrato = Vibrato {
            start: self.random.random_range(0.0..0.3),
            rate_hz: self.random.random_range(4.5..7.5),
            semitones: self.random.random_range(-3.3..-0.3_f64).exp2(),
            loudness_depth: self.random.random_range(-0.25..0.25),
        };
        let seconds = self.random.random_range(0.4..1.4);
        self.label("vibrato", self.score.seconds + vibrato.start, seconds, 0.0);
        self.next_note(vibrato.start + seconds).vibrato = Some(vibrato);
    }

    /// A note that slides by 2 to 7 semitones in 0.2 to 1.2 s. The slide is labelled.
    fn portamento(&mut self) {
        let [before, after] = [(); 2].map(|()| self.random.random_range(0.15..0.5));
        let seconds = self.random.random_range(0.2..1.2);
        let start = self.next_note(before + seconds + after).start;
        let interval = f64::from(self.random.random_range(2..=7));
        let semitones = interval * self.direction(interval);
        let slide = Slide { start: before, seconds, semitones, easing: self.random.random() };
        self.score.tones.last_mut().expect("one was just added").slide = Some(slide);
        self.pitch += semitones;
        self.label("portamento", start + before, seconds, semitones);
    }

    /// A slurred run of 4 to 11 scale steps of 50 to 100 ms, up to its last note's start.
    fn glissando(&mut self) {
        const MAJOR_SCALE: [f64; 7] = [2.0, 2.0, 1.0, 2.0, 2.0, 2.0, 1.0];
        self.plain_note(0.2..0.6);
        let (steps, degree) = (self.random.random_range(4..=11), self.random.random_range(0..7));
        let step_seconds = self.random.random_range(0.05..0.1);
        let direction = self.direction(1.7 * steps as f64);
        let (start, first_pitch) = (self.score.seconds, self.pitch);
        for step in 0..=steps {
            self.pitch += direction * MAJOR_SCALE[(degree + step) % 7];
            let seconds = if step < steps {
                step_seconds * self.random.random_range(0.85..1.15)
            } else {
                let semitones = self.pitch - first_pitch;
                self.label("glissando", start, self.score.seconds - start, semitones);
                self.random.random_range(0.2..0.6)
            };
            self.sound(seconds, true);
        }
    }

    /// An accented grace note of 50 to 120 ms that falls by 1 to 5 semitones to its main note.
    /// The label covers it and as much again of the main note.
    fn acciaccatura(&mut self) {
        let seconds = self.random.random_range(0.05..0.12);
        let semitones = -f64::from(self.random.random_range(1..=5));
        self.label("acciaccatura", self.score.seconds, 2.0 * seconds, semitones);
        let accent = self.random.random_range(0.0..4.0);
        let grace = self.next_note(seconds);
        grace.decibels += accent;
        // The attack of a sustained note can take longer than the whole grace note.
        grace.slurred = true;
        self.pitch += semitones;
        let main = self.random.random_range(0.25..0.8);
        self.sound(main, true);
    }
}
