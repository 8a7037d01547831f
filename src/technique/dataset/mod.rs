//! A folder of recordings, each with its annotations and its player.

mod annotations;
mod columns;
mod files;
mod label;

pub use annotations::Annotation;
pub(super) use label::technique_name;

use crate::formats::composed;
use crate::job::{Task, counted};
use crate::{Error, Result};
use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

/// What the times in a table with no header mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Times {
    /// A start and an end.
    End,
    /// A start and a duration, which may have Sonic Visualiser's value between them.
    Duration,
    /// One time in each row: a start, then an end, and so on.
    Alternate,
}

/// How to read annotations that do not explain themselves.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DatasetOptions {
    /// The meaning of the times. With `None`, a table that allows two readings is an error.
    pub times: Option<Times>,
    /// The technique of events that have no label.
    pub label: Option<String>,
}

/// An annotated recording. Wherever a technique is not marked, it is taken to be absent.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recording {
    /// Where the sound is.
    pub path: PathBuf,
    /// Its path within the dataset.
    pub name: String,
    /// Who plays.
    pub player: String,
    /// Its length in seconds.
    pub duration_s: f64,
    /// What is marked in it, by start.
    pub annotations: Vec<Annotation>,
}

impl Recording {
    /// The start and end of each event of one technique.
    pub(super) fn spans(&self, technique: &str) -> Vec<(f64, f64)> {
        let technique = composed(technique);
        let marked = self.annotations.iter().filter(|event| event.technique == technique);
        marked.map(|event| (event.start_s, event.end_s)).collect()
    }
}

/// Annotated recordings. Opening one reads and checks the annotations; the sound stays on disk.
#[derive(Clone, Debug)]
pub struct Dataset {
    folder: PathBuf,
    recordings: Vec<Recording>,
    warnings: Vec<String>,
}

impl Dataset {
    /// Finds the recordings in a folder and beneath it. Those with no annotations are left out.
    pub fn read(folder: &Path, options: &DatasetOptions, task: &Task) -> Result<Self> {
        if !folder.metadata().map_err(|cause| Error::io(folder, cause))?.is_dir() {
            return Err(Error::file(folder, "a dataset is a folder of recordings and annotations"));
        }
        let (recordings, warnings) = files::read(folder, options, task)?;
        warnings.iter().for_each(|warning| task.warn(warning));
        if recordings.is_empty() {
            let cause =
                "no recording here has annotations; put take.txt or take.csv beside take.wav";
            return Err(Error::file(folder, cause));
        }
        let minutes = recordings.iter().map(|it| it.duration_s).sum::<f64>() / 60.0;
        let count = counted(recordings.len(), "recording");
        let dataset = Self { folder: folder.into(), recordings, warnings };
        let players = counted(dataset.players().len(), "player");
        task.note(format_args!("{count} by {players}, {minutes:.1} minutes"));
        Ok(dataset)
    }

    /// The recordings, by name.
    pub fn recordings(&self) -> &[Recording] {
        &self.recordings
    }

    /// What was left out or assumed.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The players, sorted.
    pub fn players(&self) -> Vec<&str> {
        sorted(self.recordings.iter().map(|recording| recording.player.as_str()))
    }

    /// The techniques that are marked somewhere, sorted.
    pub fn techniques(&self) -> Vec<&str> {
        let events = self.recordings.iter().flat_map(|recording| &recording.annotations);
        sorted(events.map(|event| event.technique.as_str()))
    }

    /// How often a technique is marked.
    pub fn count(&self, technique: &str) -> usize {
        self.recordings.iter().map(|recording| recording.spans(technique).len()).sum()
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    pub(super) fn error(&self, cause: impl ToString) -> Error {
        Error::file(&self.folder, cause)
    }
}

fn sorted<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    names.collect::<BTreeSet<_>>().into_iter().collect()
}
