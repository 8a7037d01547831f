//! Audio of any length in bounded memory.

pub(super) mod levels;

use crate::spool::Spool;
use crate::{Error, Result};
use levels::{Levels, Meter};
use std::ops::Range;

/// Samples per channel in each of [`Sound::chunks`].
const CHUNK: usize = 1 << 16;

/// Audio with any number of channels. A long sound lives in a temporary file, not in memory.
#[derive(Debug)]
pub struct Sound {
    samples: Spool,
    sample_rate: u32,
}

impl Sound {
    /// A sound with no samples yet.
    pub fn new(channels: usize, sample_rate: u32) -> Result<Self> {
        if channels == 0 || sample_rate == 0 {
            return Err(Error::Signal(format!(
                "a sound cannot have {channels} channels at {sample_rate} Hz"
            )));
        }
        Ok(Self { samples: Spool::new(channels, std::env::temp_dir()), sample_rate })
    }

    /// A copy of these channels, which must be equally long.
    pub fn from_channels<S: AsRef<[f32]>>(channels: &[S], sample_rate: u32) -> Result<Self> {
        let mut sound = Self::new(channels.len(), sample_rate)?;
        sound.push(channels)?;
        Ok(sound)
    }

    /// Appends equally many finite samples to each channel.
    pub fn push<S: AsRef<[f32]>>(&mut self, channels: &[S]) -> Result<()> {
        let channels: Vec<&[f32]> = channels.iter().map(AsRef::as_ref).collect();
        if channels.len() != self.channels()
            || channels.iter().any(|c| c.len() != channels[0].len())
        {
            return Err(Error::Signal(format!(
                "expected {} equally long channels",
                self.channels()
            )));
        }
        if channels.iter().any(|channel| channel.iter().any(|sample| !sample.is_finite())) {
            return Err(Error::Signal("some samples are NaN or infinite".into()));
        }
        self.samples.write(self.len(), &channels)
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.samples.channels()
    }

    /// Samples per second.
    pub fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    /// Samples per channel.
    pub fn len(&self) -> usize {
        self.samples.len()
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.samples.len() == 0
    }

    /// The whole sound in memory, one vector per channel.
    pub fn to_channels(&self) -> Result<Vec<Vec<f32>>> {
        self.samples.read(0..self.len())
    }

    /// The sound from start to end in short pieces, each with one vector per channel.
    pub fn chunks(&self) -> impl Iterator<Item = Result<Vec<Vec<f32>>>> {
        (0..self.len()).step_by(CHUNK).map(|at| self.samples.read(at..self.len().min(at + CHUNK)))
    }

    /// The largest absolute sample.
    pub fn peak(&self) -> Result<f32> {
        Ok(self.levels()?.peak)
    }

    pub(super) fn duration_s(&self) -> f64 {
        self.len() as f64 / f64::from(self.sample_rate())
    }

    pub(super) fn silence(channels: usize, sample_rate: u32, length: usize) -> Result<Self> {
        let mut sound = Self::new(channels, sample_rate)?;
        while sound.len() < length {
            sound.push(&vec![vec![0.0; CHUNK.min(length - sound.len())]; channels])?;
        }
        Ok(sound)
    }

    /// Reads the sound as if it repeated for ever in both directions.
    pub(super) fn read(&self, range: Range<i64>) -> Result<Vec<Vec<f32>>> {
        let mut channels = vec![Vec::new(); self.channels()];
        for run in self.runs(range) {
            channels
                .iter_mut()
                .zip(self.samples.read(run)?)
                .for_each(|(all, part)| all.extend(part));
        }
        Ok(channels)
    }

    /// Overwrites samples, going round at the end as [`Sound::read`] does.
    pub(super) fn write(&mut self, start: i64, channels: &[&[f32]]) -> Result<()> {
        let mut done = 0;
        for run in self.runs(start..start + channels[0].len() as i64) {
            let part: Vec<&[f32]> = channels.iter().map(|c| &c[done..][..run.len()]).collect();
            self.samples.write(run.start, &part)?;
            done += run.len();
        }
        Ok(())
    }

    /// A copy with each channel multiplied by its gain, and its offset added.
    pub(super) fn amplified(&self, gains: &[f64], offsets: &[f64]) -> Result<Self> {
        let mut copy = Self::new(self.channels(), self.sample_rate)?;
        for chunk in self.chunks() {
            let mut chunk = chunk?;
            for (channel, (gain, offset)) in chunk.iter_mut().zip(gains.iter().zip(offsets)) {
                channel
                    .iter_mut()
                    .for_each(|sample| *sample = (f64::from(*sample) * gain + offset) as f32);
            }
            copy.push(&chunk)?;
        }
        Ok(copy)
    }

    /// A copy that begins at `start`, and goes round at the end.
    pub(super) fn rotated(&self, start: usize) -> Result<Self> {
        let (mut copy, end) = (Self::new(self.channels(), self.sample_rate)?, start + self.len());
        for at in (start..end).step_by(CHUNK) {
            copy.push(&self.read(at as i64..end.min(at + CHUNK) as i64)?)?;
        }
        Ok(copy)
    }

    /// A copy with this loudness and offset in each channel.
    pub(super) fn at_levels(&self, wanted: &Levels) -> Result<Self> {
        let found = self.levels()?;
        let gain = |(wanted, &found): (&f64, &f64)| if found > 0.0 { wanted / found } else { 1.0 };
        let gains: Vec<f64> = wanted.loudness.iter().zip(&found.loudness).map(gain).collect();
        let offset = |at: usize| wanted.means[at] - gains[at] * found.means[at];
        self.amplified(&gains, &(0..gains.len()).map(offset).collect::<Vec<_>>())
    }

    pub(super) fn levels(&self) -> Result<Levels> {
        let mut meters = vec![Meter::new(self.sample_rate); self.channels()];
        for chunk in self.chunks() {
            meters.iter_mut().zip(chunk?).for_each(|(meter, samples)| meter.add(&samples));
        }
        Ok(Levels::of(&meters))
    }

    fn runs(&self, range: Range<i64>) -> Vec<Range<usize>> {
        let (mut runs, mut at) = (Vec::new(), range.start);
        while at < range.end {
            let start = at.rem_euclid(self.len() as i64) as usize;
            let count = (self.len() - start).min((range.end - at) as usize);
            runs.push(start..start + count);
            at += count as i64;
        }
        runs
    }
}
