//! Effects: functions from coefficients to coefficients, whose result the descent turns into sound.
//!
//! A closure on the coefficients is already an effect:
//!
//! ```
//! use timbrel::Coefficients;
//! use timbrel::synthesis::effects::Effect;
//!
//! let halve = |sound: &mut Coefficients| sound.values_mut().iter_mut().for_each(|v| *v *= 0.5);
//! let effects: [&dyn Effect; 1] = [&halve];
//! ```

mod chirps;
mod curve;
mod gain;
mod modulation;
mod pitch_and_time;
mod remap;
pub(super) mod sketch;

pub use chirps::InvertChirps;
pub use curve::Curve;
pub use gain::Gain;
pub use modulation::{Roughness, VibratoDepth, VibratoRate};
pub use pitch_and_time::{Stretch, Transpose};
pub use sketch::Sketch;

use crate::{Coefficients, Error, Result, Settings};

/// A change to the coefficients of a sound.
pub trait Effect {
    /// Changes a run of frames of one channel, or of one mix of channels. The paths must stay.
    ///
    /// A long piece comes in overlapping runs, whose times count from its first sample.
    /// `duration_s` is the length of the whole. The values have been scaled by an unknown factor.
    fn apply(&self, coefficients: Coefficients, duration_s: f64) -> Result<Coefficients>;

    /// The conditions under which the effect works.
    fn recipe(&self) -> Recipe {
        Recipe::default()
    }

    /// How to do the effect roughly on the waveform. The descent then starts from that, and takes
    /// from [`Effect::apply`] only the level of each region over time. Only the built-in effects
    /// have sketches; a wrapper passes one on unless it changes what the effect does.
    fn sketch(&self) -> Option<Sketch> {
        None
    }
}

impl<F: Fn(&mut Coefficients)> Effect for F {
    fn apply(&self, mut coefficients: Coefficients, _duration_s: f64) -> Result<Coefficients> {
        self(&mut coefficients);
        Ok(coefficients)
    }
}

/// Where the descent begins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// Noise, for targets that the source could only reach by being taken apart.
    #[default]
    Noise,
    /// The source, which keeps the detail that the coefficients leave open.
    Source,
}

/// How an [`Effect`] is to be run. Start from [`Recipe::default`] and assign to the fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recipe {
    /// The transform; by default the `metamer` preset.
    pub settings: Settings,
    /// Where the descent begins.
    pub start: Start,
    /// Whether the result is brought back to the source's level.
    pub keeps_loudness: bool,
    /// The factor by which the effect multiplies the frames' times, and so the length.
    pub stretch: f64,
}

impl Default for Recipe {
    fn default() -> Self {
        let settings = Settings::preset("metamer").expect("the preset is built in");
        Self { settings, start: Start::Noise, keeps_loudness: false, stretch: 1.0 }
    }
}

impl Recipe {
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        self.settings == other.settings && self.start == other.start
    }

    pub(super) fn followed_by(self, next: Self) -> Self {
        let keeps_loudness = self.keeps_loudness && next.keeps_loudness;
        Self { keeps_loudness, stretch: self.stretch * next.stretch, ..self }
    }

    /// The recipe of the built-in effects, with their own resolution: Q1, T and F.
    fn at_resolution(frequencies_per_octave: u32, window_s: f64, transposition_oct: f64) -> Self {
        let usual = Self::default();
        let settings =
            Settings { frequencies_per_octave, window_s, transposition_oct, ..usual.settings };
        Self { settings, keeps_loudness: true, ..usual }
    }

    /// Rebuilds each partial's vibrato from its rate. With fewer rates to the octave, or a window
    /// of fewer periods, the vibrato comes out as a random flutter.
    fn resolving_rates() -> Self {
        let mut recipe = Self::at_resolution(12, 0.65, 0.0);
        recipe.settings.rates_per_octave = 4;
        recipe.settings.scale_span_oct = Some(0.25);
        recipe
    }

    /// Raises or lowers what is there already, so the source is the best start.
    fn retouching() -> Self {
        let mut recipe = Self { start: Start::Source, ..Self::at_resolution(12, 0.37, 0.25) };
        recipe.settings.scale_span_oct = Some(1.0);
        recipe
    }
}

/// Checks that a factor lies between `1 / limit` and `limit`.
fn checked_factor(name: &str, factor: f64, limit: f64) -> Result<f64> {
    if (limit.recip()..=limit).contains(&factor) {
        return Ok(factor);
    }
    Err(Error::Settings(format!("{name} is a factor from 1/{limit} to {limit}, not {factor}")))
}
