//! What a user asks of the transform, in seconds, hertz and octaves.

use super::Kymatio;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// The member of the scattering family to compute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Transform {
    /// Joint time–frequency scattering, which tells rising from falling.
    #[default]
    Joint,
    /// Scattering along time and then along frequency, with no spin.
    Separable,
    /// Scattering along time alone. `transposition_oct` does not apply.
    Time,
    /// The first order of time scattering: wavelet amplitudes averaged over the window.
    Scalogram,
    /// Joint scattering that also filters across octaves at fixed chroma.
    Spiral,
}

impl Transform {
    const NAMES: [(Self, &str); 5] = [
        (Self::Joint, "joint"),
        (Self::Separable, "separable"),
        (Self::Time, "time"),
        (Self::Scalogram, "scalogram"),
        (Self::Spiral, "spiral"),
    ];
}

/// What lies beyond the ends of a signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Padding {
    /// Silence.
    #[default]
    Zero,
    /// The signal's mirror image, in which a chirp turns round.
    Reflect,
    /// The signal again, for loops.
    Wrap,
}

impl Padding {
    const NAMES: [(Self, &str); 3] =
        [(Self::Zero, "zero"), (Self::Reflect, "reflect"), (Self::Wrap, "wrap")];
}

macro_rules! by_name {
    ($kind:ty, $noun:literal) => {
        impl FromStr for $kind {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                let found = Self::NAMES.iter().find(|(_, name)| *name == text);
                found.map(|(value, _)| *value).ok_or_else(|| {
                    let names = Self::NAMES.map(|(_, name)| name).join(", ");
                    Error::Settings(format!("there is no {} {text:?}; choose from {names}", $noun))
                })
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                let found = Self::NAMES.iter().find(|(value, _)| value == self);
                out.pad(found.map_or("", |(_, name)| name))
            }
        }
    };
}
by_name!(Transform, "transform");
by_name!(Padding, "padding");

/// The settings of a transform. Start from [`Settings::default`] (the `timbre` preset) or
/// [`Settings::preset`] and assign to the fields; [`Plan::new`](crate::Plan::new) checks them.
///
/// ```
/// let mut settings = timbrel::Settings::preset("timbre")?;
/// settings.window_s = 0.25;
/// settings.max_rate_hz = Some(50.0);
/// assert!(timbrel::Plan::new(&settings, 44_100).is_ok());
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Joint, separable, time or spiral scattering, or the scalogram.
    pub transform: Transform,
    /// The rate to which recordings are resampled, or `None` to keep each one's own.
    pub sample_rate_hz: Option<u32>,
    /// T: the equivalent width of the average over time.
    pub window_s: f64,
    /// The distance between frames, rounded to whole samples. `None` is half the window.
    pub hop_s: Option<f64>,
    /// F: the equivalent width of the average along frequency, or 0 for none.
    pub transposition_oct: f64,
    /// Q1: first-order wavelets per octave.
    pub frequencies_per_octave: u32,
    /// Q2: modulation rates per octave.
    pub rates_per_octave: u32,
    /// Qfr: modulation scales per octave.
    pub scales_per_octave: u32,
    /// The lowest frequency analysed.
    pub min_frequency_hz: f64,
    /// The highest frequency analysed. `None`, or a value past it, is the Nyquist frequency.
    pub max_frequency_hz: Option<f64>,
    /// The highest modulation rate. A band never gets rates above twice its own width.
    pub max_rate_hz: Option<f64>,
    /// The highest modulation scale, in cycles per octave. It never passes Q1/2.
    pub max_scale_cpo: Option<f64>,
    /// The width of the low-pass that stands for scale 0, which also sets the lowest scale.
    /// `None` is `transposition_oct`, or one octave where that is 0.
    pub scale_span_oct: Option<f64>,
    /// What lies beyond the signal's ends.
    pub padding: Padding,
    /// Kymatio's arguments. They select its convention, in which no other field applies.
    pub kymatio: Option<Kymatio>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            transform: Transform::Joint,
            sample_rate_hz: Some(44_100),
            window_s: 1.0,
            hop_s: None,
            transposition_oct: 2.0,
            frequencies_per_octave: 12,
            rates_per_octave: 1,
            scales_per_octave: 1,
            min_frequency_hz: 30.0,
            max_frequency_hz: Some(16_000.0),
            max_rate_hz: None,
            max_scale_cpo: None,
            scale_span_oct: None,
            padding: Padding::Zero,
            kymatio: None,
        }
    }
}

impl Settings {
    /// The names that [`Settings::preset`] knows.
    pub const PRESETS: &[&str] = &["timbre", "metamer", "acciaccatura", "portamento", "glissando"];

    /// The settings for a task, by name.
    pub fn preset(name: &str) -> Result<Self> {
        let technique = |samples: f64, frequencies_per_octave| Self {
            window_s: samples / 44_100.0,
            hop_s: Some(samples / 44_100.0 / 4.0),
            frequencies_per_octave,
            rates_per_octave: 2,
            scales_per_octave: 2,
            min_frequency_hz: 100.0,
            max_frequency_hz: Some(8_000.0),
            max_rate_hz: Some(50.0),
            sample_rate_hz: Some(22_050),
            ..Self::default()
        };
        match name {
            "timbre" => Ok(Self::default()),
            "metamer" => Ok(Self {
                sample_rate_hz: None,
                window_s: 0.37,
                transposition_oct: 1.0,
                min_frequency_hz: 8.0,
                max_frequency_hz: None,
                ..Self::default()
            }),
            "acciaccatura" => Ok(technique(4096.0, 12)),
            "portamento" => Ok(technique(32_768.0, 16)),
            "glissando" => Ok(technique(16_384.0, 12)),
            _ => Err(Error::Settings(format!(
                "there is no preset {name:?}; choose from {}",
                Self::PRESETS.join(", ")
            ))),
        }
    }

    /// The rate at which a recording sampled at `file_rate` is analysed.
    pub fn analysis_rate(&self, file_rate: u32) -> u32 {
        self.sample_rate_hz.filter(|_| self.kymatio.is_none()).unwrap_or(file_rate)
    }
}

impl From<Kymatio> for Settings {
    fn from(arguments: Kymatio) -> Self {
        Self { kymatio: Some(arguments), sample_rate_hz: None, ..Self::default() }
    }
}
