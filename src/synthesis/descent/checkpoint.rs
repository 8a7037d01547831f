//! Saved states of the descent, from which a run that was stopped goes on.
//!
//! A file is one line of JSON, then little-endian `f32` vectors: the signal, its gradient, the
//! method's memory and the snapshots. It is named for a hash of all that its block depends on, so
//! a state is never taken up by a run that it does not belong to.

use super::State;
use super::objective::Point;
use crate::synthesis::report::{Misfit, Record};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fs;
use std::io::{BufRead, BufReader, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

const VERSION: u64 = 2;
const EXTENSION: &str = "checkpoint";

/// A folder in which a [`Job`](crate::synthesis::Job) saves its progress. Several jobs may share one.
#[derive(Clone, Debug)]
pub struct Checkpoints {
    folder: PathBuf,
}

#[derive(Serialize, Deserialize)]
struct Header {
    version: u64,
    samples: usize,
    has_gradient: bool,
    memory: usize,
    snapshots: Vec<usize>,
    loss: f64,
    misfit: Misfit,
    step: f64,
    retries: usize,
    records: Vec<Record>,
    /// Since version 2.
    left_out: Option<Misfit>,
}

impl Checkpoints {
    /// The folder is made when there is something to save.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into() }
    }

    /// Deletes the checkpoints, and the folder unless it holds anything else.
    pub fn clear(&self) -> Result<()> {
        if !self.folder.is_dir() {
            return Ok(());
        }
        for path in self.files() {
            fs::remove_file(&path).map_err(|cause| Error::io(&path, cause))?;
        }
        match fs::remove_dir(&self.folder) {
            Err(cause) if cause.kind() != ErrorKind::DirectoryNotEmpty => {
                Err(Error::io(&self.folder, cause))
            }
            _ => Ok(()),
        }
    }

    pub(in crate::synthesis) fn save(&self, key: u128, state: &State) -> Result<()> {
        let path = self.path(key);
        let write = || {
            fs::create_dir_all(&self.folder)?;
            // With our extension, `clear` also takes away what a killed run left half written.
            let file =
                tempfile::NamedTempFile::with_suffix_in(format!(".{EXTENSION}"), &self.folder)?;
            encode(state, BufWriter::new(file.as_file()))?;
            file.persist(&path).map(drop).map_err(|failure| failure.error)
        };
        // This removes the folder only if it is empty.
        let tidy = |_: &_| drop(fs::remove_dir(&self.folder));
        write().inspect_err(tidy).map_err(|cause| Error::io(&path, cause))
    }

    pub(in crate::synthesis) fn load(&self, key: u128, samples: usize) -> Result<Option<State>> {
        let path = self.path(key);
        match fs::read(&path) {
            Ok(bytes) => decode(&bytes, samples, &path).map(Some),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            Err(cause) => Err(Error::io(path, cause)),
        }
    }

    pub(in crate::synthesis) fn holds_first_version(&self) -> bool {
        self.files().iter().any(|path| first_version_header(path).is_some())
    }

    /// The states of the first version that have this length and a misfit that `fits`.
    pub(in crate::synthesis) fn first_version(
        &self,
        samples: usize,
        fits: impl Fn(&Misfit) -> bool,
    ) -> impl Iterator<Item = Result<State>> {
        let fits = move |path: &PathBuf| {
            first_version_header(path).is_some_and(|h| h.samples == samples && fits(&h.misfit))
        };
        self.files().into_iter().filter(fits).map(move |path| {
            decode(&fs::read(&path).map_err(|cause| Error::io(&path, cause))?, samples, &path)
        })
    }

    fn files(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension == EXTENSION));
        paths.sort();
        paths
    }

    fn path(&self, key: u128) -> PathBuf {
        self.folder.join(format!("{key:032x}.{EXTENSION}"))
    }
}

/// `None` also for a file that a killed run left half written, whose name is not a hash.
fn first_version_header(path: &Path) -> Option<Header> {
    u128::from_str_radix(path.file_stem()?.to_str()?, 16).ok()?;
    let mut line = Vec::new();
    BufReader::new(fs::File::open(path).ok()?).read_until(b'\n', &mut line).ok()?;
    serde_json::from_slice(&line).ok().filter(|header: &Header| header.version == 1)
}

fn encode(state: &State, mut out: impl Write) -> std::io::Result<()> {
    let Point { signal, gradient, loss, misfit } = &state.best;
    let header = Header {
        version: VERSION,
        samples: signal.len(),
        has_gradient: !gradient.is_empty(),
        memory: state.memory.len(),
        snapshots: state.snapshots.iter().map(|(iteration, _)| *iteration).collect(),
        loss: *loss,
        misfit: *misfit,
        step: state.step,
        retries: state.retries,
        records: state.records.clone(),
        left_out: state.left_out,
    };
    serde_json::to_writer(&mut out, &header)?;
    out.write_all(b"\n")?;
    let snapshots = state.snapshots.iter().map(|(_, signal)| signal);
    for vector in [signal, gradient].into_iter().chain(&state.memory).chain(snapshots) {
        out.write_all(&vector.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())?;
    }
    out.flush()
}

fn decode(bytes: &[u8], samples: usize, path: &Path) -> Result<State> {
    let damaged = || Error::file(path, "this checkpoint is damaged; delete it and run again");
    let (line, body) = bytes.split_at(bytes.iter().position(|&b| b == b'\n').ok_or_else(damaged)?);
    let header: serde_json::Value = serde_json::from_slice(line).map_err(|_| damaged())?;
    if let Some(newer) = header["version"].as_u64().filter(|&version| version > VERSION) {
        let cause = format!("this checkpoint has version {newer}; upgrade timbrel, or delete it");
        return Err(Error::file(path, cause));
    }
    let header: Header = serde_json::from_value(header).map_err(|_| damaged())?;
    let (values, rest) = body[1..].as_chunks::<4>();
    let others = 1 + usize::from(header.has_gradient) + header.snapshots.len();
    let expected = header.memory.saturating_add(others).saturating_mul(samples);
    if header.samples != samples || values.len() != expected || !rest.is_empty() {
        return Err(damaged());
    }
    let mut vectors = values.chunks(samples);
    let mut next = || -> Vec<f32> {
        vectors.next().into_iter().flatten().map(|&bytes| f32::from_le_bytes(bytes)).collect()
    };
    let signal = next();
    let gradient = if header.has_gradient { next() } else { Vec::new() };
    Ok(State {
        best: Point { signal, gradient, loss: header.loss, misfit: header.misfit },
        step: header.step,
        memory: (0..header.memory).map(|_| next()).collect(),
        retries: header.retries,
        records: header.records,
        left_out: header.left_out,
        snapshots: header.snapshots.into_iter().map(|iteration| (iteration, next())).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const FROZEN: &[u8] = include_bytes!("../../../tests/fixtures/descent-v1.checkpoint");

    #[test]
    fn the_first_version_still_opens() {
        let state = decode(FROZEN, 2, Path::new("frozen")).unwrap();
        assert_eq!((state.best.signal, state.best.gradient), (vec![1.0, 2.0], vec![3.0, 4.0]));
        assert_eq!(state.memory, [[5.0, 6.0]]);
        assert_eq!(state.snapshots, [(0, vec![7.0, 8.0])]);
        assert_eq!((state.step, state.records.len()), (0.125, 1));
    }

    #[test]
    fn the_second_version_still_opens() {
        let frozen = include_bytes!("../../../tests/fixtures/descent-v2.checkpoint");
        let state = decode(frozen, 2, Path::new("frozen")).unwrap();
        assert_eq!(state.left_out.unwrap().relative().overall, 0.5);
        assert_eq!((state.best.signal, state.memory), (vec![1.0, 2.0], vec![vec![5.0, 6.0]]));
    }

    #[test]
    fn every_truncation_is_refused() {
        for length in 0..FROZEN.len() {
            assert!(decode(&FROZEN[..length], 2, Path::new("cut")).is_err());
        }
    }
}
