//! Reading a recording as it is stored.

use super::{
    Mixdown, Mono, RawFormat, Span,
    decoding::{Decoding, Shape},
    source::Source,
    warnings::Warnings,
};
use crate::{Error, Result, formats::npy::read_error};
use std::{
    ops::Range,
    path::{Path, PathBuf},
};

/// How to read a recording.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The sample rate of `.npy` vectors. Other files have their own.
    pub npy_sample_rate: Option<u32>,
    /// The format of samples that come with no header.
    pub raw: Option<RawFormat>,
    /// The part to read.
    pub span: Span,
    /// Read what is there of a file that is cut short or damaged, with a warning for what is not.
    /// Silence takes the place of lost sound, so that the rest keeps its times.
    pub salvage: bool,
}

/// A whole recording in memory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Audio {
    /// Samples per second.
    pub sample_rate: u32,
    /// The channels, all of one length.
    pub channels: Vec<Vec<f32>>,
}

impl Audio {
    /// Joins channels of one length to their rate.
    pub fn new(channels: Vec<Vec<f32>>, sample_rate: u32) -> Self {
        Self { sample_rate, channels }
    }

    /// The samples in each channel.
    pub fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    /// The length in seconds.
    pub fn duration_s(&self) -> f64 {
        self.frames() as f64 / f64::from(self.sample_rate)
    }

    /// The mean of the channels.
    pub fn mono(&self) -> Mono {
        let mut mixdown = Mixdown::default();
        let samples = mixdown.mix(&self.channels);
        Mono { samples, sample_rate: self.sample_rate, cancelled: mixdown.cancelled() }
    }
}

/// Reads a whole recording.
pub fn read(path: impl AsRef<Path>) -> Result<Audio> {
    Reader::open(path)?.read_to_end()
}

/// Reads a recording block by block. An encoder's delay and padding are left out. A file that is
/// empty, is cut short, is damaged or holds NaN is an error, which may come with any block.
pub struct Reader {
    path: PathBuf,
    decoding: Decoding,
    sample_rate: u32,
    channels: usize,
    frames: Option<u64>,
    span: Range<u64>,
    decoded: u64,
    pub(super) warnings: Warnings,
}

impl Reader {
    /// Opens a file. `-` is standard input.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &ReadOptions::default())
    }

    /// Opens a span of a file, or a `.npy` vector.
    pub fn open_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let source = Source::open(path.as_ref()).map_err(|cause| Error::io(&path, cause))?;
        Self::new(path.as_ref(), source, options)
    }

    /// Opens a file's content; `name` is for messages.
    pub fn from_bytes(
        name: impl AsRef<Path>,
        bytes: Vec<u8>,
        options: &ReadOptions,
    ) -> Result<Self> {
        Self::new(name.as_ref(), Source::memory(bytes), options)
    }

    fn new(path: &Path, source: Source, options: &ReadOptions) -> Result<Self> {
        let mut warnings = Warnings::default();
        let decoding = Decoding::open(source, options, &mut warnings);
        let decoding = decoding.map_err(|cause| read_error(path, cause))?;
        let Shape { sample_rate, channels, frames } = decoding.shape();
        let (path, span) = (path.to_owned(), options.span.frames(sample_rate));
        Ok(Self { path, decoding, sample_rate, channels, frames, span, decoded: 0, warnings })
    }

    /// Has `sink` told of whatever the file's user should know: a header that was wrong, sound
    /// that was salvaged, channels that cancel. It hears at once of what opening the file showed,
    /// and of the rest as it is read. The text does not name the file.
    #[must_use]
    pub fn on_warning(mut self, sink: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.warnings.send_to(Box::new(sink));
        self
    }

    /// The file being read.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Samples per second.
    pub fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The samples per channel to expect in all, if the header says. It may be a little off.
    pub fn expected_frames(&self) -> Option<u64> {
        Some(self.frames?.min(self.span.end).saturating_sub(self.span.start))
    }

    /// The share of the file that has been read, unless it is a pipe.
    pub fn progress(&self) -> Option<f64> {
        self.decoding.progress()
    }

    /// The next samples of each channel: at least one, and seldom more than 32768.
    pub fn read_block(&mut self) -> Result<Option<Vec<Vec<f32>>>> {
        while self.decoded < self.span.end {
            let block = self.decoding.read_block(&mut self.warnings);
            let Some(mut block) = block.map_err(|cause| read_error(&self.path, cause))? else {
                break;
            };
            let start = self.decoded;
            self.decoded += block[0].len() as u64;
            super::span::crop(&mut block, start, &self.span);
            if !block[0].is_empty() {
                self.check_finite(&block, start.max(self.span.start))?;
                return Ok(Some(block));
            }
        }
        self.check_not_empty().map(|()| None)
    }

    /// Reads all that is left.
    pub fn read_to_end(mut self) -> Result<Audio> {
        let mut channels = vec![Vec::new(); self.channels];
        while let Some(block) = self.read_block()? {
            super::append(&mut channels, block);
        }
        Ok(Audio::new(channels, self.sample_rate))
    }

    fn seconds(&self, frame: u64) -> f64 {
        frame as f64 / f64::from(self.sample_rate)
    }

    fn check_finite(&self, block: &[Vec<f32>], start: u64) -> Result<()> {
        let first_bad = |channel: &Vec<f32>| channel.iter().position(|sample| !sample.is_finite());
        let Some(frame) = block.iter().filter_map(first_bad).min() else { return Ok(()) };
        let time = self.seconds(start + frame as u64);
        let cause = format!("a sample at {time:.3} s is NaN or infinite; repair or remove it");
        Err(Error::file(&self.path, cause))
    }

    fn check_not_empty(&self) -> Result<()> {
        if self.span.is_empty() {
            Err(Error::file(&self.path, "the span is shorter than one sample"))
        } else if self.decoded == 0 {
            Err(read_error(&self.path, super::fault::no_samples()))
        } else if self.decoded <= self.span.start {
            let end = self.seconds(self.decoded);
            Err(Error::file(&self.path, format!("the span starts after its end, at {end:.3} s")))
        } else {
            Ok(())
        }
    }
}
