//! Effects on vibrato and roughness.

use super::remap::{Axis, fastness, remap};
use super::{Effect, Recipe, checked_factor};
use crate::{Coefficients, Result};

const MAX_FACTOR: f64 = 4.0;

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
        Recipe::resolving_partials()
    }
}

/// Widens or narrows vibrato, by a shift along the scales.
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
        Ok(remap(&source, Axis::Scale, |scale| scale * self.0))
    }

    fn recipe(&self) -> Recipe {
        Recipe::resolving_partials()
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
        let mut recipe = Recipe { keeps_loudness: true, ..Recipe::default() };
        recipe.settings.frequencies_per_octave = 4;
        recipe
    }
}
