//! What finds techniques: a network, or a classifier for each.

use super::{
    Features,
    classifier::{Classifier, Summary},
    contour,
    dataset::technique_name,
    network::{Network, STEP_S},
    stored,
};
use crate::formats::composed;
use crate::job::{Kind, Outputs};
use crate::{Error, Result};
use std::{fmt, fs::File, io::Read, path::Path};

const LARGEST_FILE: u64 = 256 << 20;

/// A trained detector of some techniques, with all the settings of its features.
#[derive(Clone)]
pub struct Model {
    pub(super) method: Method,
    pub(super) players: Vec<String>,
}

#[derive(Clone)]
pub(super) enum Method {
    /// Trained from nothing: at least one, and all at one sample rate.
    Classifiers(Vec<Classifier>),
    /// The built-in model, or one adapted from it.
    Network(Box<Network>),
}

impl Model {
    /// The built-in model of acciaccatura, flutter-tongue, glissando, portamento, tremolo, trill
    /// and vibrato. It was trained on phrases made from real notes and synthetic voices.
    pub fn starter() -> Result<Self> {
        stored::parse(include_bytes!("starter.json"))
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
        stored::parse(&bytes).map_err(|cause| Error::file(path, cause))
    }

    /// Writes the model as JSON. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let text = stored::write(self).map_err(|cause| Error::file(&path, cause))?;
        Outputs::default().claim(path, Kind::TechniqueModel)?.write(text + "\n")
    }

    /// The techniques that it finds, each with how it was trained.
    pub fn techniques(&self) -> impl Iterator<Item = (&str, &Summary)> {
        let techniques: Vec<_> = match &self.method {
            Method::Classifiers(all) => {
                all.iter().map(|it| (&*it.technique, &it.summary)).collect()
            }
            Method::Network(network) => {
                let reported = network.techniques.iter().filter(|it| it.reported);
                reported.map(|it| (&*it.name, &it.summary)).collect()
            }
        };
        techniques.into_iter()
    }

    /// The players that it was trained on or adapted to.
    pub fn players(&self) -> &[String] {
        &self.players
    }

    /// The kind of features that it uses.
    pub fn features(&self) -> Features {
        match &self.method {
            Method::Classifiers(all) => all[0].extractor.recipe().features,
            Method::Network(_) => Features::Contour,
        }
    }

    /// Keeps only the named techniques, or all of them if none is named. In the built-in model
    /// the others still compete, so that a trill does not turn into a vibrato.
    pub fn only<S: AsRef<str>>(self, techniques: &[S]) -> Result<Self> {
        let wanted: Vec<String> =
            techniques.iter().map(|name| technique_name(name.as_ref())).collect();
        let known: Vec<&str> = self.techniques().map(|(name, _)| name).collect();
        if let Some(name) =
            wanted.iter().find(|name| !known.iter().any(|it| composed(it) == **name))
        {
            let known = known.join(", ");
            return Err(Error::Settings(format!("the model has no {name:?}; it has {known}")));
        }
        Ok(self.keeping(|name| wanted.is_empty() || wanted.contains(&composed(name))))
    }

    /// At least one technique must be wanted.
    pub(super) fn keeping(mut self, is_wanted: impl Fn(&str) -> bool) -> Self {
        match &mut self.method {
            Method::Classifiers(all) => all.retain(|it| is_wanted(&it.technique)),
            Method::Network(network) => {
                network.techniques.iter_mut().for_each(|it| it.reported &= is_wanted(&it.name));
            }
        }
        self
    }

    pub(super) fn sample_rate(&self) -> u32 {
        match &self.method {
            Method::Classifiers(all) => all[0].extractor.sample_rate(),
            Method::Network(_) => contour::SAMPLE_RATE,
        }
    }

    /// The time between the decisions on its first technique.
    pub(super) fn hop_s(&self) -> f64 {
        match &self.method {
            Method::Classifiers(all) => all[0].extractor.hop_s(),
            Method::Network(_) => STEP_S,
        }
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_map().entries(self.techniques()).finish()
    }
}
