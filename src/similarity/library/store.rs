//! A library's file: an uncompressed `.npz` archive, whose vectors are read in place.

use super::builder::Source;
use super::folders::StoredFolder;
use super::{Contents, Note, Stamp};
use crate::formats::{NpzReader, NpzWriter, npy};
use crate::job::{Kind, Outputs};
use crate::similarity::features::course;
use crate::similarity::metadata::Metadata;
use crate::similarity::moments::Moment;
use crate::similarity::{Compression, Description, Features};
use crate::{Error, Result, ScatteringPath};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufReader, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

const VERSION: u32 = 1;
/// The version of [`Choices`], `course` and `spans`, which a reader of the rest may pass over.
const INDEXING_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    features: Features,
    paths: Vec<ScatteringPath>,
    folders: Vec<StoredFolder>,
}

/// What the owner has asked of a library, and need not ask again.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Choices {
    pub description: Description,
    /// Whether long recordings are cut into segments.
    pub segments: bool,
    /// Whether the built-in metric is the default. `None` leaves it to the features.
    pub builtin: Option<bool>,
}

impl Choices {
    pub const NEW: Self = Self { description: Description::Full, segments: false, builtin: None };
    /// A library that records no choices keeps its distances.
    const UNRECORDED: Self = Self { builtin: Some(false), ..Self::NEW };
}

/// A matrix with a row for each note. The file stays open, so an update that replaces it disturbs no search.
#[derive(Debug)]
pub(super) struct Vectors {
    file: File,
    start: u64,
}

impl Vectors {
    fn open(path: &Path, name: &str, shape: [usize; 2]) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let mut archive = zip::ZipArchive::new(BufReader::new(&file))?;
        let member = archive.by_name(&format!("{name}.npy"))?;
        let stored = member.compression() == zip::CompressionMethod::Stored;
        let (start, size) = (member.data_start().filter(|_| stored), member.size());
        drop(member);
        let member_start = start.ok_or_else(|| npy::invalid(format!("`{name}` is compressed")))?;
        file.seek(SeekFrom::Start(member_start))?;
        let header = npy::Header::read(&mut file)?;
        let start = file.stream_position()?;
        let plain = (header.kind, header.width, header.fortran_order) == ('f', 4, false)
            && header.big_endian == cfg!(target_endian = "big");
        if !plain || header.shape != shape || start + 4 * header.items as u64 > member_start + size
        {
            return Err(npy::invalid(format!("`{name}` is not one float32 row for each note")));
        }
        Ok(Self { file, start })
    }

    #[cfg(unix)]
    pub fn read(&self, first: usize, values: &mut [f32]) -> io::Result<()> {
        let offset = self.start + 4 * first as u64;
        std::os::unix::fs::FileExt::read_exact_at(
            &self.file,
            bytemuck::cast_slice_mut(values),
            offset,
        )
    }

    #[cfg(not(unix))]
    pub fn read(&self, first: usize, values: &mut [f32]) -> io::Result<()> {
        static POSITION: std::sync::Mutex<()> = std::sync::Mutex::new(());
        let _held = POSITION.lock();
        (&self.file).seek(SeekFrom::Start(self.start + 4 * first as u64))?;
        io::Read::read_exact(&mut &self.file, bytemuck::cast_slice_mut(values))
    }
}

/// Everything in a library but its vectors.
pub(super) struct Catalogue<'a> {
    pub features: &'a Features,
    pub paths: &'a [ScatteringPath],
    pub folders: &'a [PathBuf],
    pub notes: &'a [Note],
    pub metadata: &'a Metadata,
    pub compression: &'a Compression,
    pub choices: Choices,
}

pub(super) fn write(path: &Path, catalogue: &Catalogue<'_>, sources: &[Source]) -> Result<()> {
    let Catalogue { features, paths, folders, notes, metadata, compression, choices } = *catalogue;
    let mut archive = NpzWriter::create(Outputs::default().claim(path, Kind::Library)?)?;
    let folders = folders.iter().map(|folder| StoredFolder::new(folder, path)).collect();
    let header = Header { features: features.clone(), paths: paths.to_vec(), folders };
    archive.json("library", VERSION, &header)?;
    archive.json("indexing", INDEXING_VERSION, &choices)?;
    archive.strings("files", &Vec::from_iter(notes.iter().map(|note| &note.path)))?;
    let origins = notes.iter().flat_map(|Note { folder, prefix, stamp, .. }| {
        [*folder as u64, *prefix as u64, stamp.bytes, stamp.changed_ns, stamp.digest]
    });
    archive.array("origins", &[notes.len(), 5], &Vec::from_iter(origins))?;
    if notes.iter().any(|note| note.moment.is_some()) {
        let times = |note: &Note| note.moment.map_or([0; 2], |it| [it.start_ms, it.end_ms]);
        archive.array("spans", &[notes.len(), 2], &Vec::from_iter(notes.iter().flat_map(times)))?;
    }
    metadata.write(&mut archive, notes.len())?;
    compression.write(&mut archive)?;
    archive.begin_array::<f32>("features", &[notes.len(), compression.mean.len()])?;
    sources.iter().try_for_each(|source| archive.append(&source.means()?))?;
    if choices.description == Description::Full && sources.iter().all(Source::has_course) {
        archive.begin_array::<f32>("course", &[notes.len(), course::WIDTH])?;
        sources.iter().try_for_each(|source| archive.append(&source.course()?))?;
    }
    archive.commit()
}

pub(super) fn read(path: &Path) -> Result<Contents> {
    let mut archive = crate::similarity::open_archive(path, "library", "timbrel index")?;
    let Header { features, paths, folders } = archive.json("library", VERSION)?;
    let choices = archive.has("indexing").then(|| archive.json("indexing", INDEXING_VERSION));
    let choices = choices.transpose()?.unwrap_or(Choices::UNRECORDED);
    let notes = read_notes(&mut archive, folders.len())?;
    let compression = Compression::read(&mut archive, Description::Mean)?;
    let width = compression.mean.len();
    if !paths.is_empty() && paths.len() != width {
        return Err(Error::file(path, "its list of paths is damaged"));
    }
    let mut samples = vec![Vec::new(); folders.len()];
    for note in &notes {
        if samples[note.folder].len() < 16 {
            samples[note.folder].push(note.within_folder());
        }
    }
    let rows = |name: &str, width: usize| {
        let opened = Vectors::open(path, name, [notes.len(), width]);
        opened.map_err(|cause| npy::read_error(path, cause))
    };
    Ok(Contents {
        path: path.into(),
        features,
        paths,
        folders: folders.iter().zip(samples).map(|(it, files)| it.locate(path, &files)).collect(),
        metadata: Metadata::read(&mut archive, notes.len())?,
        compression,
        choices,
        vectors: rows("features", width)?,
        courses: archive.has("course").then(|| rows("course", course::WIDTH)).transpose()?,
        notes,
    })
}

fn read_notes(archive: &mut NpzReader, folders: usize) -> Result<Vec<Note>> {
    let files = archive.strings("files")?;
    let origins: Vec<u64> = archive.vector("origins")?;
    let spans = archive.has("spans").then(|| archive.vector("spans")).transpose()?;
    let spans: Vec<u64> = spans.unwrap_or_else(|| vec![0; 2 * files.len()]);
    let complete = origins.len() == 5 * files.len() && spans.len() == 2 * files.len();
    let numbers = origins.as_chunks::<5>().0.iter().zip(spans.as_chunks::<2>().0);
    let notes = files.into_iter().zip(numbers).map(|(path, (origin, &[start_ms, end_ms]))| {
        let [folder, prefix, bytes, changed_ns, digest] = *origin;
        let stamp = Stamp { bytes, changed_ns, digest };
        let moment = (start_ms < end_ms).then_some(Moment { start_ms, end_ms });
        Note { path, prefix: prefix as usize, folder: folder as usize, stamp, moment }
    });
    let notes: Vec<Note> = notes.collect();
    let sound = |note: &Note| {
        note.folder < folders && note.recording().get(note.prefix..).is_some_and(stays_inside)
    };
    if complete && notes.iter().all(sound) && notes.is_sorted_by(|a, b| a.path < b.path) {
        return Ok(notes);
    }
    Err(Error::file(archive.path(), "its list of notes is damaged"))
}

/// Whether a path can only lead to something within its folder.
pub(super) fn stays_inside(path: &str) -> bool {
    !path.is_empty()
        && Path::new(path).components().all(|part| matches!(part, Component::Normal(_)))
}
