//! Samples that wait on disk, so that memory does not grow with a sound's length.

use crate::{Error, Result};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use tempfile::SpooledTempFile;

/// Beyond this many bytes, samples move to a temporary file.
const MEMORY_BYTES: usize = 8 << 20;

/// Interleaved samples with random access. The file has no name, and so is never left behind.
#[derive(Debug)]
pub(crate) struct Spool {
    file: Mutex<SpooledTempFile>,
    folder: PathBuf,
    channels: usize,
    length: usize,
}

impl Spool {
    /// `folder` is where the file would lie. The system's temporary one may be in memory.
    pub fn new(channels: usize, folder: PathBuf) -> Self {
        let file = Mutex::new(SpooledTempFile::new_in(MEMORY_BYTES, &folder));
        Self { file, folder, channels, length: 0 }
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Samples per channel.
    pub fn len(&self) -> usize {
        self.length
    }

    /// Writes equally many samples to each channel, from a place that is not beyond the end.
    pub fn write<S: AsRef<[f32]>>(&mut self, start: usize, channels: &[S]) -> Result<()> {
        let length = channels[0].as_ref().len();
        let frames = (0..length).flat_map(|at| channels.iter().map(move |it| it.as_ref()[at]));
        let samples: Vec<f32> = frames.collect();
        self.at(start, |file| file.write_all(bytemuck::cast_slice(&samples)))?;
        self.length = self.length.max(start + length);
        Ok(())
    }

    /// One vector for each channel.
    pub fn read(&self, range: Range<usize>) -> Result<Vec<Vec<f32>>> {
        let mut samples = vec![0.0_f32; range.len() * self.channels];
        self.at(range.start, |file| file.read_exact(bytemuck::cast_slice_mut(&mut samples)))?;
        let channel = |first| samples.iter().skip(first).step_by(self.channels).copied().collect();
        Ok((0..self.channels).map(channel).collect())
    }

    fn at(
        &self,
        sample: usize,
        transfer: impl FnOnce(&mut SpooledTempFile) -> io::Result<()>,
    ) -> Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let offset = sample as u64 * (self.channels * size_of::<f32>()) as u64;
        let outcome = file.seek(SeekFrom::Start(offset)).and_then(|_| transfer(&mut file));
        outcome.map_err(|cause| Error::io(&self.folder, cause))
    }
}
