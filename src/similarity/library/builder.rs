//! A library in the making: notes gathered from folders and from other libraries.

use super::folders::absolute;
use super::store::{self, Catalogue, Choices};
use super::{Library, Note, Stamp};
use crate::similarity::features::{Extractor, course};
use crate::similarity::metadata::{Metadata, union};
use crate::similarity::moments::Moment;
use crate::similarity::{Compression, Description, Features, Matrix};
use crate::{Error, Result, ScatteringPath};
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The library's own medians come from at most this many notes, evenly spread.
const STATISTICS_NOTES: usize = 20_000;

/// Where a note's numbers are to be had.
#[derive(Clone)]
pub(super) enum Source {
    Stored(Library, usize),
    /// So many means, and after them the course, if any.
    Fresh(Arc<[f32]>, usize),
}

impl Source {
    pub fn means(&self) -> Result<Vec<f32>> {
        match self {
            Self::Stored(library, note) => {
                let mut means = vec![0.0; library.means()];
                library.read_means(*note, &mut means).map(|()| means)
            }
            Self::Fresh(row, means) => Ok(row[..*means].to_vec()),
        }
    }

    pub fn course(&self) -> Result<Vec<f32>> {
        match self {
            Self::Stored(library, note) => {
                let mut course = vec![0.0; course::WIDTH];
                library.read_courses(*note, &mut course).map(|()| course)
            }
            Self::Fresh(row, means) => Ok(row[*means..].to_vec()),
        }
    }

    pub fn has_course(&self) -> bool {
        match self {
            Self::Stored(library, _) => library.description() == Description::Full,
            Self::Fresh(row, means) => row.len() > *means,
        }
    }
}

/// A folder, and a path within it.
pub(super) type Place = (PathBuf, String);

/// A file as a library holds it.
#[derive(Clone)]
pub(super) struct Recording {
    pub library: Library,
    /// Its one note, or its segments.
    pub notes: Vec<usize>,
}

impl Recording {
    /// What all its notes have in common.
    pub fn first(&self) -> &Note {
        &self.library.notes()[self.notes[0]]
    }

    pub fn place(&self) -> Place {
        let note = self.first();
        (self.library.contents.folders[note.folder].clone(), note.within_folder().into())
    }

    pub fn file(&self) -> PathBuf {
        self.library.file(self.notes[0])
    }

    /// Its segments in order, or `None` if it is whole.
    pub fn moments(&self) -> Option<Vec<Moment>> {
        let moments = self.notes.iter().map(|&note| self.library.notes()[note].moment);
        let mut moments: Vec<Moment> = moments.collect::<Option<_>>()?;
        moments.sort_unstable();
        Some(moments)
    }

    pub fn into_entry(self) -> Entry {
        let source = |&note: &usize| {
            (self.library.notes()[note].moment, Source::Stored(self.library.clone(), note))
        };
        let sources = self.notes.iter().map(source).collect();
        Entry { stamp: self.first().stamp, sources, described_by: Some(self) }
    }
}

impl Library {
    pub(super) fn recordings(&self) -> Vec<Recording> {
        let mut files: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (number, note) in self.notes().iter().enumerate() {
            files.entry(note.recording()).or_default().push(number);
        }
        files.into_values().map(|notes| Recording { library: self.clone(), notes }).collect()
    }
}

/// A file on its way into a library.
pub(super) struct Entry {
    pub stamp: Stamp,
    /// For the whole of it, or for each segment.
    pub sources: Vec<(Option<Moment>, Source)>,
    /// The file whose metadata this one inherits.
    pub described_by: Option<Recording>,
}

pub(super) struct Builder {
    pub features: Features,
    pub choices: Choices,
    paths: Vec<ScatteringPath>,
    width: usize,
    pub entries: BTreeMap<Place, Entry>,
}

/// The files of a [`Builder`] in their final order and with their final names.
pub(super) struct Listing<'a> {
    pub folders: Vec<PathBuf>,
    /// Each as one whole note.
    pub files: Vec<Note>,
    /// By file.
    pub metadata: Metadata,
    entries: Vec<&'a Entry>,
}

impl Builder {
    pub fn new(features: &Features, choices: Choices, extractor: &Extractor) -> Self {
        let (paths, width) = (extractor.paths().to_vec(), extractor.width());
        Self { features: features.clone(), choices, paths, width, entries: BTreeMap::new() }
    }

    pub fn list(&self) -> Listing<'_> {
        let mut folders: Vec<PathBuf> = self.entries.keys().map(|place| place.0.clone()).collect();
        folders.dedup();
        let names = unique_names(&Vec::from_iter(self.entries.keys()));
        let mut named: Vec<_> = names.into_iter().zip(&self.entries).collect();
        named.sort_by(|a, b| a.0.cmp(&b.0));
        let describer = |note: usize| named[note].1.1.described_by.as_ref();
        let columns = (0..named.len())
            .filter_map(describer)
            .flat_map(|by| &by.library.contents.metadata.columns);
        let metadata = Metadata::from_fn(named.len(), union(columns), |note, column| {
            describer(note).and_then(|by| by.library.contents.metadata.get(by.notes[0], column))
        });
        let entries = named.iter().map(|(_, (_, entry))| *entry).collect();
        let files = named.into_iter().map(|(path, ((folder, file), entry))| Note {
            prefix: path.len() - file.len(),
            path,
            folder: folders.partition_point(|other| other < folder),
            stamp: entry.stamp,
            moment: None,
        });
        Listing { files: files.collect(), folders, metadata, entries }
    }

    pub fn write(&self, path: &Path, listing: &Listing<'_>) -> Result<Library> {
        let Listing { folders, files, metadata, entries } = listing;
        let mut rows = Vec::new();
        for (number, (file, entry)) in files.iter().zip(entries).enumerate() {
            rows.extend(entry.sources.iter().map(|(moment, source)| {
                let path =
                    moment.map_or_else(|| file.path.clone(), |it| format!("{}{it}", file.path));
                (Note { path, moment: *moment, ..*file }, source.clone(), number)
            }));
        }
        rows.sort_by(|a, b| a.0.path.cmp(&b.0.path));
        let metadata = &Metadata::from_fn(rows.len(), metadata.columns.clone(), |note, column| {
            metadata.get(rows[note].2, column)
        });
        let (notes, sources): (Vec<_>, Vec<_>) = rows.into_iter().map(|it| (it.0, it.1)).unzip();
        let mut sample = Vec::new();
        for source in sources.iter().step_by(sources.len().div_ceil(STATISTICS_NOTES).max(1)) {
            sample.extend(source.means()?);
        }
        // An empty shard still needs statistics of the right length.
        sample.resize(sample.len().max(self.width), 0.0);
        let epsilon = self.features.epsilon(Compression::EPSILON);
        let compression = &Compression::fit(&Matrix::from_rows(sample, self.width), epsilon)?;
        let (features, paths, notes, choices) = (&self.features, &self.paths, &notes, self.choices);
        let catalogue =
            Catalogue { features, paths, folders, notes, metadata, compression, choices };
        store::write(path, &catalogue, &sources)?;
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
    let mut builder = Builder::new(features, Choices::NEW, &Extractor::new(features)?);
    let widths = [builder.width, builder.width + course::WIDTH];
    if vectors.rows() != files.len() || !widths.contains(&vectors.columns()) {
        let (rows, width) = (files.len(), builder.width);
        return Err(Error::Signal(format!(
            "these files and features need {rows} by {width} values"
        )));
    }
    let folder = absolute(folder);
    for (file, vector) in files.iter().zip(vectors.each_row()) {
        let sources = vec![(None, Source::Fresh(vector.into(), builder.width))];
        let entry = Entry { stamp: Stamp::default(), sources, described_by: None };
        let repeated = builder.entries.insert((folder.clone(), file.clone()), entry).is_some();
        if repeated || !store::stays_inside(file) {
            return Err(Error::Signal(format!(
                "{file:?} is named twice, or lies outside the folder"
            )));
        }
    }
    builder.write(path, &builder.list())
}
