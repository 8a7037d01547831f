//! Getting each file's vector: from an earlier library, from the journal, or from its sound.

use super::builder::{Builder, Entry, Place, Source};
use super::journal::Journal;
use super::{IndexReport, Library, Stamp};
use crate::audio::{ReadOptions, can_salvage};
use crate::job::{Opener, Task, runner::in_groups};
use crate::similarity::features::{Extractor, SILENT, read_note, trimmed};
use crate::{Error, Result};
use std::collections::HashMap;
use std::path::PathBuf;

const FILES_PER_THREAD: usize = 8;

/// A file that a library should hold.
pub(super) struct Wanted {
    pub place: Place,
    /// The note that it was before, if any.
    pub earlier: Option<(Library, usize)>,
}

impl Wanted {
    fn path(&self) -> PathBuf {
        self.place.0.join(&self.place.1)
    }
}

enum Loaded {
    Known(Source),
    Sound(Vec<f32>),
    Silent,
}

pub(super) struct Measurer<'a> {
    extractor: &'a Extractor,
    task: &'a Task<'a>,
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
        task: &'a Task<'a>,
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
        Ok(Self { extractor, task, known, journal, builder, report: IndexReport::default() })
    }

    /// Adds the files to the builder. One that fails goes in the report, and the rest go on.
    pub fn add(&mut self, wanted: &[Wanted]) -> Result<()> {
        let (known, opener) = (std::mem::take(&mut self.known), self.task.opener());
        let (sample_rate, mut done) = (self.extractor.sample_rate, 0);
        let load = |at: usize| load(&wanted[at], &known, sample_rate, opener);
        self.task.count("indexing", 0, wanted.len())?;
        for loaded in in_groups(wanted.len(), FILES_PER_THREAD, load) {
            let group = &wanted[done..done + loaded.len()];
            done += loaded.len();
            self.add_group(group, loaded)?;
            self.task.count("indexing", done, wanted.len())?;
        }
        self.known = known;
        Ok(())
    }

    fn add_group(&mut self, group: &[Wanted], loaded: Vec<Result<(Stamp, Loaded)>>) -> Result<()> {
        let (mut waiting, mut sounds) = (Vec::new(), Vec::new());
        for (file, outcome) in group.iter().zip(loaded) {
            match outcome {
                Err(error) => self.report.failures.push(error.in_file(file.path())),
                Ok((_, Loaded::Silent)) => {
                    self.task.warn_of_file(&file.path(), &format!("{SILENT}; it is left out"));
                }
                Ok((stamp, Loaded::Known(source))) => {
                    self.report.reused += 1;
                    self.insert(file, stamp, source);
                }
                Ok((stamp, Loaded::Sound(samples))) => {
                    waiting.push((file, stamp));
                    sounds.push(samples);
                }
            }
        }
        for ((file, stamp), vector) in waiting.into_iter().zip(self.vectors(sounds)?) {
            match vector {
                Err(error) => self.report.failures.push(error.in_file(file.path())),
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
        let together = |sounds| self.extractor.vectors(sounds, self.task.device());
        match together(sounds.clone()) {
            Ok(vectors) => Ok(vectors.into_iter().map(Ok).collect()),
            Err(error @ Error::Device(_)) => Err(error),
            Err(_) => Ok(sounds.into_iter().map(|it| Ok(together(vec![it])?.remove(0))).collect()),
        }
    }

    fn insert(&mut self, file: &Wanted, stamp: Stamp, source: Source) {
        let entry = Entry { stamp, source, described_by: file.earlier.clone() };
        self.builder.entries.insert(file.place.clone(), entry);
    }
}

fn load(
    file: &Wanted,
    known: &HashMap<u64, Source>,
    sample_rate: u32,
    opener: &Opener,
) -> Result<(Stamp, Loaded)> {
    let path = file.path();
    let stamp = Stamp::of(&path, file.earlier.as_ref().map(|(it, note)| it.notes()[*note].stamp))?;
    let read = |stamp: Stamp, opener: &Opener| {
        if let Some(source) = known.get(&stamp.digest) {
            return Ok((stamp, Loaded::Known(source.clone())));
        }
        let sound = read_note(opener.open(&path, &ReadOptions::default())?)?;
        let note = trimmed(&sound.samples, sound.sample_rate, sample_rate)?;
        Ok((stamp, note.map_or(Loaded::Silent, Loaded::Sound)))
    };
    // Whole files first, so that only what had to be salvaged is stamped as such.
    match read(stamp, &opener.strict()) {
        Err(error) if opener.salvage && can_salvage(&error) => read(stamp.salvaged(), opener),
        outcome => outcome,
    }
}
