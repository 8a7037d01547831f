//! Everything that decides a technique's features. A model stores it whole.

use crate::{Settings, Transform};
use serde::{Deserialize, Serialize};

/// What the classifier is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Features {
    /// Joint scattering in three bands that follow the register, and the scalogram's motion.
    #[default]
    Full,
    /// Joint scattering alone and in fixed bands, as in Wang et al. (2020).
    Paper,
    /// 40 MFCCs: the baseline.
    Mfcc,
    /// The movement of pitch, partials and level, which the built-in model and those adapted from
    /// it hear. No SVM is trained on it.
    Contour,
}

impl std::fmt::Display for Features {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(match self {
            Self::Full => "full",
            Self::Paper => "paper",
            Self::Mfcc => "mfcc",
            Self::Contour => "contour",
        })
    }
}

/// Which of the two spins is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Spin {
    /// The falling one: the technique only goes down.
    Falling,
    /// In each frame the stronger, which is also the event's direction.
    Directed,
    /// In each frame the stronger, for a technique with no known direction.
    Undirected,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    pub features: Features,
    pub spin: Spin,
    pub scattering: Settings,
    /// The scalogram in which motion is measured.
    pub scalogram: Settings,
    /// How much its change and its periodicity count against the scattering's means.
    pub motion_weights: [f32; 2],
    /// How many thirds of the rate–scale plane are kept.
    pub kept_thirds: usize,
}

impl Recipe {
    /// A technique's preset or, if it has none, settings that suit its events' median length.
    pub fn new(technique: &str, median_length_s: f64, features: Features) -> Self {
        let preset = |name| Settings::preset(name).expect("the technique presets exist");
        let (scattering, spin, motion_weights) = match technique {
            "acciaccatura" => (preset(technique), Spin::Falling, [3.0, 0.0]),
            "portamento" | "glissando" => (preset(technique), Spin::Directed, [2.0, 0.0]),
            _ => (for_length(preset("glissando"), median_length_s), Spin::Undirected, [1.0, 1.0]),
        };
        let scalogram = Settings {
            transform: Transform::Scalogram,
            window_s: 2048.0 / 44_100.0,
            hop_s: Some(512.0 / 44_100.0),
            ..scattering.clone()
        };
        // A vibrato is told from other movement by the rates that it lacks, too.
        let kept_thirds =
            if features == Features::Full && spin == Spin::Undirected { 2 } else { 1 };
        Self { features, spin, scattering, scalogram, motion_weights, kept_thirds }
    }
}

/// T is half an event, to the nearest octave of the presets' windows.
fn for_length(preset: Settings, length_s: f64) -> Settings {
    let octaves = (length_s / 2.0 / preset.window_s).log2().round().clamp(-3.0, 3.0);
    let window_s = preset.window_s * octaves.exp2();
    // Bands of a quarter tone turn even a shallow vibrato into a swing of amplitude.
    Settings { window_s, hop_s: Some(window_s / 4.0), frequencies_per_octave: 24, ..preset }
}
