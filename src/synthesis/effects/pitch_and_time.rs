//! The two halves of what a tape's speed does: pitch without time, and time without pitch.

use super::remap::{Axis, fastness, remap};
use super::{Effect, Recipe, Sketch, checked_factor};
use crate::synthesis::splicing::voice::Change;
use crate::{Coefficients, Error, Result};

const MAX_SEMITONES: f64 = 36.0;
const MAX_STRETCH: f64 = 16.0;

/// Shifts the pitch, and the beating of partials with it. Rhythm and vibrato stay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transpose {
    ratio: f64,
}

impl Transpose {
    /// Up by this many semitones, or down if negative: three octaves at most.
    pub fn new(semitones: f64) -> Result<Self> {
        if semitones.abs() <= MAX_SEMITONES {
            return Ok(Self { ratio: (semitones / 12.0).exp2() });
        }
        Err(Error::Settings(format!(
            "a transposition is at most {MAX_SEMITONES} semitones either way, not {semitones}"
        )))
    }
}

impl Effect for Transpose {
    fn apply(&self, source: Coefficients, _duration_s: f64) -> Result<Coefficients> {
        let shifted = remap(&source, Axis::Frequency, |frequency| frequency / self.ratio);
        Ok(remap(&shifted, Axis::Rate, |rate| rate / self.ratio.powf(fastness(rate))))
    }

    fn recipe(&self) -> Recipe {
        // Narrow bands and a short window: the first order itself follows each partial.
        let mut recipe = Recipe::at_resolution(24, 0.08, 0.0);
        recipe.settings.scale_span_oct = Some(0.125);
        recipe
    }

    fn sketch(&self) -> Option<Sketch> {
        Some(Sketch::voice(Change { pitch: self.ratio, ..Change::NONE }))
    }
}

/// Changes the length. Pitch stays, and attacks and vibrato keep their speed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch(f64);

impl Stretch {
    /// Multiplies the length by a factor from 1/16 to 16.
    pub fn new(factor: f64) -> Result<Self> {
        checked_factor("the stretch", factor, MAX_STRETCH).map(Self)
    }
}

impl Effect for Stretch {
    fn apply(&self, source: Coefficients, _duration_s: f64) -> Result<Coefficients> {
        let times = source.times().iter().map(|time| time * self.0).collect();
        Coefficients::new(source.values().to_vec(), source.paths(), times)
    }

    fn recipe(&self) -> Recipe {
        Recipe { stretch: self.0, ..Recipe::resolving_rates() }
    }

    fn sketch(&self) -> Option<Sketch> {
        Some(Sketch::voice(Change { length: self.0, ..Change::NONE }))
    }
}
