//! What a sound is like, whatever its length and loudness.

use super::{Analyser, frame::total, running_sum::RunningSum};
use crate::{Device, Plan, Result, audio::Reader};

/// A distribution of energy over paths, which [`seriate`](super::seriate) compares.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    shares: Vec<f32>,
}

impl Profile {
    /// Scales one energy per path to sum to 1. No energy at all is silence, which resembles
    /// only silence.
    pub fn new(energies: &[f64]) -> Result<Self> {
        total(energies).map(|_| Self::scaled(energies))
    }

    /// The mean of a recording's frames as a [`Segmenter`](super::Segmenter) compares them.
    /// Silent frames are left out.
    pub fn of_recording(reader: Reader, plan: &Plan, device: &Device) -> Result<Self> {
        let analyser = Analyser::new(plan, device, reader.sample_rate(), reader.channels());
        let mut sum = RunningSum::default();
        let analyser = analyser.map_err(|error| error.in_file(reader.path()))?;
        analyser.read(reader, |frame| sum.add(frame))?;
        Ok(sum.profile_since(&RunningSum::default()))
    }

    pub(super) fn scaled(energies: &[f64]) -> Self {
        /// Smaller shares count for nothing, and could turn into slow denormal numbers.
        const NEGLIGIBLE: f64 = 1e-20;
        let total: f64 = energies.iter().sum();
        let share = |&energy: &f64| if energy > NEGLIGIBLE * total { energy / total } else { 0.0 };
        let silence = f64::from(total == 0.0);
        Self {
            shares: energies.iter().map(share).chain([silence]).map(|share| share as f32).collect(),
        }
    }

    /// One share per path, and then that of silence.
    pub(super) fn shares(&self) -> &[f32] {
        &self.shares
    }
}
