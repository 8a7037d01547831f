//! Joining pieces of sound with crossfades.

use super::{Segment, Tape};
use crate::audio::{self, Channels, Reader, SampleFormat, SignalReader, WavWriter};
use crate::{Error, Result};
use std::{f32::consts::FRAC_PI_2, path::Path};

type Block = Vec<Vec<f32>>;

/// Writes pieces one after another to a 32-bit float WAV file. Neighbours overlap by the
/// crossfade, or by half the shorter of the two if that is less.
pub struct Splicer {
    writer: WavWriter,
    sample_rate: u32,
    channels: usize,
    crossfade: usize,
    /// The end of the last piece, which waits to be mixed with the start of the next.
    tail: Block,
}

impl Splicer {
    /// The longest crossfade, in seconds.
    pub const MAX_CROSSFADE_S: f64 = 10.0;

    /// Refuses a crossfade that [`Splicer::create`] would. Call it before long work.
    pub fn check_crossfade(seconds: f64) -> Result<()> {
        if (0.0..=Self::MAX_CROSSFADE_S).contains(&seconds) {
            return Ok(());
        }
        let most = Self::MAX_CROSSFADE_S;
        Err(Error::Settings(format!("the crossfade must be 0 to {most} s, not {seconds} s")))
    }

    /// Starts the file. Nothing appears until [`commit`](Self::commit).
    pub fn create(
        path: impl AsRef<Path>,
        sample_rate: u32,
        channels: usize,
        crossfade_s: f64,
    ) -> Result<Self> {
        Self::check_crossfade(crossfade_s)?;
        let writer = WavWriter::create(path, sample_rate, channels, SampleFormat::Float32)?;
        let crossfade = (crossfade_s * f64::from(sample_rate)).round() as usize;
        Ok(Self { writer, sample_rate, channels, crossfade, tail: vec![Vec::new(); channels] })
    }

    /// Adds a recording at the file's rate. Mono goes to every channel; otherwise the channels
    /// that it lacks are silent.
    pub fn add_recording(&mut self, reader: Reader) -> Result<()> {
        let channels = self.channels;
        if reader.channels() > channels {
            return Err(Error::file(
                reader.path(),
                format!("it has more than {channels} channels"),
            ));
        }
        let widen = |mut block: Block| {
            let filler =
                if block.len() == 1 { block[0].clone() } else { vec![0.0; block[0].len()] };
            block.resize(channels, filler);
            block
        };
        let mut signal = SignalReader::new(reader, self.sample_rate, Channels::Separate)?;
        self.add(
            std::iter::from_fn(|| signal.read_block().transpose()).map(|block| block.map(widen)),
        )
    }

    /// Adds segments of a tape in the order given. Those that still follow each other as they
    /// did on the tape need no crossfade, and get none.
    pub fn add_segments(&mut self, tape: &mut Tape, segments: &[&Segment]) -> Result<()> {
        if tape.sample_rate() != self.sample_rate {
            return Err(Error::Signal("the tape and the file have different sample rates".into()));
        }
        let mut runs = segments.chunk_by(|one, next| one.end_s == next.start_s);
        runs.try_for_each(|run| self.add(tape.play(run[0].start_s, run[run.len() - 1].end_s)))
    }

    /// Puts the file on disk and gives it its name.
    pub fn commit(mut self) -> Result<()> {
        self.writer.write(&self.tail)?;
        self.writer.commit()
    }

    fn add(&mut self, mut blocks: impl Iterator<Item = Result<Block>>) -> Result<()> {
        let mut held = vec![Vec::new(); self.channels];
        while held[0].len() < 2 * self.crossfade {
            let Some(block) = blocks.next().transpose()? else { break };
            super::block_length(&block, self.channels)?;
            audio::append(&mut held, block);
        }
        let reserved = self.crossfade.min(held[0].len() / 2);
        let mut tail = std::mem::take(&mut self.tail);
        self.write_all_but(&mut tail, reserved)?;
        held.iter_mut().zip(&tail).for_each(|(head, tail)| fade_across(tail, head));
        self.write_all_but(&mut held, reserved)?;
        for block in blocks {
            audio::append(&mut held, block?);
            self.write_all_but(&mut held, reserved)?;
        }
        self.tail = held;
        Ok(())
    }

    fn write_all_but(&mut self, block: &mut Block, kept: usize) -> Result<()> {
        let length = block[0].len().saturating_sub(kept);
        let ready: Block =
            block.iter_mut().map(|channel| channel.drain(..length).collect()).collect();
        self.writer.write(&ready)
    }
}

/// Equal power, since the two sides are unrelated sounds.
fn fade_across(tail: &[f32], head: &mut [f32]) {
    for (index, (coming, going)) in head.iter_mut().zip(tail).enumerate() {
        let (rise, fall) = (FRAC_PI_2 * (index as f32 + 0.5) / tail.len() as f32).sin_cos();
        *coming = rise * *coming + fall * going;
    }
}
