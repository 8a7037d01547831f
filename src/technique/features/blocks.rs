//! Features of a recording of any length, in bounded memory.

use super::{Extractor, Frames};
use crate::{Device, Result};

/// About 48 s at the presets' rate: long enough that the margins cost little.
const BLOCK_SAMPLES: usize = 1 << 20;

/// Cuts a signal into blocks that overlap by all that bears on a frame.
pub struct Blocks<'a> {
    extractor: &'a Extractor,
    device: &'a Device,
    waiting: Vec<f32>,
    /// The frame at the start of `waiting`.
    origin: usize,
    /// The first frame that has not been given.
    next: usize,
}

impl<'a> Blocks<'a> {
    pub fn new(extractor: &'a Extractor, device: &'a Device) -> Self {
        Self { extractor, device, waiting: Vec::new(), origin: 0, next: 0 }
    }

    /// Takes samples, or `None` at the end, and hands over the frames that are ready.
    pub fn feed(&mut self, samples: Option<&[f32]>, mut take: impl FnMut(Frames)) -> Result<()> {
        self.waiting.extend(samples.unwrap_or_default());
        let (hop, margin) = (self.extractor.plan.hop(), self.extractor.margin());
        let block = (BLOCK_SAMPLES / hop).max(4 * margin);
        while self.waiting.len() >= block * hop {
            take(self.analyse(block * hop, block - margin)?);
            self.waiting.drain(..(block - 2 * margin) * hop);
            self.origin += block - 2 * margin;
        }
        if samples.is_none() && !self.waiting.is_empty() {
            take(self.analyse(self.waiting.len(), self.waiting.len().div_ceil(hop))?);
        }
        Ok(())
    }

    /// The frames from the next one up to `end`, which counts from the origin.
    fn analyse(&mut self, samples: usize, end: usize) -> Result<Frames> {
        let wanted = self.next - self.origin..end;
        let frames = self.extractor.frames(&self.waiting[..samples], wanted, self.device)?;
        self.next = self.origin + end;
        Ok(Frames { first: self.origin + frames.first, ..frames })
    }
}
