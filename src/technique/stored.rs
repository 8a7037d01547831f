//! A model's file. Version 1 holds SVMs, and version 2 a network.

use super::{
    Model,
    classifier::{Classifier, Scaler, Summary},
    events::Smoothing,
    features::{Extractor, Recipe},
    model::Method,
    network::Network,
    svm::Svm,
};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const FORMAT: &str = "timbrel technique model";
const VERSION: u64 = 2;

#[derive(Deserialize)]
struct Heading {
    format: String,
    format_version: u64,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: String,
    format_version: u64,
    players: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    classifiers: Vec<StoredClassifier>,
    #[serde(skip_serializing_if = "Option::is_none")]
    network: Option<Box<Network>>,
}

/// In the lowest version that can hold it, so that older programs read what they can.
pub fn write(model: &Model) -> serde_json::Result<String> {
    let (format_version, classifiers, network) = match &model.method {
        Method::Classifiers(all) => (1, all.iter().map(StoredClassifier::of).collect(), None),
        Method::Network(network) => (2, Vec::new(), Some(network.clone())),
    };
    let (format, players) = (FORMAT.into(), model.players.clone());
    serde_json::to_string(&Stored { format, format_version, players, classifiers, network })
}

pub fn parse(bytes: &[u8]) -> Result<Model, String> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let heading = serde_json::from_slice::<Heading>(bytes).ok();
    let heading = heading.filter(|heading| heading.format == FORMAT);
    let version =
        heading.ok_or("this is not a technique model, or it is cut short")?.format_version;
    if version > VERSION {
        return Err(format!(
            "its format is version {version}, newer than the {VERSION} that this timbrel reads; \
             upgrade timbrel"
        ));
    }
    let damaged = |cause: String| format!("the model is damaged: {cause}");
    let stored: Stored = serde_json::from_slice(bytes).map_err(|why| damaged(why.to_string()))?;
    let method = match (version, stored.network) {
        (2, Some(network)) => network.check().map(|()| Method::Network(network)),
        (2, None) => Err("it has no network".into()),
        _ => restore(stored.classifiers).map(Method::Classifiers),
    };
    Ok(Model { method: method.map_err(damaged)?, players: stored.players })
}

fn restore(stored: Vec<StoredClassifier>) -> Result<Vec<Classifier>, String> {
    let classifiers = stored.into_iter().map(StoredClassifier::restore);
    let classifiers: Vec<_> = classifiers.collect::<Result<_, _>>()?;
    let mut rates: Vec<u32> = classifiers.iter().map(|one| one.extractor.sample_rate()).collect();
    rates.dedup();
    if rates.len() != 1 {
        return Err("it needs classifiers, all at one sample rate".into());
    }
    Ok(classifiers)
}

#[derive(Serialize, Deserialize)]
struct StoredClassifier {
    technique: String,
    recipe: Recipe,
    summary: Summary,
    smoothing: Smoothing,
    gamma: f64,
    bias: f64,
    scaler: Scaler,
    weights: Vec<f32>,
    /// Base64 of one signed byte for each feature of each support vector.
    vectors: String,
}

impl StoredClassifier {
    fn of(classifier: &Classifier) -> Self {
        Self {
            technique: classifier.technique.clone(),
            recipe: classifier.extractor.recipe().clone(),
            summary: classifier.summary.clone(),
            smoothing: classifier.smoothing,
            gamma: classifier.svm.gamma,
            bias: classifier.svm.bias,
            scaler: classifier.scaler.clone(),
            weights: classifier.svm.weights.clone(),
            vectors: STANDARD.encode(classifier.scaler.encode(&classifier.svm.vectors)),
        }
    }

    fn restore(self) -> Result<Classifier, String> {
        let extractor = Extractor::new(&self.recipe).map_err(|cause| cause.to_string())?;
        let codes = STANDARD.decode(&self.vectors).map_err(|cause| cause.to_string())?;
        let Self { technique, summary, smoothing, gamma, bias, scaler, weights, .. } = self;
        let width = scaler.columns.len();
        let lists = [&scaler.means, &scaler.deviations, &scaler.weights];
        if codes.is_empty()
            || codes.len() != width * weights.len()
            || lists.iter().any(|list| list.len() != width)
            || scaler.columns.iter().any(|&column| column >= extractor.width())
        {
            return Err(format!("the sizes of {technique:?} do not agree"));
        }
        let is_sane = |number: &f32| number.abs() < 1e12;
        if gamma <= 0.0 || !lists.into_iter().flatten().chain(&weights).all(is_sane) {
            return Err(format!("a number of {technique:?} is out of range"));
        }
        let svm = Svm { vectors: scaler.decode(&codes), weights, bias, gamma };
        Ok(Classifier {
            technique,
            extractor: Arc::new(extractor),
            scaler,
            svm,
            smoothing,
            summary,
        })
    }
}
