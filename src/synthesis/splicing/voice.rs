//! Changing the pitch, the length and the vibrato of a single voice.
//!
//! A head reads the source at the speed that gives the pitch wanted. Whenever it strays from where
//! the timing wants it, it is set down again a whole number of periods away. Chords and strokes go
//! to the vocoder.

use super::attacks::attacks;
use super::pitch::Track;
use super::timing::{STEP, schedule};
use super::varispeed::Head;
use super::vocoder::vocode;
use super::{Edited, Joiner, Tape};
use crate::Result;
use crate::synthesis::Sound;
use crate::synthesis::vector::blurred;

/// How far the head may stray, unless a period is longer.
const SLACK_S: f64 = 0.004;
/// The longest fade between two places of the head.
const FADE_S: f64 = 0.02;
/// The pitch counts as vibrato up to the first distance from its note, and not at all past the
/// second, where it is on its way to another.
const VIBRATO_CENTS: (f32, f32) = (130.0, 220.0);
/// The attacks a second at which notes are too short for a vibrato, and at which the rhythm of
/// several voices matters more than their vibrato. It takes a few to make a rhythm.
const BRISK_HZ: f64 = 3.0;
const RHYTHMIC_HZ: f64 = 1.0;
const FEWEST_ATTACKS: usize = 3;

/// Factors, each of which leaves the others alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    pub pitch: f64,
    pub length: f64,
    pub vibrato_rate: f64,
    pub vibrato_depth: f64,
    /// Below this, a period is that of a beat and not of a voice.
    pub lowest_hz: f64,
}

impl Change {
    pub const NONE: Self =
        Self { pitch: 1.0, length: 1.0, vibrato_rate: 1.0, vibrato_depth: 1.0, lowest_hz: 0.0 };

    /// `None` if it needs a single voice, and the sound is not one.
    pub fn apply(&self, tape: &Tape) -> Result<Option<Edited>> {
        let keeps_vibrato = self.vibrato_rate == 1.0 && self.vibrato_depth == 1.0;
        let attacks = attacks(tape)?;
        let is_struck = |hertz: f64| {
            attacks.len() >= FEWEST_ATTACKS.max((hertz * tape.sound.duration_s()).ceil() as usize)
        };
        if !(keeps_vibrato && is_struck(BRISK_HZ)) {
            let track = Track::of(tape)?;
            if track.is_one_voice(tape.rate() / self.lowest_hz) {
                return self.splice(tape, &track).map(Edited::Uneven).map(Some);
            }
        }
        // The vocoder slows a vibrato as much as it stretches.
        let suits = keeps_vibrato && (self.length == 1.0 || is_struck(RHYTHMIC_HZ));
        suits
            .then(|| vocode(tape, &attacks, self.pitch, self.length).map(Edited::Exact))
            .transpose()
    }

    fn splice(&self, tape: &Tape, track: &Track) -> Result<Sound> {
        let steps = schedule(track, self.length * self.vibrato_rate);
        let wanted = |at: usize| {
            let (played, step_samples) = (at as f64 * self.vibrato_rate, STEP * track.hop);
            let step = (played as usize / step_samples).min(steps.len() - 1);
            (steps[step] * track.hop) as f64 + played - (step * step_samples) as f64
        };
        let speeds = self.speeds(track);
        let speed = |position: f64| f64::from(track.locate(position).mix(|frame| speeds[frame]));
        let straying = (self.pitch - self.vibrato_rate).abs();
        let fade = tape.samples((SLACK_S / straying).clamp(SLACK_S, FADE_S));
        let length = (tape.sound.len() as f64 * self.length).round().max(1.0) as usize;
        let (head, mut joiner, mut position) = (Head::new(), Joiner::new(tape)?, 0.0);
        while joiner.len() < length {
            let near = wanted(joiner.len());
            let frame = &track.frames[track.locate(near).below];
            let period = if frame.is_voiced() { f64::from(frame.period) } else { 0.0 };
            let radius = tape.samples(SLACK_S / 2.0).max((0.55 * period) as usize);
            if (position - near).abs() > (radius + tape.samples(SLACK_S / 2.0)) as f64 {
                let window = (fade as f64 * self.pitch).max(period).max(2.0) as usize;
                position = tape.align(position, near, radius, window)?;
            }
            let count = fade.min(length - joiner.len());
            let onward = std::iter::successors(Some(position), |&at| Some(at + speed(at)));
            let positions: Vec<f64> = onward.take(count + fade).collect();
            joiner.push(head.read(tape, &positions, self.pitch)?, count)?;
            position = positions[count];
        }
        joiner.finish()
    }

    /// The head's speed at each frame.
    fn speeds(&self, track: &Track) -> Vec<f32> {
        let (full, none) = VIBRATO_CENTS;
        let swings = track.frames.iter().zip(track.notes()).map(|(frame, note)| {
            let swing = if frame.is_voiced() { frame.cents - note } else { 0.0 };
            swing * ((none - swing.abs()) / (none - full)).clamp(0.0, 1.0)
        });
        let more = (self.vibrato_depth - 1.0) as f32;
        let speed = |swing: f32| self.pitch as f32 * (more * swing / 1200.0).exp2();
        blurred(&swings.collect::<Vec<_>>(), 1.0).into_iter().map(speed).collect()
    }
}
