//! Getting each file's vectors: from an earlier library, from the journal, or from its sound.

use super::builder::{Builder, Entry, Place, Recording, Source};
use super::journal::Journal;
use super::{IndexReport, Library, Stamp, sound_key};
use crate::audio::{ReadOptions, can_salvage};
use crate::job::{Opener, Task, runner::in_groups};
use crate::similarity::Description;
use crate::similarity::features::{Extractor, SILENT, read_note, trimmed};
use crate::similarity::moments::{self, Excerpts, Moment};
use crate::{Error, Result};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

const FILES_PER_THREAD: usize = 8;

/// A file that a library should hold.
pub(super) struct Wanted {
    pub place: Place,
    /// What it was before, if anything.
    pub earlier: Option<Recording>,
    pub parts: Parts,
}

/// Which parts of a file become notes.
pub(super) enum Parts {
    Whole,
    Find,
    Given(Vec<Moment>),
}

impl Wanted {
    /// The notes that a library has of a file already.
    pub fn again(file: Recording) -> Self {
        let parts = file.moments().map_or(Parts::Whole, Parts::Given);
        Self { place: file.place(), earlier: Some(file), parts }
    }

    fn path(&self) -> PathBuf {
        self.place.0.join(&self.place.1)
    }
}

enum Loaded {
    Known(Source),
    Sound(Vec<f32>),
    /// Their sound is read later, a few at a time.
    Moments(Vec<Moment>),
    Silent,
}

/// What need not be done again, so that a renamed or copied file costs nothing.
#[derive(Default)]
struct Known {
    /// By [`sound_key`].
    sources: HashMap<u64, Source>,
    /// How each file was cut, by its digest.
    moments: HashMap<u64, Vec<Moment>>,
}

pub(super) struct Measurer<'a> {
    extractor: &'a Extractor,
    task: &'a Task<'a>,
    known: Known,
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
        earlier: &[&Library],
    ) -> Result<Self> {
        let mut known = Known::default();
        for &library in earlier {
            let cut = library.contents.choices.segments.then(|| library.recordings());
            let cuts = |file: Recording| Some((file.first().stamp.digest, file.moments()?));
            known.moments.extend(cut.into_iter().flatten().filter_map(cuts));
            if *library.features() == builder.features {
                known.sources.extend(library.notes().iter().enumerate().map(|(at, note)| {
                    (sound_key(note.stamp.digest, note.moment), Source::Stored(library.clone(), at))
                }));
            }
        }
        let means = extractor.width();
        let width = means + builder.choices.description.extra_width();
        let recovered = journal.recover(&builder.features, width)?.into_iter();
        known.sources.extend(recovered.map(|(key, row)| (key, Source::Fresh(row, means))));
        Ok(Self { extractor, task, known, journal, builder, report: IndexReport::default() })
    }

    /// Adds the files to the builder. One that fails goes in the report, and the rest go on.
    pub fn add(&mut self, wanted: &[Wanted]) -> Result<()> {
        let (known, mut done) = (std::mem::take(&mut self.known), 0);
        let loader = Loader {
            known: &known,
            extractor: self.extractor,
            description: self.builder.choices.description,
            opener: self.task.opener(),
        };
        self.task.count("indexing", 0, wanted.len())?;
        for loaded in in_groups(wanted.len(), FILES_PER_THREAD, |at| loader.load(&wanted[at])) {
            let group = done..done + loaded.len();
            done = group.end;
            self.add_group(wanted, group, loaded, &loader)?;
            self.task.count("indexing", done, wanted.len())?;
        }
        self.known = known;
        Ok(())
    }

    fn add_group(
        &mut self,
        wanted: &[Wanted],
        group: std::ops::Range<usize>,
        loaded: Vec<Result<(Stamp, Loaded)>>,
        loader: &Loader<'_>,
    ) -> Result<()> {
        let (mut waiting, mut sounds) = (Vec::new(), Vec::new());
        for (at, outcome) in group.zip(loaded) {
            let file = &wanted[at];
            match outcome {
                Err(error) => self.fail(file, error)?,
                Ok((stamp, Loaded::Silent)) => self.insert(file, stamp, Vec::new(), false),
                Ok((stamp, Loaded::Known(it))) => self.insert(file, stamp, vec![(None, it)], false),
                Ok((stamp, Loaded::Sound(samples))) => {
                    waiting.push((file, stamp));
                    sounds.push((stamp.digest, samples));
                }
                Ok((stamp, Loaded::Moments(moments))) => {
                    let task = self.task;
                    let add = || self.add_moments(file, stamp, &moments, loader);
                    task.step(at, wanted.len(), add).or_else(|error| self.fail(file, error))?;
                }
            }
        }
        for ((file, stamp), source) in waiting.into_iter().zip(self.analyse(sounds)?) {
            match source {
                Err(error) => self.fail(file, error)?,
                Ok(source) => self.insert(file, stamp, vec![(None, source)], true),
            }
        }
        Ok(())
    }

    fn add_moments(
        &mut self,
        file: &Wanted,
        stamp: Stamp,
        moments: &[Moment],
        loader: &Loader<'_>,
    ) -> Result<()> {
        let mut excerpts = Excerpts::new(self.task.open(file.path(), &ReadOptions::default())?)?;
        let (mut sources, mut is_new, rate) = (Vec::new(), false, excerpts.sample_rate());
        let size = FILES_PER_THREAD * rayon::current_num_threads();
        for (number, group) in moments.chunks(size).enumerate() {
            self.task.advance((number * size) as f64 / moments.len() as f64)?;
            let (mut waiting, mut sounds) = (Vec::new(), Vec::new());
            for &moment in group {
                let key = sound_key(stamp.digest, Some(moment));
                let read = || trimmed(excerpts.take(moment)?, rate, self.extractor.sample_rate);
                match loader.recall_or(key, read)? {
                    Loaded::Known(source) => sources.push((Some(moment), source)),
                    Loaded::Sound(samples) => {
                        waiting.push(moment);
                        sounds.push((key, samples));
                    }
                    Loaded::Moments(_) | Loaded::Silent => {}
                }
            }
            is_new |= !sounds.is_empty();
            for (moment, source) in waiting.into_iter().zip(self.analyse(sounds)?) {
                sources.push((Some(moment), source?));
            }
        }
        self.insert(file, stamp, sources, is_new);
        Ok(())
    }

    /// Analyses sounds and puts them in the journal under their keys: all together if that works,
    /// and else one by one, to learn which is at fault.
    fn analyse(&mut self, sounds: Vec<(u64, Vec<f32>)>) -> Result<Vec<Result<Source>>> {
        let (keys, sounds): (Vec<u64>, Vec<_>) = sounds.into_iter().unzip();
        let description = self.builder.choices.description;
        let together = |sounds| self.extractor.vectors(sounds, description, self.task.device());
        let rows: Vec<Result<Vec<f32>>> = match together(sounds.clone()) {
            Ok(rows) => rows.into_iter().map(Ok).collect(),
            Err(error @ Error::Device(_)) => return Err(error),
            Err(_) => sounds.into_iter().map(|it| Ok(together(vec![it])?.remove(0))).collect(),
        };
        for (key, row) in keys.into_iter().zip(&rows) {
            row.iter().try_for_each(|row| self.journal.append(key, row))?;
        }
        let means = self.extractor.width();
        Ok(rows.into_iter().map(|row| Ok(Source::Fresh(row?.into(), means))).collect())
    }

    /// Notes a file's own fault, and passes on one that ends the whole job.
    fn fail(&mut self, file: &Wanted, error: Error) -> Result<()> {
        let is_elsewhere = |path: &Path| path != file.path();
        match error {
            Error::Interrupted | Error::Device(_) => return Err(error),
            Error::Io { ref path, .. } if is_elsewhere(path) => return Err(error),
            _ => self.report.failures.push(error.in_file(file.path())),
        }
        Ok(())
    }

    fn insert(
        &mut self,
        file: &Wanted,
        stamp: Stamp,
        sources: Vec<(Option<Moment>, Source)>,
        is_new: bool,
    ) {
        if sources.is_empty() {
            return self.task.warn_of_file(&file.path(), &format!("{SILENT}; it is left out"));
        }
        *if is_new { &mut self.report.computed } else { &mut self.report.reused } += 1;
        let entry = Entry { stamp, sources, described_by: file.earlier.clone() };
        self.builder.entries.insert(file.place.clone(), entry);
    }
}

/// The part of the work that is done for several files at once.
struct Loader<'a> {
    known: &'a Known,
    extractor: &'a Extractor,
    description: Description,
    opener: &'a Opener,
}

impl Loader<'_> {
    fn load(&self, file: &Wanted) -> Result<(Stamp, Loaded)> {
        let stamp = Stamp::of(&file.path(), file.earlier.as_ref().map(|it| it.first().stamp))?;
        let read = |stamp: Stamp, opener: &Opener| Ok((stamp, self.read(file, stamp, opener)?));
        // Whole files first, so that only what had to be salvaged is stamped as such.
        match read(stamp, &self.opener.strict()) {
            Err(error) if self.opener.salvage && can_salvage(&error) => {
                read(stamp.salvaged(), self.opener)
            }
            outcome => outcome,
        }
    }

    fn read(&self, file: &Wanted, stamp: Stamp, opener: &Opener) -> Result<Loaded> {
        let open = || opener.open(&file.path(), &ReadOptions::default());
        let moments = match (&file.parts, self.known.moments.get(&stamp.digest)) {
            (Parts::Whole, _) => None,
            (Parts::Given(moments), _) | (Parts::Find, Some(moments)) => Some(moments.clone()),
            (Parts::Find, None) => moments::find(open()?)?,
        };
        if let Some(moments) = moments {
            return Ok(Loaded::Moments(moments));
        }
        self.recall_or(stamp.digest, || {
            let sound = read_note(open()?)?;
            trimmed(&sound.samples, sound.sample_rate, self.extractor.sample_rate)
        })
    }

    /// Reads a sound unless all is known of it. Known means gain their course here, as it is quick.
    fn recall_or(
        &self,
        key: u64,
        read: impl FnOnce() -> Result<Option<Vec<f32>>>,
    ) -> Result<Loaded> {
        let known = self.known.sources.get(&key);
        let is_enough = |it: &&Source| self.description == Description::Mean || it.has_course();
        if let Some(source) = known.filter(is_enough) {
            return Ok(Loaded::Known(source.clone()));
        }
        Ok(match (read()?, known) {
            (None, _) => Loaded::Silent,
            (Some(sound), None) => Loaded::Sound(sound),
            (Some(sound), Some(source)) => {
                let row = [source.means()?, self.extractor.course(&sound)].concat();
                Loaded::Known(Source::Fresh(row.into(), self.extractor.width()))
            }
        })
    }
}
