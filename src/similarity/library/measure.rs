//! Getting each file's vector: from an earlier library, from the journal, or from its sound.

use super::builder::{Builder, Entry, Place, Source};
use super::journal::Journal;
use super::{IndexReport, Library, Stamp};
use crate::audio::{CANCELLATION_WARNING, Reader};
use crate::batch::fingerprint;
use crate::similarity::features::{Extractor, SILENT, read_note, trimmed};
use crate::similarity::progress::{Observer, report};
use crate::{Device, Error, Result};
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::Path;
use std::time::UNIX_EPOCH;

const FILES_PER_THREAD: usize = 8;
const MOST_FILES: usize = 64;

/// A file that a library should hold.
pub(super) struct Wanted {
    pub place: Place,
    /// The note that it was before, if any.
    pub earlier: Option<(Library, usize)>,
}

enum Loaded {
    Known(Source),
    Sound { samples: Vec<f32>, cancelled: bool },
    Silent,
}

pub(super) struct Measurer<'a> {
    extractor: &'a Extractor,
    device: &'a Device,
    /// Vectors by the digest of a file's content, so that a renamed or copied file costs nothing.
    known: HashMap<u64, Source>,
    pub journal: Journal,
    pub builder: Builder,
    pub report: IndexReport,
}

impl<'a> Measurer<'a> {
    pub fn new(
        builder: Builder,
        extractor: &'a Extractor,
        device: &'a Device,
        mut journal: Journal,
        earlier: Option<&Library>,
    ) -> Result<Self> {
        let recovered = journal.recover(&builder.features, extractor.width())?.into_iter();
        let mut known: HashMap<_, _> =
            recovered.map(|(it, row)| (it, Source::Fresh(row))).collect();
        if let Some(library) = earlier.filter(|library| *library.features() == builder.features) {
            let notes = library.notes().iter().enumerate();
            known.extend(
                notes.map(|(at, it)| (it.stamp.digest, Source::Stored(library.clone(), at))),
            );
        }
        Ok(Self { extractor, device, known, journal, builder, report: IndexReport::default() })
    }

    /// Adds the files to the builder. One that fails goes in the report, and the rest go on.
    pub fn add(&mut self, wanted: &[Wanted], progress: Observer<'_>) -> Result<()> {
        let size = (FILES_PER_THREAD * rayon::current_num_threads()).min(MOST_FILES);
        for (number, group) in wanted.chunks(size).enumerate() {
            report(progress, "indexing", number * size, wanted.len())?;
            self.add_group(group)?;
        }
        report(progress, "indexing", wanted.len(), wanted.len())
    }

    fn add_group(&mut self, group: &[Wanted]) -> Result<()> {
        let loaded: Vec<_> = group.par_iter().with_max_len(1).map(|file| self.load(file)).collect();
        let (mut waiting, mut sounds) = (Vec::new(), Vec::new());
        for (file, outcome) in group.iter().zip(loaded) {
            let path = file.place.0.join(&file.place.1);
            match outcome {
                Err(error) => self.report.failures.push(error.in_file(path)),
                Ok((_, Loaded::Silent)) => self.warn(&path, &format!("{SILENT}; it is left out")),
                Ok((stamp, Loaded::Known(source))) => {
                    self.report.reused += 1;
                    self.insert(file, stamp, source);
                }
                Ok((stamp, Loaded::Sound { samples, cancelled })) => {
                    if cancelled {
                        self.warn(&path, CANCELLATION_WARNING);
                    }
                    waiting.push((file, stamp, path));
                    sounds.push(samples);
                }
            }
        }
        for ((file, stamp, path), vector) in waiting.into_iter().zip(self.vectors(sounds)?) {
            match vector {
                Err(error) => self.report.failures.push(error.in_file(path)),
                Ok(vector) => {
                    self.journal.append(stamp.digest, &vector)?;
                    self.report.computed += 1;
                    self.insert(file, stamp, Source::Fresh(vector.into()));
                }
            }
        }
        Ok(())
    }

    /// All together if that works, and else one by one, to learn which sound is at fault.
    fn vectors(&self, sounds: Vec<Vec<f32>>) -> Result<Vec<Result<Vec<f32>>>> {
        let together = |sounds| self.extractor.vectors(sounds, self.device);
        match together(sounds.clone()) {
            Ok(vectors) => Ok(vectors.into_iter().map(Ok).collect()),
            Err(error @ Error::Device(_)) => Err(error),
            Err(_) => Ok(sounds.into_iter().map(|it| Ok(together(vec![it])?.remove(0))).collect()),
        }
    }

    fn load(&self, file: &Wanted) -> Result<(Stamp, Loaded)> {
        let path = file.place.0.join(&file.place.1);
        let earlier = file.earlier.as_ref().map(|(library, note)| library.notes()[*note].stamp);
        let stamp = stamp(&path, earlier)?;
        if let Some(source) = self.known.get(&stamp.digest) {
            return Ok((stamp, Loaded::Known(source.clone())));
        }
        let sound = read_note(Reader::open(&path)?)?;
        let note = trimmed(&sound.samples, sound.sample_rate, self.extractor.sample_rate)?;
        let cancelled = sound.cancelled;
        Ok((stamp, note.map_or(Loaded::Silent, |samples| Loaded::Sound { samples, cancelled })))
    }

    fn insert(&mut self, file: &Wanted, stamp: Stamp, source: Source) {
        let entry = Entry { stamp, source, described_by: file.earlier.clone() };
        self.builder.entries.insert(file.place.clone(), entry);
    }

    fn warn(&mut self, path: &Path, cause: &str) {
        self.report.warnings.push(format!("{}: {cause}", path.display()));
    }
}

/// The content is read only if the size or the time is not what it was.
fn stamp(path: &Path, earlier: Option<Stamp>) -> Result<Stamp> {
    let metadata = path.metadata().map_err(|cause| Error::io(path, cause))?;
    if !metadata.is_file() {
        return Err(Error::file(path, "a library holds only ordinary files"));
    }
    let age = metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    let (bytes, modified_ns) = (metadata.len(), age.map_or(0, |age| age.as_nanos() as u64));
    let unchanged =
        |it: &Stamp| (it.bytes, it.modified_ns) == (bytes, modified_ns) && age.is_some();
    if let Some(stamp) = earlier.filter(unchanged) {
        return Ok(stamp);
    }
    let digest = xxhash_rust::xxh3::xxh3_64(fingerprint(path, "")?.as_bytes());
    Ok(Stamp { bytes, modified_ns, digest })
}
