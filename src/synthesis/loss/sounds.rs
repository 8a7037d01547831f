//! A batch of sounds, and the signals that are scattered for it.

use crate::scattering::Trace;
use crate::{Coefficients, Device, Error, Plan, Result};
use std::f32::consts::FRAC_1_SQRT_2;

/// Sounds of one length end to end, as `[sounds, channels, samples]`.
#[derive(Clone, Copy, Debug)]
pub struct Sounds<'a> {
    pub(super) values: &'a [f32],
    pub(super) channels: usize,
    pub(super) samples: usize,
}

impl<'a> Sounds<'a> {
    /// `values` must hold one or more whole sounds of this shape.
    pub fn new(values: &'a [f32], channels: usize, samples: usize) -> Result<Self> {
        if values.is_empty() || !values.len().is_multiple_of(channels.saturating_mul(samples)) {
            return Err(Error::Signal(format!(
                "{} values are not one or more sounds of {channels} channels by {samples} samples",
                values.len()
            )));
        }
        Ok(Self { values, channels, samples })
    }

    pub(super) fn each(&self) -> std::slice::Chunks<'a, f32> {
        self.values.chunks(self.channels * self.samples)
    }

    /// `[sounds × views, samples]`. A sound's views are its channels, then perhaps mid and side.
    fn views(&self, mid_side: bool) -> Vec<Vec<f32>> {
        let mut views = Vec::new();
        for sound in self.each() {
            views.extend(sound.chunks(self.samples).map(<[f32]>::to_vec));
            let (left, right) = sound.split_at(self.samples);
            for sign in [1.0, -1.0].into_iter().filter(|_| mid_side) {
                let mix = |(left, right): (&f32, &f32)| (left + sign * right) * FRAC_1_SQRT_2;
                views.push(left.iter().zip(right).map(mix).collect());
            }
        }
        views
    }

    /// Scatters every view, and if `traced` keeps what the gradient needs.
    pub(super) fn scatter(
        &self,
        plan: &Plan,
        mid_side: bool,
        traced: bool,
        device: &Device,
    ) -> Result<Scattered> {
        let views = self.views(mid_side);
        match traced {
            true => plan.trace(&views, device).map(Box::new).map(Scattered::Traced),
            false => plan.scatter_batch(&views, device).map(Scattered::Plain),
        }
    }
}

/// The coefficients of each view of each sound.
pub enum Scattered {
    Plain(Vec<Coefficients>),
    Traced(Box<Trace>),
}

impl Scattered {
    pub fn coefficients(&self) -> &[Coefficients] {
        match self {
            Self::Plain(coefficients) => coefficients,
            Self::Traced(trace) => trace.coefficients(),
        }
    }

    /// If traced, takes each view's `slopes` back to the samples and adds them to `gradient`.
    pub fn add_gradient(
        self,
        slopes: &[Vec<f32>],
        mid_side: bool,
        gradient: &mut [f32],
    ) -> Result<()> {
        let Self::Traced(trace) = self else { return Ok(()) };
        let views = trace.backward(slopes)?;
        let add = |channel: &mut [f32], view: &[f32], gain: f32| {
            channel.iter_mut().zip(view).for_each(|(sum, slope)| *sum += gain * slope);
        };
        for (index, channel) in gradient.chunks_mut(views[0].len()).enumerate() {
            if mid_side {
                let (own, is_right) = (&views[index / 2 * 4..], index % 2 == 1);
                add(channel, &own[index % 2], 1.0);
                add(channel, &own[2], FRAC_1_SQRT_2);
                add(channel, &own[3], if is_right { -FRAC_1_SQRT_2 } else { FRAC_1_SQRT_2 });
            } else {
                add(channel, &views[index], 1.0);
            }
        }
        Ok(())
    }
}
