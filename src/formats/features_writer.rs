//! Writing a features file of any length.

use super::{
    NpzWriter, SignalInfo,
    features::{VERSION, is_spiral},
    features_csv,
    kind::Kind,
    spool::Spool,
};
use crate::{Coefficients, Result, Settings};
use std::path::{Path, PathBuf};

/// Writes a features file from runs of frames, in bounded memory and atomically.
pub struct FeaturesWriter {
    path: PathBuf,
    spool: Spool,
}

impl FeaturesWriter {
    /// Nothing appears at `path` until [`commit`](Self::commit).
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().into(), spool: Spool::new(path.as_ref()) }
    }

    /// Adds a channel's next frames.
    pub fn push(&mut self, channel: usize, frames: Coefficients) -> Result<()> {
        self.spool.push(channel, frames)
    }

    /// Writes the frames so far as CSV: a line per path and a column per frame.
    pub fn write_csv(&self, path: impl AsRef<Path>, settings: &Settings) -> Result<()> {
        features_csv::write(&self.spool, path.as_ref(), is_spiral(settings))
    }

    /// Writes the file.
    pub fn commit(self, settings: &Settings, signal: &SignalInfo) -> Result<()> {
        let spool = &self.spool;
        let shape = [spool.complete_channels()?, spool.paths.len(), spool.times.len()];
        let separate_channels = signal.separate_channels || shape[0] > 1;
        Kind::Features.check_replaces(&self.path)?;
        let mut archive = NpzWriter::create(&self.path)?;
        archive.begin_array::<f32>("coefficients", &shape[usize::from(!separate_channels)..])?;
        spool.for_each_row(|_, _, row| archive.append(row))?;
        archive.vector("time_s", &spool.times)?;
        archive.paths(&spool.paths, is_spiral(settings))?;
        archive.json("settings", VERSION, settings)?;
        archive.json("signal", VERSION, &SignalInfo { separate_channels, ..signal.clone() })?;
        archive.finish()?.commit_unsynced()
    }
}
