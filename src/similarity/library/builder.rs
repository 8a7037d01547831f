//! A library in the making: notes gathered from folders and from other libraries.

use super::folders::absolute;
use super::store::{self, Catalogue};
use super::{Library, Note, Stamp};
use crate::similarity::features::Extractor;
use crate::similarity::metadata::{Metadata, union};
use crate::similarity::{Compression, Features, Matrix};
use crate::{Error, Result, ScatteringPath};
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The library's own medians come from at most this many notes, evenly spread.
const STATISTICS_NOTES: usize = 20_000;

/// Where a note's vector is to be had.
#[derive(Clone)]
pub(super) enum Source {
    Stored(Library, usize),
    Fresh(Arc<[f32]>),
}

impl Source {
    fn vector(&self) -> Result<Vec<f32>> {
        match self {
            Self::Stored(library, note) => library.vector(*note),
            Self::Fresh(vector) => Ok(vector.to_vec()),
        }
    }
}

pub(super) struct Entry {
    pub stamp: Stamp,
    pub source: Source,
    /// The note whose metadata this one inherits.
    pub described_by: Option<(Library, usize)>,
}

impl Entry {
    pub fn stored(library: &Library, note: usize) -> Self {
        Self {
            stamp: library.notes()[note].stamp,
            source: Source::Stored(library.clone(), note),
            described_by: Some((library.clone(), note)),
        }
    }
}

/// A folder, and a path within it.
pub(super) type Place = (PathBuf, String);

impl Library {
    pub(super) fn place(&self, note: usize) -> Place {
        let note = &self.notes()[note];
        (self.0.folders[note.folder].clone(), note.within_folder().into())
    }
}

pub(super) struct Builder {
    pub features: Features,
    paths: Vec<ScatteringPath>,
    width: usize,
    pub entries: BTreeMap<Place, Entry>,
}

/// The notes of a [`Builder`] in their final order and with their final names.
pub(super) struct Listing {
    pub folders: Vec<PathBuf>,
    pub notes: Vec<Note>,
    pub metadata: Metadata,
    sources: Vec<Source>,
}

impl Builder {
    pub fn new(features: &Features, extractor: &Extractor) -> Self {
        let (paths, width) = (extractor.paths().to_vec(), extractor.width());
        Self { features: features.clone(), paths, width, entries: BTreeMap::new() }
    }

    pub fn list(&self) -> Listing {
        let mut folders: Vec<PathBuf> = self.entries.keys().map(|place| place.0.clone()).collect();
        folders.dedup();
        let names = unique_names(&Vec::from_iter(self.entries.keys()));
        let mut named: Vec<_> = names.into_iter().zip(&self.entries).collect();
        named.sort_by(|a, b| a.0.cmp(&b.0));
        let describer = |note: usize| named[note].1.1.described_by.as_ref();
        let columns =
            (0..named.len()).filter_map(describer).flat_map(|by| &by.0.0.metadata.columns);
        let metadata = Metadata::from_fn(named.len(), union(columns), |note, column| {
            describer(note).and_then(|(library, note)| library.0.metadata.get(*note, column))
        });
        let sources = named.iter().map(|(_, (_, entry))| entry.source.clone()).collect();
        let notes = named.into_iter().map(|(path, ((folder, file), entry))| Note {
            prefix: path.len() - file.len(),
            path,
            folder: folders.partition_point(|other| other < folder),
            stamp: entry.stamp,
        });
        Listing { notes: notes.collect(), folders, metadata, sources }
    }

    pub fn write(&self, path: &Path, listing: &Listing) -> Result<Library> {
        let Listing { folders, notes, metadata, sources } = listing;
        let mut sample = Vec::new();
        for source in sources.iter().step_by(sources.len().div_ceil(STATISTICS_NOTES).max(1)) {
            sample.extend(source.vector()?);
        }
        // An empty shard still needs statistics of the right length.
        sample.resize(sample.len().max(self.width), 0.0);
        let epsilon = self.features.epsilon(Compression::EPSILON);
        let compression = &Compression::fit(&Matrix::from_rows(sample, self.width), epsilon)?;
        let (features, paths) = (&self.features, &self.paths);
        let catalogue = Catalogue { features, paths, folders, notes, metadata, compression };
        store::write(path, &catalogue, &|note| sources[note].vector())?;
        Library::open(path)
    }
}

/// Each file's path, with as many of its folder's last parts in front as tell it from the others.
fn unique_names(places: &[&Place]) -> Vec<String> {
    let mut names: Vec<String> = places.iter().map(|place| place.1.clone()).collect();
    let mut parents: Vec<_> = places.iter().map(|place| place.0.iter().rev()).collect();
    loop {
        let mut uses: HashMap<String, usize> = HashMap::new();
        names.iter().for_each(|name| *uses.entry(name.clone()).or_default() += 1);
        let mut lengthened = false;
        for (name, parents) in names.iter_mut().zip(&mut parents) {
            if uses[name] > 1
                && let Some(parent) = parents.next()
            {
                *name = format!("{}/{name}", parent.to_string_lossy());
                lengthened = true;
            }
        }
        if !lengthened {
            return names;
        }
    }
}

pub(super) fn from_vectors(
    path: &Path,
    features: &Features,
    folder: &Path,
    files: &[String],
    vectors: &Matrix,
) -> Result<Library> {
    let mut builder = Builder::new(features, &Extractor::new(features)?);
    if (vectors.rows(), vectors.columns()) != (files.len(), builder.width) {
        let (rows, width) = (files.len(), builder.width);
        return Err(Error::Signal(format!(
            "these files and features need {rows} by {width} values"
        )));
    }
    let folder = absolute(folder);
    for (file, vector) in files.iter().zip(vectors.each_row()) {
        let source = Source::Fresh(vector.into());
        let entry = Entry { stamp: Stamp::default(), source, described_by: None };
        let repeated = builder.entries.insert((folder.clone(), file.clone()), entry).is_some();
        if repeated || !store::stays_inside(file) {
            return Err(Error::Signal(format!(
                "{file:?} is named twice, or lies outside the folder"
            )));
        }
    }
    builder.write(path, &builder.list())
}
