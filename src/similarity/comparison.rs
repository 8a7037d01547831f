//! The comparison of Lostanlen and others (2021): five kinds of feature under three metrics.

use super::{EvaluateOptions, Evaluation, FeatureKind, Features, Labels, Library, Method};
use crate::job::Task;
use crate::{Result, Settings};
use serde::Serialize;

/// One cell of the comparison.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct System {
    /// `joint`, `separable`, `joint-25ms`, `mfcc` or `mfcc-gram`.
    pub features: &'static str,
    /// No metric, LDA or LMNN.
    pub method: Method,
    /// As in [`Evaluation`].
    pub ap: f64,
    /// Its standard deviation over listeners.
    pub spread: f64,
}

impl System {
    /// Trains and scores every system, with the library's settings as far as they apply. The other
    /// features are [computed from the recordings and kept](Library::with_features).
    pub fn compare(
        library: &Library,
        labels: &Labels,
        options: &EvaluateOptions,
        task: &Task,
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
            let description =
                options.training.as_ref().map(|it| it.description).unwrap_or_default();
            let library =
                library.under(&Features::new(kind, settings.clone()), description, task)?;
            for method in [Method::None, Method::Lda, Method::Lmnn] {
                let mut options = options.clone();
                options.training.get_or_insert_default().metric.method = method;
                let scores = Evaluation::of(&library, labels, None, &options, task)?;
                systems.push(System {
                    features: name,
                    method,
                    ap: scores.ap,
                    spread: scores.spread,
                });
            }
        }
        Ok(systems)
    }
}
