//! Effects on vibrato and roughness.

use super::remap::{Axis, amplify, fastness, remap};
use super::{Effect, Recipe, Sketch, checked_factor};
use crate::synthesis::splicing::voice::Change;
use crate::{Coefficients, Error, Result};

const MAX_FACTOR: f64 = 4.0;
const FASTEST_BEAT_HZ: f64 = 150.0;

/// Speeds vibrato and tremolo up or slows them down, by a shift along the slow rates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VibratoRate(f64);

impl VibratoRate {
    /// Multiplies the rate by a factor from 1/4 to 4.
    pub fn new(factor: f64) -> Result<Self> {
        checked_factor("the vibrato's rate", factor, MAX_FACTOR).map(Self)
    }
}

impl Effect for VibratoRate {
    fn apply(&self, source: Coefficients, _duration_s: f64) -> Result<Coefficients> {
        // Fast rates are the beating of partials, which must go on agreeing with the pitch.
        Ok(remap(&source, Axis::Rate, |rate| rate / self.0.powf(1.0 - fastness(rate / 2.0))))
    }

    fn recipe(&self) -> Recipe {
        Recipe::resolving_rates()
    }

    fn sketch(&self) -> Option<Sketch> {
        Some(Sketch::voice(Change { vibrato_rate: self.0, ..Change::NONE }))
    }
}

/// Widens or narrows vibrato, by a gain on the slow modulations that travel along frequency.
///
/// A vibrato no wider than a band shows in these in proportion to its depth. Shifting them along
/// the scales instead asks for partials that no sound has, and tears them apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VibratoDepth(f64);

impl VibratoDepth {
    /// Deepens the vibrato for a factor above 1 and flattens it below, from 1/4 to 4.
    pub fn new(factor: f64) -> Result<Self> {
        checked_factor("the vibrato's depth", factor, MAX_FACTOR).map(Self)
    }
}

impl Effect for VibratoDepth {
    fn apply(&self, source: Coefficients, _duration_s: f64) -> Result<Coefficients> {
        if source.paths().iter().all(|path| path.order == 1 || path.scale_cpo == 0.0) {
            let cause = "the vibrato's depth needs scales: joint, separable or spiral scattering";
            return Err(Error::Settings(cause.into()));
        }
        Ok(amplify(source, |path| match path.order == 2 && path.scale_cpo != 0.0 {
            true => self.0.powf(1.0 - fastness(path.rate_hz)),
            false => 1.0,
        }))
    }

    fn recipe(&self) -> Recipe {
        Recipe::retouching()
    }

    fn sketch(&self) -> Option<Sketch> {
        Some(Sketch::voice(Change { vibrato_depth: self.0, ..Change::NONE }))
    }
}

/// Makes a sound rougher or smoother, by a shift along the rates under a fixed first order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Roughness(f64);

impl Roughness {
    /// Multiplies the rate of beating by a factor from 1/4 to 4.
    pub fn new(factor: f64) -> Result<Self> {
        checked_factor("the roughness", factor, MAX_FACTOR).map(Self)
    }
}

impl Effect for Roughness {
    fn apply(&self, source: Coefficients, _duration_s: f64) -> Result<Coefficients> {
        Ok(remap(&source, Axis::Rate, |rate| rate / self.0))
    }

    fn recipe(&self) -> Recipe {
        // Only a wide band holds fast beats.
        Recipe::at_resolution(4, 0.37, 1.0)
    }

    fn sketch(&self) -> Option<Sketch> {
        // Beating is a vibrato of the level, only faster.
        Some(Sketch::voice(Change {
            vibrato_rate: self.0,
            lowest_hz: FASTEST_BEAT_HZ,
            ..Change::NONE
        }))
    }
}
