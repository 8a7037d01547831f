//! Reading a recording as an analysis wants it: mixed and resampled.

use super::{Mono, ReadOptions, Reader, Resampler, polarity::PolarityMix};
use crate::Result;
use std::path::Path;

/// What becomes of a recording's channels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channels {
    /// They are averaged into one. Where they would cancel, their polarity is matched first.
    #[default]
    Mean,
    /// They are kept apart.
    Separate,
}

/// A [`Reader`] whose blocks are mixed and resampled.
pub struct SignalReader {
    reader: Reader,
    sample_rate: u32,
    mixdown: Option<PolarityMix>,
    /// One per channel, and none once the end has been given.
    resamplers: Vec<Resampler>,
    frames_read: usize,
}

impl SignalReader {
    /// Will give `reader`'s sound at `sample_rate`.
    pub fn new(reader: Reader, sample_rate: u32, channels: Channels) -> Result<Self> {
        let mixdown = (channels == Channels::Mean).then(|| PolarityMix::new(reader.sample_rate()));
        let count = if mixdown.is_some() { 1 } else { reader.channels() };
        let resamplers = (0..count).map(|_| Resampler::new(reader.sample_rate(), sample_rate));
        let resamplers = resamplers.collect::<Result<_>>().map_err(|e| e.in_file(reader.path()))?;
        Ok(Self { reader, sample_rate, mixdown, resamplers, frames_read: 0 })
    }

    /// The file's own rate, channels and progress.
    pub fn file(&self) -> &Reader {
        &self.reader
    }

    /// The rate of the blocks.
    pub fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    /// The samples per channel given so far.
    pub fn frames_read(&self) -> usize {
        self.frames_read
    }

    /// Whether the plain mean of the channels would have lost much of the sound so far.
    pub fn cancelled(&self) -> bool {
        self.mixdown.as_ref().is_some_and(PolarityMix::cancelled)
    }

    /// The next samples of each channel, at least one.
    pub fn read_block(&mut self) -> Result<Option<Vec<Vec<f32>>>> {
        while !self.resamplers.is_empty() {
            let block: Vec<_> = match (self.reader.read_block()?, &mut self.mixdown) {
                (Some(block), Some(mixdown)) => vec![self.resamplers[0].push(&mixdown.push(block))],
                (Some(block), None) => {
                    let channels = self.resamplers.iter_mut().zip(&block);
                    channels.map(|(resampler, channel)| resampler.push(channel)).collect()
                }
                (None, Some(mixdown)) => {
                    let mut resampler = self.resamplers.remove(0);
                    let last = [resampler.push(&mixdown.release()), resampler.finish()].concat();
                    self.warn_of_cancelling();
                    vec![last]
                }
                (None, None) => self.resamplers.drain(..).map(Resampler::finish).collect(),
            };
            if !block[0].is_empty() {
                self.frames_read += block[0].len();
                return Ok(Some(block));
            }
        }
        Ok(None)
    }

    /// Reads until each channel has at least `frames` samples. Fewer mean that the recording has
    /// ended, and there are no channels if nothing was left.
    pub fn read_at_least(&mut self, frames: usize) -> Result<Vec<Vec<f32>>> {
        let mut channels: Vec<Vec<f32>> = Vec::new();
        while channels.first().map_or(0, Vec::len) < frames {
            let Some(block) = self.read_block()? else { break };
            super::append(&mut channels, block);
        }
        Ok(channels)
    }

    fn warn_of_cancelling(&mut self) {
        if let Some(warning) = self.mixdown.as_ref().and_then(PolarityMix::warning) {
            self.reader.warnings.add(warning);
        }
    }
}

impl Drop for SignalReader {
    /// Whoever reads only the beginning is warned too.
    fn drop(&mut self) {
        if !self.resamplers.is_empty() {
            self.warn_of_cancelling();
        }
    }
}

impl Reader {
    /// Reads all that is left as one channel at `sample_rate`.
    pub fn read_mono(self, sample_rate: u32) -> Result<Mono> {
        let mut signal = SignalReader::new(self, sample_rate, Channels::Mean)?;
        let samples = signal.read_at_least(usize::MAX)?.pop().unwrap_or_default();
        Ok(Mono { samples, sample_rate, cancelled: signal.cancelled() })
    }
}

/// Reads a recording as one channel, at `sample_rate` or else at its own rate.
pub fn read_mono(
    path: impl AsRef<Path>,
    sample_rate: Option<u32>,
    options: &ReadOptions,
) -> Result<Mono> {
    let reader = Reader::open_with(path, options)?;
    let sample_rate = sample_rate.unwrap_or(reader.sample_rate());
    reader.read_mono(sample_rate)
}
