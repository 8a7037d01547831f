//! The coefficients to aim for, computed one block at a time.

pub(super) mod blocks;
mod texture;
pub(super) mod views;

use super::Sound;
use super::effects::Effect;
use super::effects::sketch::{calibrated, excess_blur_s};
use super::material::stretch;
use super::vector::{Between, scale};
use crate::{Coefficients, Device, Error, Padding, Plan, Result};
use blocks::{Block, layout};
use std::ops::Range;
use views::Views;

/// Where coefficients come from.
#[derive(Clone)]
pub(super) enum Source<'a> {
    /// A sound's own, put through some effects.
    Sound(&'a Sound, &'a [&'a dyn Effect]),
    /// Those of a sketch of some effects, at the levels that they ask for if its own are uneven,
    /// and then put through the remaining effects.
    Sketched {
        original: &'a Sound,
        sketch: &'a Sound,
        sketched: &'a [&'a dyn Effect],
        remaining: &'a [&'a dyn Effect],
        is_uneven: bool,
    },
    /// Given for each view. A single frame is the root mean square over time.
    Table(Vec<Coefficients>),
    /// The frames of such a table, in this order.
    Walk(Vec<Coefficients>, Vec<usize>),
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

    /// The same under a plan with the same frames. Unless the target is a [`Target::recording`],
    /// it must have the same paths too.
    pub fn with_plan<'b>(&'b self, plan: &'b Plan) -> Target<'b> {
        Target { plan, ..self.with_source(self.source.clone()) }
    }

    /// The sound whose coefficients these are, if they are those of a sound as it stands.
    pub fn recording(&self) -> Option<&Sound> {
        if let Source::Sound(sound, []) = self.source { Some(sound) } else { None }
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
        let times = self.times(block.window.start, block.len());
        let period = self.length as f64 / f64::from(self.plan.sample_rate());
        let within = |time: &f64| if self.is_looped() { time.rem_euclid(period) } else { *time };
        match &self.source {
            Source::Sound(sound, effects) => {
                let analysed = self.analyse(sound, effects, block.window.clone())?;
                analysed.iter().map(|view| resample(view, &times, 1.0)).collect()
            }
            &Source::Sketched { original, sketch, sketched, remaining, is_uneven } => {
                let (settings, stretch) = (self.plan.settings(), stretch(sketched));
                let blur = excess_blur_s(settings, stretch).abs() * f64::from(sketch.sample_rate());
                let margin = 3 * blur as i64;
                let span = block.window.start - margin..block.window.end + margin;
                let drawn = self.analyse(sketch, &[], span.clone())?;
                let sketches: Vec<_> =
                    sketched.iter().filter_map(|effect| effect.sketch()).collect();
                let trust = |time: &f64| -> f32 {
                    sketches.iter().map(|sketch| sketch.trust(*time, period)).product()
                };
                let trust: Vec<f32> = times.iter().map(trust).collect();
                let view = |(drawn, asked): (Coefficients, Coefficients)| {
                    let drawn = if is_uneven {
                        calibrated(drawn, &asked, settings, stretch)
                    } else {
                        drawn
                    };
                    let (drawn, mut view) =
                        (resample(&drawn, &times, 1.0)?, resample(&asked, &times, 1.0)?);
                    let pairs = view.values_mut().iter_mut().zip(drawn.values());
                    for ((asked, drawn), trust) in pairs.zip(trust.iter().cycle()) {
                        *asked += trust * (drawn - *asked);
                    }
                    resample(&self.transform(view, remaining, period)?, &times, 1.0)
                };
                drawn.into_iter().zip(self.analyse(original, sketched, span)?).map(view).collect()
            }
            Source::Table(views) => {
                let times: Vec<f64> = times.iter().map(within).collect();
                views.iter().map(|view| resample(view, &times, self.gain)).collect()
            }
            Source::Walk(views, order) => {
                let frame_rate = f64::from(self.plan.sample_rate()) / self.plan.hop() as f64;
                let step =
                    |time| ((within(time) * frame_rate).round() as usize).min(order.len() - 1);
                let times: Vec<f64> =
                    times.iter().map(|t| views[0].times()[order[step(t)]]).collect();
                views.iter().map(|view| resample(view, &times, self.gain)).collect()
            }
        }
    }

    fn times(&self, start: i64, samples: usize) -> Vec<f64> {
        let (hop, rate) = (self.plan.hop() as i64, f64::from(self.plan.sample_rate()));
        let frames = self.plan.frame_times(samples).len() as i64;
        (0..frames).map(|frame| (start + frame * hop) as f64 / rate).collect()
    }

    /// Scatters the part of the sound that bears on a span of the result, and applies the effects.
    fn analyse(
        &self,
        sound: &Sound,
        effects: &[&dyn Effect],
        span: Range<i64>,
    ) -> Result<Vec<Coefficients>> {
        let (hop, reach) = (self.plan.hop() as i64, self.plan.reach() as i64);
        let unstretched = |at: i64| (at as f64 * sound.len() as f64 / self.length as f64) as i64;
        let mut start = (unstretched(span.start) - reach).div_euclid(hop) * hop;
        let mut end = unstretched(span.end) + reach + hop;
        if !self.is_looped() {
            (start, end) = (start.max(0), end.min(sound.len() as i64));
        }
        let mut signal = sound.read(start..end)?.concat();
        scale(&mut signal, self.gain);
        let times = self.times(start, (end - start) as usize);
        let transform = |view: Coefficients| {
            let view = Coefficients::new(view.into_values(), self.plan.paths(), times.clone())?;
            self.transform(view, effects, sound.duration_s())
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
