//! Analysing a recording of any length in bounded memory.

use crate::Result;
use std::ops::Range;

/// About 48 s at the presets' rate: long enough that the margins cost little.
const BLOCK_SAMPLES: usize = 1 << 20;

/// Some of a recording.
pub struct Block<'a> {
    pub signal: &'a [f32],
    /// The recording's frame at the start of `signal`.
    pub origin: usize,
    /// The frames, counted from there, that no other block gives.
    pub wanted: Range<usize>,
}

/// Cuts a signal into blocks that overlap by all that bears on a frame.
pub struct Blocks {
    hop: usize,
    margin: usize,
    waiting: Vec<f32>,
    /// The frame at the start of `waiting`.
    origin: usize,
    /// The first frame that has not been given.
    next: usize,
}

impl Blocks {
    /// For frames `hop` samples apart, on each of which `margin` frames to either side bear.
    pub fn new(hop: usize, margin: usize) -> Self {
        Self { hop, margin, waiting: Vec::new(), origin: 0, next: 0 }
    }

    /// Takes samples, or `None` at the end, and hands over the blocks that are ready.
    pub fn feed(
        &mut self,
        samples: Option<&[f32]>,
        mut take: impl FnMut(Block) -> Result<()>,
    ) -> Result<()> {
        self.waiting.extend(samples.unwrap_or_default());
        let (hop, margin) = (self.hop, self.margin);
        let frames = (BLOCK_SAMPLES / hop).max(4 * margin);
        while self.waiting.len() >= frames * hop {
            take(self.block(frames * hop, frames - margin))?;
            self.waiting.drain(..(frames - 2 * margin) * hop);
            self.origin += frames - 2 * margin;
        }
        if samples.is_none() && !self.waiting.is_empty() {
            take(self.block(self.waiting.len(), self.waiting.len().div_ceil(hop)))?;
        }
        Ok(())
    }

    /// For the frames from the next one up to `end`, which counts from the origin.
    fn block(&mut self, samples: usize, end: usize) -> Block<'_> {
        let wanted = self.next - self.origin..end;
        self.next = self.origin + end;
        Block { signal: &self.waiting[..samples], origin: self.origin, wanted }
    }
}
