//! A set of classifiers, and its file.

use super::{
    Features,
    classifier::{Classifier, Scaler, Summary},
    dataset::technique_name,
    events::Smoothing,
    features::{Extractor, Recipe},
    svm::Svm,
};
use crate::formats::composed;
use crate::job::{Kind, Outputs};
use crate::{Error, Result};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};
use std::{fmt, fs::File, io::Read, path::Path, sync::Arc};

const FORMAT: &str = "timbrel technique model";
const VERSION: u64 = 1;
const LARGEST_FILE: u64 = 256 << 20;

/// Trained classifiers, one for each technique, with all the settings of their features.
#[derive(Clone)]
pub struct Model {
    /// At least one, and all at one sample rate.
    pub(super) classifiers: Vec<Classifier>,
    pub(super) players: Vec<String>,
}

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
    classifiers: Vec<StoredClassifier>,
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

impl Model {
    /// The built-in model of acciaccatura, glissando, portamento and vibrato. It was trained on
    /// synthetic sound alone.
    pub fn starter() -> Result<Self> {
        Self::parse(include_bytes!("starter.json"))
            .map_err(|why| Error::file("the starter model", why))
    }

    /// Reads what [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        let failed = |cause| Error::io(path, cause);
        let file = File::open(path).map_err(failed)?;
        if file.metadata().map_err(failed)?.len() > LARGEST_FILE {
            return Err(Error::file(path, "this is too large to be a technique model (256 MiB)"));
        }
        file.take(LARGEST_FILE).read_to_end(&mut bytes).map_err(failed)?;
        Self::parse(&bytes).map_err(|cause| Error::file(path, cause))
    }

    /// Writes the model as JSON. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let stored = Stored {
            format: FORMAT.into(),
            format_version: VERSION,
            players: self.players.clone(),
            classifiers: self.classifiers.iter().map(StoredClassifier::of).collect(),
        };
        let text = serde_json::to_string(&stored).map_err(|cause| Error::file(&path, cause))?;
        Outputs::default().claim(path, Kind::TechniqueModel)?.write(text + "\n")
    }

    /// The techniques that it finds, each with how it was trained.
    pub fn techniques(&self) -> impl Iterator<Item = (&str, &Summary)> {
        self.classifiers
            .iter()
            .map(|classifier| (classifier.technique.as_str(), &classifier.summary))
    }

    /// The players that it was trained on.
    pub fn players(&self) -> &[String] {
        &self.players
    }

    /// The kind of features that it uses.
    pub fn features(&self) -> Features {
        self.classifiers[0].extractor.recipe().features
    }

    /// Keeps only the named techniques, or all of them if none is named.
    pub fn only<S: AsRef<str>>(mut self, techniques: &[S]) -> Result<Self> {
        let wanted: Vec<String> =
            techniques.iter().map(|name| technique_name(name.as_ref())).collect();
        let known: Vec<&str> = self.techniques().map(|(name, _)| name).collect();
        if let Some(name) =
            wanted.iter().find(|name| !known.iter().any(|it| composed(it) == **name))
        {
            let known = known.join(", ");
            return Err(Error::Settings(format!("the model has no {name:?}; it has {known}")));
        }
        self.classifiers.retain(|classifier| {
            wanted.is_empty() || wanted.contains(&composed(&classifier.technique))
        });
        Ok(self)
    }

    pub(super) fn sample_rate(&self) -> u32 {
        self.classifiers[0].extractor.sample_rate()
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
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
        let stored: Stored =
            serde_json::from_slice(bytes).map_err(|why| damaged(why.to_string()))?;
        let classifiers = stored.classifiers.into_iter().map(StoredClassifier::restore);
        let classifiers: Vec<_> = classifiers.collect::<Result<_, _>>().map_err(damaged)?;
        let mut rates: Vec<u32> =
            classifiers.iter().map(|one| one.extractor.sample_rate()).collect();
        rates.dedup();
        if rates.len() != 1 {
            return Err(damaged("it needs classifiers, all at one sample rate".into()));
        }
        Ok(Self { classifiers, players: stored.players })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_map().entries(self.techniques()).finish()
    }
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
