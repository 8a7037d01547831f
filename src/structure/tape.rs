//! Sound kept on disk as it is read, so that any stretch can be had again, even from a pipe.

use super::{Analyser, Frame};
use crate::{Coefficients, Device, Plan, Result};
use crate::{formats::nearest_folder, spool::Spool};
use std::path::Path;

/// The samples, over all channels, that are read back at a time.
const BLOCK_SAMPLES: usize = 1 << 16;

/// A temporary file of samples, which vanishes when dropped.
#[derive(Debug)]
pub struct Tape {
    samples: Spool,
    sample_rate: u32,
}

impl Tape {
    /// Starts a tape in the folder of `output`, since the system's temporary one may be in memory.
    pub fn beside(output: impl AsRef<Path>, sample_rate: u32, channels: usize) -> Result<Self> {
        crate::audio::check_layout(sample_rate, channels)?;
        let samples = Spool::new(channels, nearest_folder(output.as_ref()).into());
        Ok(Self { samples, sample_rate })
    }

    /// Samples per second.
    pub fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.samples.channels()
    }

    /// Adds samples to every channel.
    pub fn record(&mut self, block: &[Vec<f32>]) -> Result<()> {
        super::block_length(block, self.samples.channels())?;
        self.samples.write(self.samples.len(), block)
    }

    /// The blocks of samples between two times in seconds.
    pub fn play(
        &mut self,
        start_s: f64,
        end_s: f64,
    ) -> impl Iterator<Item = Result<Vec<Vec<f32>>>> {
        let sample = |seconds: f64| (seconds * f64::from(self.sample_rate)).round() as usize;
        let (start, end) = (sample(start_s), sample(end_s).min(self.samples.len()));
        let step = BLOCK_SAMPLES / self.samples.channels();
        (start..end).step_by(step).map(move |from| self.samples.read(from..end.min(from + step)))
    }

    /// The length in seconds.
    pub fn duration_s(&self) -> f64 {
        self.samples.len() as f64 / f64::from(self.sample_rate)
    }

    /// One table for the whole tape, as for a picture: the root of all the channels' energy.
    pub fn scatter(&mut self, plan: &Plan, device: &Device) -> Result<Coefficients> {
        let mut analyser = Analyser::new(plan, device, self.sample_rate, self.samples.channels())?;
        let mut frames = Vec::new();
        for block in self.play(0.0, f64::INFINITY) {
            frames.extend(analyser.push(&block?)?);
        }
        frames.extend(analyser.finish()?);
        let row =
            |path| frames.iter().map(move |frame: &Frame| f64::sqrt(frame.energies()[path]) as f32);
        let times = frames.iter().map(|frame| frame.start_s.midpoint(frame.end_s)).collect();
        Coefficients::new((0..plan.paths().len()).flat_map(row).collect(), plan.paths(), times)
    }
}
