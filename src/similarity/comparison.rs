//! The comparison of Lostanlen and others (2021): five kinds of feature under three metrics.

use super::{EvaluateOptions, FeatureKind, Features, Labels, Library, Method, Progress, evaluate};
use crate::{Device, Result, Settings};
use serde::Serialize;

/// One cell of the comparison.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct System {
    /// `joint`, `separable`, `joint-25ms`, `mfcc` or `mfcc-gram`.
    pub features: &'static str,
    /// No metric, LDA or LMNN.
    pub method: Method,
    /// As in [`Evaluation`](super::Evaluation).
    pub ap: f64,
    /// Its standard deviation over listeners.
    pub spread: f64,
}

/// Trains and scores every system, with the library's settings as far as they apply. The other
/// features are [computed from the recordings and kept](Library::with_features).
pub fn compare(
    library: &Library,
    labels: &Labels,
    options: &EvaluateOptions,
    device: &Device,
    progress: &mut dyn FnMut(Progress) -> bool,
) -> Result<Vec<System>> {
    let settings = &library.features().settings;
    let short = Settings { window_s: 0.025, hop_s: None, ..settings.clone() };
    let mut systems = Vec::new();
    for (name, kind, settings) in [
        ("joint", FeatureKind::Joint, settings),
        ("separable", FeatureKind::Separable, settings),
        ("joint-25ms", FeatureKind::Joint, &short),
        ("mfcc", FeatureKind::Mfcc, settings),
        ("mfcc-gram", FeatureKind::MfccGram, settings),
    ] {
        let library =
            library.with_features(&Features::new(kind, settings.clone()), device, progress)?;
        for method in [Method::None, Method::Lda, Method::Lmnn] {
            let mut options = options.clone();
            options.training.get_or_insert_default().metric.method = method;
            let scores = evaluate(&library, labels, None, &options, device, progress)?;
            systems.push(System { features: name, method, ap: scores.ap, spread: scores.spread });
        }
    }
    Ok(systems)
}
