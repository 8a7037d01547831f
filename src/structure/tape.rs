//! Sound kept on disk as it is read, so that any stretch can be had again, even from a pipe.

use super::{Analyser, Frame};
use crate::{Coefficients, Device, Error, Plan, Result};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// The samples, over all channels, that are read back at a time.
const BLOCK_SAMPLES: usize = 1 << 16;

/// A temporary file of samples, which vanishes when dropped.
#[derive(Debug)]
pub struct Tape {
    folder: PathBuf,
    file: File,
    sample_rate: u32,
    channels: usize,
    length: u64,
}

impl Tape {
    /// Starts a tape in the folder of `output`, since the system's temporary one may be in memory.
    pub fn beside(output: impl AsRef<Path>, sample_rate: u32, channels: usize) -> Result<Self> {
        crate::audio::check_layout(sample_rate, channels)?;
        let parent = output.as_ref().parent().filter(|parent| *parent != Path::new(""));
        let folder = parent.unwrap_or(Path::new(".")).to_owned();
        let file = fs::create_dir_all(&folder).and_then(|()| tempfile::tempfile_in(&folder));
        let file = file.map_err(|cause| Error::io(&folder, cause))?;
        Ok(Self { folder, file, sample_rate, channels, length: 0 })
    }

    /// Samples per second.
    pub fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Adds samples to every channel.
    pub fn record(&mut self, block: &[Vec<f32>]) -> Result<()> {
        let length = super::block_length(block, self.channels)?;
        let samples: Vec<f32> =
            (0..length).flat_map(|index| block.iter().map(move |channel| channel[index])).collect();
        let written = self
            .file
            .seek(SeekFrom::End(0))
            .and_then(|_| self.file.write_all(bytemuck::cast_slice(&samples)));
        self.length += length as u64;
        written.map_err(|cause| Error::io(&self.folder, cause))
    }

    /// The blocks of samples between two times in seconds.
    pub fn play(
        &mut self,
        start_s: f64,
        end_s: f64,
    ) -> impl Iterator<Item = Result<Vec<Vec<f32>>>> {
        let sample = |seconds: f64| (seconds * f64::from(self.sample_rate)).round() as u64;
        let (start, end) = (sample(start_s), sample(end_s).min(self.length));
        let step = BLOCK_SAMPLES / self.channels;
        (start..end).step_by(step).map(move |from| {
            let block = self.read(from, (end - from).min(step as u64) as usize);
            block.map_err(|cause| Error::io(&self.folder, cause))
        })
    }

    /// The length in seconds.
    pub fn duration_s(&self) -> f64 {
        self.length as f64 / f64::from(self.sample_rate)
    }

    /// One table for the whole tape, as for a picture: the root of all the channels' energy.
    pub fn scatter(&mut self, plan: &Plan, device: &Device) -> Result<Coefficients> {
        let mut analyser = Analyser::new(plan, device, self.sample_rate, self.channels)?;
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

    fn read(&mut self, start: u64, length: usize) -> io::Result<Vec<Vec<f32>>> {
        let mut samples = vec![0_f32; length * self.channels];
        self.file.seek(SeekFrom::Start(start * (self.channels * size_of::<f32>()) as u64))?;
        self.file.read_exact(bytemuck::cast_slice_mut(&mut samples))?;
        let channel = |first| samples[first..].iter().step_by(self.channels).copied().collect();
        Ok((0..self.channels).map(channel).collect())
    }
}
