//! A library's file: an uncompressed `.npz` archive, whose vectors are read in place.

use super::folders::StoredFolder;
use super::{Contents, Note, Stamp};
use crate::formats::{NpzReader, NpzWriter, npy};
use crate::job::{Kind, Outputs};
use crate::similarity::metadata::Metadata;
use crate::similarity::{Compression, Features};
use crate::{Error, Result, ScatteringPath};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufReader, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    features: Features,
    paths: Vec<ScatteringPath>,
    folders: Vec<StoredFolder>,
}

/// The matrix of vectors. The file stays open, so an update that replaces it disturbs no search.
#[derive(Debug)]
pub(super) struct Vectors {
    file: File,
    start: u64,
}

impl Vectors {
    fn open(path: &Path, shape: [usize; 2]) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let mut archive = zip::ZipArchive::new(BufReader::new(&file))?;
        let member = archive.by_name("features.npy")?;
        let stored = member.compression() == zip::CompressionMethod::Stored;
        let (start, size) = (member.data_start().filter(|_| stored), member.size());
        drop(member);
        let member_start = start.ok_or_else(|| npy::invalid("its features are compressed"))?;
        file.seek(SeekFrom::Start(member_start))?;
        let header = npy::Header::read(&mut file)?;
        let start = file.stream_position()?;
        let plain = (header.kind, header.width, header.fortran_order) == ('f', 4, false)
            && header.big_endian == cfg!(target_endian = "big");
        if !plain || header.shape != shape || start + 4 * header.items as u64 > member_start + size
        {
            return Err(npy::invalid("its features are not one float32 row for each note"));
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
}

pub(super) fn write(
    path: &Path,
    catalogue: &Catalogue<'_>,
    vector: &dyn Fn(usize) -> Result<Vec<f32>>,
) -> Result<()> {
    let Catalogue { features, paths, folders, notes, metadata, compression } = *catalogue;
    let mut archive = NpzWriter::create(Outputs::default().claim(path, Kind::Library)?)?;
    let folders = folders.iter().map(|folder| StoredFolder::new(folder, path)).collect();
    let header = Header { features: features.clone(), paths: paths.to_vec(), folders };
    archive.json("library", VERSION, &header)?;
    archive.strings("files", &Vec::from_iter(notes.iter().map(|note| &note.path)))?;
    let origins = notes.iter().flat_map(|Note { folder, prefix, stamp, .. }| {
        [*folder as u64, *prefix as u64, stamp.bytes, stamp.changed_ns, stamp.digest]
    });
    archive.array("origins", &[notes.len(), 5], &Vec::from_iter(origins))?;
    metadata.write(&mut archive, notes.len())?;
    compression.write(&mut archive)?;
    archive.begin_array::<f32>("features", &[notes.len(), compression.mean.len()])?;
    (0..notes.len()).try_for_each(|note| archive.append(&vector(note)?))?;
    archive.commit()
}

pub(super) fn read(path: &Path) -> Result<Contents> {
    let mut archive = crate::similarity::open_archive(path, "library", "timbrel index")?;
    let Header { features, paths, folders } = archive.json("library", VERSION)?;
    let notes = read_notes(&mut archive, folders.len())?;
    let compression = Compression::read(&mut archive)?;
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
    Ok(Contents {
        path: path.into(),
        features,
        paths,
        folders: folders.iter().zip(samples).map(|(it, files)| it.locate(path, &files)).collect(),
        metadata: Metadata::read(&mut archive, notes.len())?,
        compression,
        vectors: Vectors::open(path, [notes.len(), width])
            .map_err(|cause| npy::read_error(path, cause))?,
        notes,
    })
}

fn read_notes(archive: &mut NpzReader, folders: usize) -> Result<Vec<Note>> {
    let files = archive.strings("files")?;
    let origins: Vec<u64> = archive.vector("origins")?;
    let complete = origins.len() == 5 * files.len();
    let notes = files.into_iter().zip(origins.as_chunks::<5>().0).map(|(path, origin)| {
        let [folder, prefix, bytes, changed_ns, digest] = *origin;
        let stamp = Stamp { bytes, changed_ns, digest };
        Note { path, prefix: prefix as usize, folder: folder as usize, stamp }
    });
    let notes: Vec<Note> = notes.collect();
    let sound = |note: &Note| {
        note.folder < folders && note.path.get(note.prefix..).is_some_and(stays_inside)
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
