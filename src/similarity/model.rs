//! A trained metric with all that it needs: the features, their compression, and the matrix.

use super::metadata::Metadata;
use super::{Compression, Description, Features, Library, Matrix, Method};
use crate::formats::{NpzReader, NpzWriter};
use crate::job::{Kind, Outputs, Task};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::Arc;

const VERSION: u32 = 1;
/// The version of the member `description`, which only a model of the full description has.
const DESCRIPTION_VERSION: u32 = 1;

/// How a [`Model`] came about.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Training {
    /// How the metric was learnt from groups. Graded pairs have a method of their own.
    pub method: Method,
    /// The notes that it saw.
    pub notes: usize,
    /// Their clusters, or 0 for graded pairs.
    pub clusters: usize,
    /// The steps of descent that it took.
    pub steps: usize,
    /// The score on notes held out while choosing when to stop: AP@5, or for graded pairs the
    /// rank correlation. `None` if nothing was held out.
    pub validation: Option<f64>,
    /// After end-to-end training, that score with the front end as it was before.
    pub validation_untuned: Option<f64>,
    /// The column whose `train` rows it was confined to.
    pub split: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Header {
    features: Features,
    training: Training,
}

#[derive(Serialize, Deserialize)]
struct Described {
    description: Description,
}

/// The columns of the training labels that the library lacked, so that a search can use them.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Annotations {
    /// In order.
    pub files: Vec<String>,
    pub metadata: Metadata,
}

impl Annotations {
    pub fn get(&self, file: &String, column: &str) -> Option<&str> {
        self.metadata.get(self.files.binary_search(file).ok()?, column)
    }
}

/// What [`Model::train`] makes. It suits any library with the same features.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(super) features: Features,
    pub(super) description: Description,
    pub(super) compression: Compression,
    pub(super) components: Option<Arc<Matrix>>,
    pub(super) training: Training,
    pub(super) annotations: Arc<Annotations>,
    /// The [identities](Library::identity) of the training notes, in order. A file may lack them.
    pub(super) trained_on: Arc<[u64]>,
}

impl Model {
    /// Reads what [`save`](Self::save) wrote.
    pub fn open(path: &Path) -> Result<Self> {
        let mut archive = super::open_archive(path, "model", "timbrel train")?;
        let Header { features, training } = archive.json("model", VERSION)?;
        let description = match archive.has("description") {
            true => archive.json::<Described>("description", DESCRIPTION_VERSION)?.description,
            false => Description::Mean,
        };
        let compression = Compression::read(&mut archive, description)?;
        let components = read_components(&mut archive, compression.mean.len())?.map(Arc::new);
        let files = archive.strings("files")?;
        let metadata = Metadata::read(&mut archive, files.len())?;
        let annotations = Arc::new(Annotations { files, metadata });
        let trained_on = archive.has("trained_on").then(|| archive.vector("trained_on"));
        let trained_on = trained_on.transpose()?.unwrap_or_default().into();
        Ok(Self {
            features,
            description,
            compression,
            components,
            training,
            annotations,
            trained_on,
        })
    }

    /// The model that a user names: a file, or the word `builtin` or `none`. With no name it is
    /// what the library [prefers](Library::prefers_builtin). `None` is the plain distance.
    pub fn named(name: Option<&Path>, library: &Library) -> Result<Option<Self>> {
        let Some(name) = name else {
            return library.prefers_builtin().then(|| Self::builtin(library)).transpose();
        };
        match name.to_str().filter(|_| !name.is_file()) {
            Some("none") => Ok(None),
            Some("builtin") => Self::builtin(library).map(Some),
            _ => Self::open(name).map(Some),
        }
    }

    /// Writes the model, all at once, as an `.npz` archive.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut archive = NpzWriter::create(Outputs::default().claim(path, Kind::Model)?)?;
        let header = Header { features: self.features.clone(), training: self.training.clone() };
        archive.json("model", VERSION, &header)?;
        if self.description != Description::Mean {
            let described = Described { description: self.description };
            archive.json("description", DESCRIPTION_VERSION, &described)?;
        }
        self.compression.write(&mut archive)?;
        if let Some(matrix) = &self.components {
            archive.array("components", &[matrix.rows(), matrix.columns()], matrix.values())?;
        }
        let Annotations { files, metadata } = &*self.annotations;
        archive.strings("files", files)?;
        metadata.write(&mut archive, files.len())?;
        archive.vector("trained_on", &self.trained_on)?;
        archive.commit()
    }

    /// The features that it takes.
    pub fn features(&self) -> &Features {
        &self.features
    }

    /// How much it takes of a note.
    pub fn description(&self) -> Description {
        self.description
    }

    /// The first stage: the logarithm and standardisation.
    pub fn compression(&self) -> &Compression {
        &self.compression
    }

    /// The second stage, L, with a column for each feature. `None` is the identity.
    pub fn components(&self) -> Option<&Matrix> {
        self.components.as_deref()
    }

    /// How it was trained.
    pub fn summary(&self) -> &Training {
        &self.training
    }

    /// Refuses a library with other features, and gives the one whose vectors this model takes:
    /// the same, or after end-to-end training its [notes under the tuned wavelets](Library::with_features).
    pub(super) fn prepared(&self, library: &Library, task: &Task) -> Result<Library> {
        let ours = self.compression.mean.len() - self.description.extra_width();
        let theirs = library.means();
        let widths = || (ours != theirs).then(|| format!("{ours} values against {theirs}"));
        if let Some(how) = self.features.difference(library.features()).or_else(widths) {
            let cause =
                format!("the model was made with other features than this library's: {how}");
            return Err(Error::file(library.path(), cause));
        }
        library.under(&self.features, self.description, task)
    }

    /// No metric: the library's own compression and nothing more.
    pub(super) fn untrained(library: &Library) -> Self {
        Self {
            features: library.features().clone(),
            description: Description::Mean,
            compression: library.compression().clone(),
            components: None,
            training: Training { method: Method::None, ..Training::default() },
            annotations: Arc::default(),
            trained_on: Arc::default(),
        }
    }

    /// Notes of a [prepared](Self::prepared) library in the metric's space.
    pub(super) fn embed(&self, library: &Library, notes: &[usize]) -> Result<Matrix> {
        let rank = self.components().map_or(library.width(), Matrix::rows);
        let mut values = Vec::with_capacity(notes.len() * rank);
        for block in notes.chunks(4096) {
            let points = self.compression.applied(library.vectors(block)?);
            let projected = self.components().map(|components| points.project(components));
            values.extend(projected.unwrap_or(points).into_values());
        }
        Ok(Matrix::from_rows(values, rank))
    }
}

fn read_components(archive: &mut NpzReader, width: usize) -> Result<Option<Matrix>> {
    if !archive.has("components") {
        return Ok(None);
    }
    let array = archive.array("components")?;
    let rank = array.shape.first().map_or(1, |&rank| rank.max(1));
    Matrix::new(array.values, rank, width).map(Some).map_err(|error| error.in_file(archive.path()))
}
