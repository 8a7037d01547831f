//! A library: one vector for each note of some folders, in a single file.

mod builder;
mod folders;
mod index;
mod journal;
mod measure;
mod merge;
mod other_features;
mod store;
mod tables;

pub use index::{IndexOptions, IndexReport};

use super::metadata::{Metadata, union};
use super::tables::{Matcher, SolName};
use super::{Compression, Features, Matrix};
use crate::formats::composed;
use crate::job::staleness::Stamp;
use crate::{Error, Result, ScatteringPath};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use store::Vectors;
use xxhash_rust::xxh3::xxh3_64;

/// One recording in a [`Library`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// Its path within the indexed folder, with `/` between the parts. Where two folders hold
    /// the same path, the folder's name goes in front, so that no two notes share one.
    pub path: String,
    /// How many bytes of `path` are that prefix.
    prefix: usize,
    folder: usize,
    stamp: Stamp,
}

impl Note {
    fn within_folder(&self) -> &str {
        &self.path[self.prefix..]
    }
}

/// An indexed collection of notes, numbered from 0 in order of path. The vectors stay on disk
/// until they are needed, and cloning is cheap.
#[derive(Clone, Debug)]
pub struct Library(Arc<Contents>);

#[derive(Debug)]
struct Contents {
    path: PathBuf,
    features: Features,
    paths: Vec<ScatteringPath>,
    folders: Vec<PathBuf>,
    notes: Vec<Note>,
    metadata: Metadata,
    compression: Compression,
    vectors: Vectors,
}

impl Library {
    /// Opens what [`index`](Self::index) or [`merge`](Self::merge) wrote.
    pub fn open(path: &Path) -> Result<Self> {
        if !path.exists() && journal::path_for(path).exists() {
            return Err(Error::file(path, "indexing has not finished; run `timbrel index` again"));
        }
        store::read(path).map(|contents| Self(Arc::new(contents)))
    }

    /// The library that a job is about to replace. An empty file stands for none.
    fn open_if_any(path: &Path) -> Result<Option<Self>> {
        path.metadata().is_ok_and(|file| file.len() > 0).then(|| Self::open(path)).transpose()
    }

    /// Writes a library of vectors that were computed elsewhere, one row for each of `files`,
    /// which are paths within `folder`.
    pub fn create(
        path: &Path,
        features: &Features,
        folder: &Path,
        files: &[String],
        vectors: &Matrix,
    ) -> Result<Self> {
        builder::from_vectors(path, features, folder, files, vectors)
    }

    /// The library's own file.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// The number of notes.
    pub fn len(&self) -> usize {
        self.0.notes.len()
    }

    /// Whether there are no notes, as in a shard that got none.
    pub fn is_empty(&self) -> bool {
        self.0.notes.is_empty()
    }

    /// Every note.
    pub fn notes(&self) -> &[Note] {
        &self.0.notes
    }

    /// The note with this [`Note::path`], whether its accents are joined to their letters or not.
    pub fn find(&self, path: &str) -> Option<usize> {
        let exactly =
            |path: &str| self.0.notes.binary_search_by(|note| (*note.path).cmp(path)).ok();
        exactly(path).or_else(|| {
            let path = Some(composed(path)).filter(|path| !path.is_ascii())?;
            exactly(&path).or_else(|| self.notes().iter().position(|it| composed(&it.path) == path))
        })
    }

    /// Where a note's recording is.
    ///
    /// # Panics
    /// If there is no such note, as do [`metadata`](Self::metadata) and [`family`](Self::family).
    pub fn file(&self, note: usize) -> PathBuf {
        let note = &self.0.notes[note];
        self.0.folders[note.folder].join(note.within_folder())
    }

    /// What the vectors measure.
    pub fn features(&self) -> &Features {
        &self.0.features
    }

    /// The path behind each value of a vector. Empty for MFCCs.
    pub fn paths(&self) -> &[ScatteringPath] {
        &self.0.paths
    }

    /// A note's features, averaged over time and not yet compressed.
    pub fn vector(&self, note: usize) -> Result<Vec<f32>> {
        self.vectors(&[note]).map(Matrix::into_values)
    }

    /// The same for several notes, one row each.
    pub fn vectors(&self, notes: &[usize]) -> Result<Matrix> {
        let mut values = vec![0.0; notes.len() * self.width()];
        for (&note, row) in notes.iter().zip(values.chunks_mut(self.width())) {
            if note >= self.len() {
                return Err(Error::Settings(format!(
                    "there is no note {note} among {}",
                    self.len()
                )));
            }
            self.read_rows(note, row)?;
        }
        Matrix::new(values, notes.len(), self.width()).map_err(|error| error.in_file(self.path()))
    }

    /// The names of the metadata: a table's columns, the parts of SOL's file names, and `folder`.
    pub fn columns(&self) -> Vec<String> {
        let named = self.notes().iter().any(|note| SolName::parse(&note.path).is_some());
        let derived = SolName::COLUMNS.iter().filter(|_| named).chain(&["folder"]);
        let derived: Vec<String> = derived.map(ToString::to_string).collect();
        union(self.0.metadata.columns.iter().chain(&derived))
    }

    /// What is known of a note, by column.
    pub fn metadata(&self, note: usize) -> BTreeMap<String, String> {
        let stored = self.0.metadata.columns.iter().map(String::as_str);
        let columns = stored.chain(SolName::COLUMNS).chain(["folder"]);
        columns.filter_map(|name| Some((name.into(), self.field(note, name)?.into()))).collect()
    }

    /// A note's instrument, mute and technique, as in `Vn+S-ord`, from its name or its metadata.
    /// A judgment of one note extends to its whole family.
    pub fn family(&self, note: usize) -> Option<String> {
        if let Some(name) = SolName::parse(&self.0.notes[note].path) {
            return Some(composed(name.family));
        }
        let mute = self.field(note, "mute").map(|mute| format!("+{mute}")).unwrap_or_default();
        let (instrument, technique) =
            (self.field(note, "instrument")?, self.field(note, "technique")?);
        Some(composed(&format!("{instrument}{mute}-{technique}")))
    }

    /// Finds notes by the names that people give them.
    pub(crate) fn matcher(&self) -> Matcher<'_> {
        Matcher::new(self.notes().iter().map(|note| &*note.path).collect(), |note| self.file(note))
    }

    pub(super) fn field(&self, note: usize, column: &str) -> Option<&str> {
        self.0.metadata.get(note, column).or_else(|| {
            let Note { path, folder, .. } = &self.0.notes[note];
            if column != "folder" {
                return SolName::parse(path)?.field(column);
            }
            let inner = path.rsplit_once('/').map(|(inner, _)| inner);
            inner.or_else(|| self.0.folders[*folder].file_name()?.to_str())
        })
    }

    /// What tells a note in any library: its content or, if it was never read, its name.
    pub(super) fn identity(&self, note: usize) -> u64 {
        match &self.0.notes[note] {
            Note { path, stamp, .. } if stamp.digest == 0 => xxh3_64(path.as_bytes()),
            note => note.stamp.digest,
        }
    }

    /// The length of a vector.
    pub(super) fn width(&self) -> usize {
        self.0.compression.mean.len()
    }

    /// The statistics of the library itself, for searching with no model.
    pub(super) fn compression(&self) -> &Compression {
        &self.0.compression
    }

    /// Fills `rows` with the vectors of consecutive notes.
    pub(super) fn read_rows(&self, first: usize, rows: &mut [f32]) -> Result<()> {
        let read = self.0.vectors.read(first * self.width(), rows);
        read.map_err(|cause| Error::io(self.path(), cause))
    }
}
