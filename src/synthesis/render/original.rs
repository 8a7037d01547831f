//! What a resynthesis starts from.

use crate::audio::{Channels, ReadOptions, SignalReader};
use crate::synthesis::Sound;
use crate::{Result, formats::Features, job::Task};
use std::path::Path;

/// What a [`Render`](super::Render) works from.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Original<'a> {
    /// A recording.
    Sound(&'a Sound),
    /// Coefficients alone.
    Features(&'a Features),
}

impl Original<'_> {
    pub(crate) fn sample_rate(&self) -> u32 {
        match self {
            Self::Sound(sound) => sound.sample_rate(),
            Self::Features(features) => features.signal.sample_rate_hz,
        }
    }

    pub(crate) fn channels(&self) -> usize {
        match self {
            Self::Sound(sound) => sound.channels(),
            Self::Features(features) => features.channels.len(),
        }
    }

    pub(crate) fn duration_s(&self) -> f64 {
        let samples = match self {
            Self::Sound(sound) => sound.len(),
            Self::Features(features) => features.signal.samples,
        };
        samples as f64 / f64::from(self.sample_rate())
    }
}

/// Reads every channel of a recording, at this rate or else its own.
pub(super) fn read_sound(
    path: &Path,
    reading: &ReadOptions,
    sample_rate: Option<u32>,
    task: &Task,
) -> Result<Sound> {
    let file = task.open(path, reading)?;
    let sample_rate = sample_rate.unwrap_or(file.sample_rate());
    let mut sound = Sound::new(file.channels(), sample_rate)?;
    let mut reader = SignalReader::new(file, sample_rate, Channels::Separate)?;
    while let Some(block) = reader.read_block()? {
        task.check()?;
        sound.push(&block).map_err(|error| error.in_file(path))?;
    }
    Ok(sound)
}
