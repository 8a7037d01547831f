//! The mixes of the channels whose coefficients are matched.
//!
//! Channels matched one by one would come out unrelated, so each pair of neighbours is also
//! matched as mid and side, and more than two channels as their sum.

use crate::synthesis::vector::add_scaled;
use crate::{Coefficients, Device, Plan, Result};
use std::f64::consts::FRAC_1_SQRT_2;

/// The channels themselves, then mid and side pair by pair, then the sum of all.
#[derive(Clone, Debug)]
pub(in crate::synthesis) struct Views {
    channels: usize,
    /// Each view's channels and their gains, of unit norm.
    mixes: Vec<Vec<(usize, f64)>>,
}

impl Views {
    /// The channels alone, for a target that knows nothing of their mixes.
    pub fn apart(channels: usize) -> Self {
        Self { channels, mixes: (0..channels).map(|channel| vec![(channel, 1.0)]).collect() }
    }

    pub fn with_image(channels: usize) -> Self {
        let mut views = Self::apart(channels);
        for left in (0..channels - 1).step_by(2) {
            for sign in [1.0, -1.0] {
                views.mixes.push(vec![(left, FRAC_1_SQRT_2), (left + 1, sign * FRAC_1_SQRT_2)]);
            }
        }
        if channels > 2 {
            let gain = (channels as f64).sqrt().recip();
            views.mixes.push((0..channels).map(|channel| (channel, gain)).collect());
        }
        views
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    pub fn count(&self) -> usize {
        self.mixes.len()
    }

    /// The mid and side of the pair that begins with this even channel, if it has a partner.
    pub fn mid_and_side(&self, left: usize) -> Option<(usize, usize)> {
        let mid = self.channels + left;
        (left + 1 < self.channels && mid + 1 < self.count()).then_some((mid, mid + 1))
    }

    /// One view of a signal that is stored channel after channel.
    pub fn mix(&self, view: usize, signal: &[f32]) -> Vec<f32> {
        let length = signal.len() / self.channels;
        let mut mixed = vec![0.0; length];
        for &(channel, gain) in &self.mixes[view] {
            add_scaled(&mut mixed, gain, &signal[channel * length..][..length]);
        }
        mixed
    }

    /// The adjoint of [`Views::mix`], added to `signal`.
    pub fn spread(&self, view: usize, mixed: &[f32], signal: &mut [f32]) {
        for &(channel, gain) in &self.mixes[view] {
            add_scaled(&mut signal[channel * mixed.len()..][..mixed.len()], gain, mixed);
        }
    }

    pub fn scatter(
        &self,
        signal: &[f32],
        plan: &Plan,
        device: &Device,
    ) -> Result<Vec<Coefficients>> {
        let mixes: Vec<Vec<f32>> = (0..self.count()).map(|view| self.mix(view, signal)).collect();
        plan.scatter_batch(&mixes, device)
    }
}
