//! What a batch tells its caller.

use crate::{Error, Result};
use std::{ops::ControlFlow, path::Path};

/// How far a batch has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The files that are done, were skipped or failed.
    pub files_done: usize,
    /// All the files.
    pub files: usize,
    /// The share of the work that is done, from 0 to 1, by the sizes of the files not skipped.
    pub fraction: f64,
}

/// News of a batch. Each file gets one `Done`, `Skipped` or `Failed`, not always in order;
/// `index` is its place in the list.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<T> {
    /// Work has advanced.
    Progress(Progress),
    /// A file has gone through.
    #[non_exhaustive]
    Done {
        /// Which file.
        index: usize,
        /// What its [`Consumer`](super::runner::Consumer) made.
        output: T,
        /// Its length in seconds.
        duration_s: f64,
        /// Whether averaging its channels lost much of the sound.
        cancelled: bool,
    },
    /// A file needed no work.
    #[non_exhaustive]
    Skipped {
        /// Which file.
        index: usize,
    },
    /// A file could not be processed. The batch goes on.
    #[non_exhaustive]
    Failed {
        /// Which file.
        index: usize,
        /// Why. It names the file, or the output that could not be written.
        error: Error,
    },
}

/// Keeps the count, and turns the caller's wish to stop into [`Error::Interrupted`].
pub(super) struct Reporter<'a, T> {
    report: &'a mut dyn FnMut(Event<T>) -> ControlFlow<()>,
    sizes: Vec<u64>,
    total_size: u64,
    done_size: u64,
    files_done: usize,
}

impl<'a, T> Reporter<'a, T> {
    pub fn new(paths: &[&Path], report: &'a mut dyn FnMut(Event<T>) -> ControlFlow<()>) -> Self {
        let size = |path: &&Path| path.metadata().map_or(0, |metadata| metadata.len()).max(1);
        let sizes: Vec<u64> = paths.iter().map(size).collect();
        Self { report, total_size: sizes.iter().sum(), sizes, done_size: 0, files_done: 0 }
    }

    /// Reports files' outcomes. All are delivered even if the caller asks to stop, as their work
    /// is done.
    pub fn outcomes(&mut self, events: impl IntoIterator<Item = Event<T>>) -> Result<()> {
        let mut wants_to_stop = false;
        for event in events {
            match event {
                Event::Done { index, .. } => self.done_size += self.sizes[index],
                Event::Skipped { index } | Event::Failed { index, .. } => {
                    self.total_size -= self.sizes[index];
                }
                Event::Progress(_) => continue,
            }
            self.files_done += 1;
            wants_to_stop |= (self.report)(event).is_break();
        }
        if wants_to_stop { Err(Error::Interrupted) } else { self.progress(0.0) }
    }

    /// Reports that `fraction` of a long file is done.
    pub fn within(&mut self, index: usize, fraction: f64) -> Result<()> {
        self.progress(self.sizes[index] as f64 * fraction)
    }

    fn progress(&mut self, more_size: f64) -> Result<()> {
        let fraction = match self.total_size {
            0 => 1.0,
            total => (self.done_size as f64 + more_size) / total as f64,
        };
        let progress = Progress { files_done: self.files_done, files: self.sizes.len(), fraction };
        (self.report)(Event::Progress(progress)).continue_value().ok_or(Error::Interrupted)
    }
}
