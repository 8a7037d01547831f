//! What a resynthesis gives.

use super::{Report, Sound};
use crate::Result;
use std::f32::consts::FRAC_PI_2;

/// The fades at the joints of [`Outcome::emergence`].
const FADE_S: f64 = 0.01;

/// What a [`Job`](super::Job) made.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The result. Its samples may pass ±1.
    pub sound: Sound,
    /// The sound at each iteration of [`Options::snapshots`](super::Options), in that order.
    pub snapshots: Vec<(usize, Sound)>,
    /// The record of the descent that gave the result.
    pub report: Report,
    /// The descents before that one, when effects had to run in turn.
    pub earlier_passes: Vec<Report>,
}

impl Outcome {
    /// The snapshots one after another, so that the sound emerges from noise. They meet in short
    /// fades that do not overlap, which keeps the beat.
    pub fn emergence(&self) -> Result<Sound> {
        let (length, sample_rate) = (self.sound.len(), self.sound.sample_rate());
        let (total, fade) = (length * self.snapshots.len(), FADE_S * f64::from(sample_rate));
        let gain = |at: usize| {
            let joint = (at + length / 2) / length * length;
            let nearness = (at.abs_diff(joint) as f64 / fade).min(1.0) as f32;
            if joint == 0 || joint == total { 1.0 } else { (nearness * FRAC_PI_2).sin() }
        };
        let mut joined = Sound::new(self.sound.channels(), sample_rate)?;
        for chunk in self.snapshots.iter().flat_map(|(_, snapshot)| snapshot.chunks()) {
            let mut chunk = chunk?;
            for channel in &mut chunk {
                channel.iter_mut().zip(joined.len()..).for_each(|(sample, at)| *sample *= gain(at));
            }
            joined.push(&chunk)?;
        }
        Ok(joined)
    }
}
