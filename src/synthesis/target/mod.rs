//! The coefficients to aim for, computed one block at a time.

pub(super) mod blocks;
pub(super) mod views;

use super::Sound;
use super::effects::Effect;
use super::vector::{Between, dot, scale};
use crate::{Coefficients, Device, Error, Padding, Plan, Result};
use blocks::{Block, layout};
use views::Views;

/// Where coefficients come from.
pub(super) enum Source<'a> {
    /// A sound's own, put through some effects.
    Sound(&'a Sound, &'a [&'a dyn Effect]),
    /// Given for each view. A single frame stands for all time.
    Table(Vec<Coefficients>),
}

pub(super) struct Target<'a> {
    pub source: Source<'a>,
    pub plan: &'a Plan,
    pub device: &'a Device,
    pub views: Views,
    /// Samples per channel of the sound to be made.
    pub length: usize,
    /// The power of two that brings the source near full scale, so that its level has no bearing.
    pub gain: f64,
    /// Each channel's mean, which the descent leaves aside and the result gets back. Without it,
    /// the steps that an offset makes at the ends would have to be imitated by thumps.
    pub offsets: Vec<f64>,
}

/// The power of two that brings a peak into [1, 2).
pub(super) fn normalising_gain(peak: f32) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    if peak > 0.0 { f64::from_bits(f64::from(peak).to_bits() & EXPONENT_BITS).recip() } else { 1.0 }
}

impl Target<'_> {
    pub fn blocks(&self) -> Vec<Block> {
        layout(self.plan, self.length, self.views.channels())
    }

    pub fn with_source<'b>(&'b self, source: Source<'b>) -> Target<'b> {
        Target { source, views: self.views.clone(), offsets: self.offsets.clone(), ..*self }
    }

    /// Adds the offsets to a normalised signal that is stored channel after channel.
    pub fn offset(&self, mut signal: Vec<f32>) -> Vec<f32> {
        let length = signal.len() / self.offsets.len();
        for (channel, offset) in signal.chunks_mut(length).zip(&self.offsets) {
            channel.iter_mut().for_each(|sample| *sample += (offset * self.gain) as f32);
        }
        signal
    }

    pub fn is_looped(&self) -> bool {
        self.plan.settings().padding == Padding::Wrap
    }

    /// Each view's coefficients on the frames of a block's window.
    pub fn frames(&self, block: &Block) -> Result<Vec<Coefficients>> {
        let mut times = self.times(block.window.start, block.len());
        match &self.source {
            Source::Sound(sound, effects) => {
                let analysed = self.analyse(sound, effects, block)?;
                analysed.iter().map(|view| resample(view, &times, 1.0)).collect()
            }
            Source::Table(views) => {
                if self.is_looped() {
                    let period = self.length as f64 / f64::from(self.plan.sample_rate());
                    times.iter_mut().for_each(|time| *time = time.rem_euclid(period));
                }
                views.iter().map(|view| resample(view, &times, self.gain)).collect()
            }
        }
    }

    /// A target of any length in which each path holds its root mean square over time.
    pub fn into_texture(self, length: usize) -> Result<Self> {
        let mut sums = vec![vec![0.0_f64; self.plan.paths().len()]; self.views.count()];
        let mut frames = 0;
        for block in self.blocks() {
            for (sums, view) in sums.iter_mut().zip(self.frames(&block)?) {
                for (sum, (_, row)) in sums.iter_mut().zip(view.rows()) {
                    *sum += dot(&row[block.owned.clone()], &row[block.owned.clone()]);
                }
            }
            frames += block.owned.len();
        }
        // A table is kept at the source's own level.
        let level = |sum: f64| ((sum / frames as f64).sqrt() / self.gain) as f32;
        let average = |sums: Vec<f64>| {
            Coefficients::new(sums.into_iter().map(level).collect(), self.plan.paths(), vec![0.0])
        };
        let source = Source::Table(sums.into_iter().map(average).collect::<Result<_>>()?);
        Ok(Self { source, length, ..self })
    }

    fn times(&self, start: i64, samples: usize) -> Vec<f64> {
        let (hop, rate) = (self.plan.hop() as i64, f64::from(self.plan.sample_rate()));
        let frames = self.plan.frame_times(samples).len() as i64;
        (0..frames).map(|frame| (start + frame * hop) as f64 / rate).collect()
    }

    /// Scatters the part of the sound that bears on a block, and applies the effects.
    fn analyse(
        &self,
        sound: &Sound,
        effects: &[&dyn Effect],
        block: &Block,
    ) -> Result<Vec<Coefficients>> {
        let (hop, reach) = (self.plan.hop() as i64, self.plan.reach() as i64);
        let unstretched = |at: i64| (at as f64 * sound.len() as f64 / self.length as f64) as i64;
        let mut start = (unstretched(block.window.start) - reach).div_euclid(hop) * hop;
        let mut end = unstretched(block.window.end) + reach + hop;
        if !self.is_looped() {
            (start, end) = (start.max(0), end.min(sound.len() as i64));
        }
        let mut signal = sound.read(start..end)?.concat();
        scale(&mut signal, self.gain);
        let times = self.times(start, (end - start) as usize);
        let duration_s = sound.len() as f64 / f64::from(sound.sample_rate());
        let transform = |view: Coefficients| {
            let view = Coefficients::new(view.into_values(), self.plan.paths(), times.clone())?;
            self.transform(view, effects, duration_s)
        };
        self.views.scatter(&signal, self.plan, self.device)?.into_iter().map(transform).collect()
    }

    fn transform(
        &self,
        mut view: Coefficients,
        effects: &[&dyn Effect],
        mut duration_s: f64,
    ) -> Result<Coefficients> {
        for effect in effects {
            view = effect.apply(view, duration_s)?;
            duration_s *= effect.recipe().stretch;
            if view.paths() != self.plan.paths() || view.frames() == 0 {
                return Err(Error::Signal("an effect must keep the paths, and some frames".into()));
            }
            if view.values().iter().any(|value| !value.is_finite()) {
                return Err(Error::Signal("an effect gave NaN or infinite coefficients".into()));
            }
        }
        Ok(view)
    }
}

/// Interpolates frames at other times, and scales them.
fn resample(source: &Coefficients, times: &[f64], gain: f64) -> Result<Coefficients> {
    let places: Vec<Between> = times.iter().map(|&t| Between::locate(source.times(), t)).collect();
    let rows = source.rows().flat_map(|(_, row)| places.iter().map(|at| at.mix(|i| row[i])));
    let mut values: Vec<f32> = rows.collect();
    scale(&mut values, gain);
    Coefficients::new(values, source.paths(), times.to_vec())
}
