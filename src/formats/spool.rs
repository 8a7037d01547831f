//! Frames arrive in order of time but are stored path by path. A spool turns them round in
//! bounded memory.

use crate::{Coefficients, Error, Result, ScatteringPath};
use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

/// The values held in memory at once, over all channels.
const VALUES_IN_MEMORY: usize = 4 << 20;

/// Frames on disk, row after row.
struct Chunk {
    offset: u64,
    frames: usize,
}

#[derive(Default)]
struct Channel {
    spilled: Vec<Chunk>,
    held: Vec<Coefficients>,
    frames: usize,
}

pub(super) struct Spool {
    /// The file being prepared. The spool lies beside it, as the system's temporary folder may
    /// be in memory.
    output: PathBuf,
    file: Option<File>,
    channels: Vec<Channel>,
    held_values: usize,
    pub paths: Vec<ScatteringPath>,
    pub times: Vec<f64>,
}

impl Spool {
    pub fn new(output: &Path) -> Self {
        let (channels, paths, times) = Default::default();
        Self { output: output.into(), file: None, channels, held_values: 0, paths, times }
    }

    pub fn push(&mut self, channel: usize, frames: Coefficients) -> Result<()> {
        if self.channels.is_empty() {
            self.paths = frames.paths().to_vec();
        } else if self.paths != frames.paths() {
            return Err(Error::Signal("frames with different paths cannot be joined".into()));
        }
        if channel == 0 {
            self.times.extend(frames.times());
        }
        self.channels.resize_with(self.channels.len().max(channel + 1), Channel::default);
        self.held_values += frames.values().len();
        self.channels[channel].frames += frames.frames();
        self.channels[channel].held.push(frames);
        if self.held_values > VALUES_IN_MEMORY {
            self.spill().map_err(|cause| Error::io(&self.output, cause))?;
        }
        Ok(())
    }

    /// The number of channels, once they all have the same frames.
    pub fn complete_channels(&self) -> Result<usize> {
        let is_even = self.channels.iter().all(|channel| channel.frames == self.times.len());
        if !is_even || self.times.is_empty() || self.paths.is_empty() {
            return Err(Error::Signal("every channel needs the same frames, and some".into()));
        }
        Ok(self.channels.len())
    }

    fn spill(&mut self) -> io::Result<()> {
        let folder = super::nearest_folder(&self.output);
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(folder)?),
        };
        for channel in &mut self.channels {
            let held = std::mem::take(&mut channel.held);
            let frames = held.iter().map(Coefficients::frames).sum();
            channel.spilled.push(Chunk { offset: file.seek(SeekFrom::End(0))?, frames });
            let mut out = io::BufWriter::with_capacity(1 << 16, &mut *file);
            for path in 0..self.paths.len() {
                for part in &held {
                    out.write_all(bytemuck::cast_slice(part.row(path)))?;
                }
            }
            out.flush()?;
        }
        self.held_values = 0;
        Ok(())
    }

    /// Visits (channel, path, values over time) in that order. The channels must be complete.
    pub fn for_each_row(
        &self,
        mut visit: impl FnMut(usize, &ScatteringPath, &[f32]) -> Result<()>,
    ) -> Result<()> {
        let rows_at_once = (VALUES_IN_MEMORY / self.times.len()).max(1);
        for (index, channel) in self.channels.iter().enumerate() {
            for (group, paths) in self.paths.chunks(rows_at_once).enumerate() {
                let rows = self.gather(channel, group * rows_at_once, paths.len());
                let rows = rows.map_err(|cause| Error::io(&self.output, cause))?;
                paths.iter().zip(&rows).try_for_each(|(path, row)| visit(index, path, row))?;
            }
        }
        Ok(())
    }

    fn gather(&self, channel: &Channel, first: usize, count: usize) -> io::Result<Vec<Vec<f32>>> {
        let mut rows: Vec<_> = (0..count).map(|_| Vec::with_capacity(channel.frames)).collect();
        if let Some(mut file) = self.file.as_ref() {
            for chunk in channel.spilled.iter().filter(|chunk| chunk.frames > 0) {
                let mut values = vec![0_f32; count * chunk.frames];
                file.seek(SeekFrom::Start(chunk.offset + (4 * first * chunk.frames) as u64))?;
                file.read_exact(bytemuck::cast_slice_mut(&mut values))?;
                let parts = values.chunks(chunk.frames);
                rows.iter_mut().zip(parts).for_each(|(row, part)| row.extend_from_slice(part));
            }
        }
        for part in &channel.held {
            let paths = rows.iter_mut().zip(first..);
            paths.for_each(|(row, path)| row.extend_from_slice(part.row(path)));
        }
        Ok(rows)
    }
}
