//! A library: one vector for each note of some folders, in a single file.

mod builder;
mod export;
mod folders;
mod index;
mod journal;
mod measure;
mod merge;
mod other_features;
mod rows;
mod store;
mod tables;

pub use index::{IndexOptions, IndexReport};

use super::metadata::{Metadata, union};
use super::moments::Moment;
use super::tables::{Matcher, SolName};
use super::{Compression, Description, Features, Matrix};
use crate::audio::Span;
use crate::formats::composed;
use crate::job::staleness::Stamp;
use crate::{Error, Result, ScatteringPath};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use store::{Choices, Vectors};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

/// One recording in a [`Library`], or one segment of a long recording.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// Its path within the indexed folder, with `/` between the parts. Where two folders hold
    /// the same path, the folder's name goes in front, so that no two notes share one. A
    /// segment's times follow, as in `concert.flac@0:01:02.500..0:01:04.000`.
    pub path: String,
    /// How many bytes of `path` are that prefix.
    prefix: usize,
    folder: usize,
    stamp: Stamp,
    moment: Option<Moment>,
}

impl Note {
    /// The [path](Self::path) without a segment's times.
    pub fn recording(&self) -> &str {
        let parts = self.moment.and_then(|_| self.path.rsplit_once('@'));
        parts.map_or(&self.path, |(recording, _)| recording)
    }

    /// Where a segment starts and ends. `None` for a whole recording.
    pub fn span(&self) -> Option<Span> {
        self.moment?.span()
    }

    /// Whether these are two readings of much the same stretch of one recording.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        let moments = self.moment.zip(other.moment);
        moments.is_some_and(|(a, b)| a.overlaps(b)) && self.recording() == other.recording()
    }

    fn within_folder(&self) -> &str {
        &self.recording()[self.prefix..]
    }
}

/// What tells a sound in any library: its file's content, and its place in that.
fn sound_key(digest: u64, moment: Option<Moment>) -> u64 {
    moment.map_or(digest, |moment| xxh3_64_with_seed(moment.to_string().as_bytes(), digest))
}

/// An indexed collection of notes, numbered from 0 in order of path. The vectors stay on disk
/// until they are needed, and cloning is cheap.
#[derive(Clone, Debug)]
pub struct Library {
    contents: Arc<Contents>,
    /// What its vectors are. Only a [model](super::Model::prepare) asks for the full description.
    shown: Description,
}

#[derive(Debug)]
struct Contents {
    path: PathBuf,
    features: Features,
    paths: Vec<ScatteringPath>,
    folders: Vec<PathBuf>,
    notes: Vec<Note>,
    metadata: Metadata,
    compression: Compression,
    choices: Choices,
    vectors: Vectors,
    /// Absent from a library that was indexed without them.
    courses: Option<Vectors>,
}

impl Library {
    /// Opens what [`index`](Self::index) or [`merge`](Self::merge) wrote.
    pub fn open(path: &Path) -> Result<Self> {
        if !path.exists() && journal::path_for(path).exists() {
            return Err(Error::file(path, "indexing has not finished; run `timbrel index` again"));
        }
        Ok(Self { contents: Arc::new(store::read(path)?), shown: Description::Mean })
    }

    /// The library that a job is about to replace. An empty file stands for none.
    fn open_if_any(path: &Path) -> Result<Option<Self>> {
        path.metadata().is_ok_and(|file| file.len() > 0).then(|| Self::open(path)).transpose()
    }

    /// Writes a library of vectors that were computed elsewhere, one row for each of `files`,
    /// which are paths within `folder`. For the full description, each row goes on with the note's
    /// course.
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
        &self.contents.path
    }

    /// The number of notes.
    pub fn len(&self) -> usize {
        self.contents.notes.len()
    }

    /// Whether there are no notes, as in a shard that got none.
    pub fn is_empty(&self) -> bool {
        self.contents.notes.is_empty()
    }

    /// Every note.
    pub fn notes(&self) -> &[Note] {
        &self.contents.notes
    }

    /// The note with this [`Note::path`], whether its accents are joined to their letters or not.
    pub fn find(&self, path: &str) -> Option<usize> {
        let exactly =
            |path: &str| self.contents.notes.binary_search_by(|note| (*note.path).cmp(path)).ok();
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
        let note = &self.contents.notes[note];
        self.contents.folders[note.folder].join(note.within_folder())
    }

    /// What the vectors measure.
    pub fn features(&self) -> &Features {
        &self.contents.features
    }

    /// The path behind each value of a vector. Empty for MFCCs.
    pub fn paths(&self) -> &[ScatteringPath] {
        &self.contents.paths
    }

    /// [`Description::Full`] if it holds each note's course in time beside its vector.
    pub fn description(&self) -> Description {
        if self.contents.courses.is_some() { Description::Full } else { Description::Mean }
    }

    /// Whether it is searched under the [built-in metric](super::Model::builtin) unless another is
    /// asked for.
    pub fn prefers_builtin(&self) -> bool {
        let suits = || self.contents.courses.is_some() && *self.features() == Features::default();
        self.contents.choices.builtin.unwrap_or_else(suits)
    }

    /// The names of the metadata: a table's columns, the parts of SOL's file names, and `folder`.
    pub fn columns(&self) -> Vec<String> {
        let named = self.notes().iter().any(|note| SolName::parse(note.recording()).is_some());
        let derived = SolName::COLUMNS.iter().filter(|_| named).chain(&["folder"]);
        let derived: Vec<String> = derived.map(ToString::to_string).collect();
        union(self.contents.metadata.columns.iter().chain(&derived))
    }

    /// What is known of a note, by column.
    pub fn metadata(&self, note: usize) -> BTreeMap<String, String> {
        let stored = self.contents.metadata.columns.iter().map(String::as_str);
        let columns = stored.chain(SolName::COLUMNS).chain(["folder"]);
        columns.filter_map(|name| Some((name.into(), self.field(note, name)?.into()))).collect()
    }

    /// A note's instrument, mute and technique, as in `Vn+S-ord`, from its name or its metadata.
    /// A judgment of one note extends to its whole family.
    pub fn family(&self, note: usize) -> Option<String> {
        if let Some(name) = SolName::parse(self.contents.notes[note].recording()) {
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
        self.contents.metadata.get(note, column).or_else(|| {
            let (path, folder) =
                (self.contents.notes[note].recording(), self.contents.notes[note].folder);
            if column != "folder" {
                return SolName::parse(path)?.field(column);
            }
            let inner = path.rsplit_once('/').map(|(inner, _)| inner);
            inner.or_else(|| self.contents.folders[folder].file_name()?.to_str())
        })
    }

    /// What tells a note in any library: its content or, if it was never read, its name.
    pub(super) fn identity(&self, note: usize) -> u64 {
        match &self.contents.notes[note] {
            Note { path, stamp, .. } if stamp.digest == 0 => xxh3_64(path.as_bytes()),
            note => sound_key(note.stamp.digest, note.moment),
        }
    }

    /// The statistics of the library itself, for searching with no model.
    pub(super) fn compression(&self) -> &Compression {
        &self.contents.compression
    }
}
