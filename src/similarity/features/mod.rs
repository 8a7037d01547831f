//! What is measured of a note: one vector averaged over its length, and its course in time.

pub(super) mod course;
mod extractor;
mod note;
mod offset;
pub(super) mod pooling;

pub(super) use extractor::Extractor;
pub(super) use note::{SILENT, read_note, trimmed};

use crate::{Settings, Transform};
use serde::{Deserialize, Serialize};

/// The kinds of feature that a library can hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FeatureKind {
    /// Joint time–frequency scattering.
    #[default]
    Joint,
    /// Scattering along time and then along frequency.
    Separable,
    /// Scattering along time alone.
    Time,
    /// Joint scattering that also filters across octaves.
    Spiral,
    /// Wavelet amplitudes alone.
    Scalogram,
    /// 40 mel-frequency cepstral coefficients.
    Mfcc,
    /// Those, and the means of their 820 products in pairs.
    MfccGram,
}

named!(
    FeatureKind,
    "kind of feature",
    Joint = "joint",
    Separable = "separable",
    Time = "time",
    Spiral = "spiral",
    Scalogram = "scalogram",
    Mfcc = "mfcc",
    MfccGram = "mfcc-gram",
);

impl FeatureKind {
    /// The transform behind this kind, or `None` for MFCCs.
    pub fn transform(self) -> Option<Transform> {
        match self {
            Self::Joint => Some(Transform::Joint),
            Self::Separable => Some(Transform::Separable),
            Self::Time => Some(Transform::Time),
            Self::Spiral => Some(Transform::Spiral),
            Self::Scalogram => Some(Transform::Scalogram),
            Self::Mfcc | Self::MfccGram => None,
        }
    }
}

/// How much is said of a note.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Description {
    /// The mean of each feature over time.
    #[default]
    Mean,
    /// Those means with the note's level taken out, and then its course in time: how its spectrum
    /// and its envelope begin, go on and end.
    Full,
}

named!(Description, "description", Mean = "mean", Full = "full");

impl Description {
    /// The values that follow the means.
    pub(super) fn extra_width(self) -> usize {
        if self == Self::Full { course::WIDTH } else { 0 }
    }
}

/// Fills a row of the full description: `means` ÷ level, then `course`. MFCCs are logarithms
/// already, and stay as they are.
pub(super) fn describe_fully(row: &mut [f32], features: &Features, means: &[f32], course: &[f32]) {
    let gain = features.kind.transform().map_or(1.0, |_| course::level(course).recip());
    let (first, second) = row.split_at_mut(means.len());
    first.iter_mut().zip(means).for_each(|(value, mean)| *value = gain * mean);
    second.copy_from_slice(course);
}

/// How end-to-end training has changed the first-order wavelets, and the pooling over time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tuning {
    /// The move of each centre frequency, lowest first, in the wavelet's own standard deviations.
    pub shift: Vec<f32>,
    /// The factor on each bandwidth.
    pub width: Vec<f32>,
    /// For each path, the a with which its frames are weighed by exp(a·u), as u runs from 0 to 1
    /// over the note. Empty for the plain mean.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pooling: Vec<f32>,
}

/// Everything that decides a note's vector. Vectors compare only if this is equal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Features {
    /// The kind of feature.
    pub kind: FeatureKind,
    /// The transform's settings. MFCCs use only the sample rate.
    pub settings: Settings,
    /// Present only after end-to-end training.
    pub tuning: Option<Tuning>,
}

impl Features {
    /// Features of a kind, which overrides the transform in `settings`.
    pub fn new(kind: FeatureKind, settings: Settings) -> Self {
        let settings = match kind.transform() {
            Some(transform) => Settings { transform, ..settings },
            None => Settings { sample_rate_hz: settings.sample_rate_hz, ..Settings::default() },
        };
        Self { kind, settings, tuning: None }
    }

    /// How these differ from `other`, tuning aside, as in `window_s 0.5 against 1.0`.
    pub(super) fn difference(&self, other: &Self) -> Option<String> {
        if self.kind != other.kind {
            return Some(format!("{} against {}", self.kind, other.kind));
        }
        let [ours, theirs] = [self, other].map(|side| serde_json::json!(side.settings));
        let differing = ours.as_object()?.iter().filter(|(name, value)| theirs[name] != **value);
        let parts: Vec<String> = differing
            .map(|(name, value)| format!("{name} {value} against {}", theirs[name]))
            .collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }

    /// The ε of the logarithm, which signed features skip.
    pub(super) fn epsilon(&self, epsilon: f32) -> Option<f32> {
        self.kind.transform().map(|_| epsilon)
    }
}
