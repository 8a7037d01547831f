//! Cuts a signal of any length into blocks that the graph can take, and pads them.

use super::Padding;
use super::design::{Border, Design};
use super::kymatio::Circle;
use crate::kernels::fft_length;
use std::ops::Range;

/// The numbers that a block's largest buffer should stay under. Every GPU binds 32 Mi of them.
const BUDGET: usize = 24 << 20;

/// The size of a block, which is all that its graph depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shape {
    pub length: usize,
    /// The sample at which its first frame lies.
    pub origin: usize,
    pub frames: usize,
    /// If there is only silence around the signal, at least its length. It starts at `origin`.
    pub extent: Option<usize>,
}

impl Shape {
    /// The samples that may be other than 0.
    pub fn support(&self) -> Range<usize> {
        self.extent.map_or(0..self.length, |extent| self.origin..self.origin + extent)
    }
}

#[derive(Clone, Debug)]
pub struct Block {
    pub shape: Shape,
    /// The place in the signal of the block's first sample.
    pub start: i64,
    /// The block's samples that bear on its frames. The rest stay 0.
    pub needed: usize,
    /// The signal's frames that it gives: the first of its own.
    pub frames: Range<usize>,
}

/// Consecutive samples of the signal, as they lie in a block.
#[derive(Clone, Debug)]
pub struct Piece {
    pub at: usize,
    pub samples: Range<usize>,
    pub reversed: bool,
}

impl Piece {
    /// Pairs each place in the block with its place in the signal.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let Range { start, end } = self.samples;
        (0..end - start).map(move |step| {
            (self.at + step, if self.reversed { end - 1 - step } else { start + step })
        })
    }

    /// Copies this piece's `samples` to their place in `block`.
    pub fn copy(&self, samples: &[f32], block: &mut [f32]) {
        let target = &mut block[self.at..][..samples.len()];
        target.copy_from_slice(samples);
        if self.reversed {
            target.reverse();
        }
    }
}

/// Where the frames of one signal lie, and what surrounds it.
#[derive(Clone, Debug)]
pub struct Framing {
    pub samples: usize,
    pub frames: usize,
    /// The sample at which frame 0 lies.
    pub first: i64,
    padding: Padding,
    circle: Option<Circle>,
    /// One block that holds it all, and its start, if there is a better one than the usual.
    whole: Option<(Shape, i64)>,
}

impl Framing {
    /// The sample of the signal that lies at `place`, which may be outside it, whether the next
    /// ones go backwards from there, and for how many places that holds.
    fn source(&self, place: i64) -> (Option<(usize, bool)>, usize) {
        let samples = self.samples as i64;
        let (place, room) = self.circle.map_or((place, i64::MAX), |Circle { left, length }| {
            let turn = (place + left as i64).rem_euclid(length as i64);
            (turn - left as i64, length as i64 - turn)
        });
        let period = match self.padding {
            Padding::Zero if place < 0 => return (None, room.min(-place) as usize),
            Padding::Zero if place >= samples => return (None, room as usize),
            Padding::Zero | Padding::Wrap => samples,
            Padding::Reflect => (2 * samples - 2).max(1),
        };
        let phase = place.rem_euclid(period);
        let (first, reversed, count) = match phase < samples {
            true => (phase, false, samples - phase),
            false => (period - phase, true, period - phase),
        };
        (Some((first as usize, reversed)), room.min(count) as usize)
    }

    /// What fills a block.
    pub fn pieces(&self, block: &Block) -> Vec<Piece> {
        let (mut pieces, mut at) = (Vec::new(), 0);
        while at < block.needed {
            let (source, count) = self.source(block.start + at as i64);
            let count = count.min(block.needed - at);
            pieces.extend(source.map(|(first, reversed)| {
                let start = if reversed { first + 1 - count } else { first };
                Piece { at, samples: start..start + count, reversed }
            }));
            at += count;
        }
        pieces
    }
}

/// The rule by which a design's signals are cut.
#[derive(Clone, Debug)]
pub struct Cutter {
    hop: usize,
    reach: usize,
    border: Border,
    /// The shape of a full block.
    pub full: Shape,
}

impl Cutter {
    /// Takes blocks long enough that their margins cost little, and short enough for the budget.
    pub fn new(design: &Design) -> Self {
        let (hop, reach) = (design.hop, design.reach);
        let empty = Shape { length: 0, origin: 0, frames: 0, extent: None };
        let mut cutter = Self { hop, reach, border: design.border.clone(), full: empty };
        let wanted = (20 * reach).min((5 << 18).max(4 * reach)).max(1 << 15);
        cutter.full = cutter.shape(reach / 2 / hop + 1);
        while cutter.full.length < wanted {
            let larger = cutter.shape(cutter.full.frames + 1);
            if design.largest_buffer(larger.length) > BUDGET {
                break;
            }
            cutter.full = larger;
        }
        cutter
    }

    /// The same rule with blocks of at most this many frames.
    pub fn limited(&self, frames: usize) -> Self {
        let frames = frames.clamp(1, self.full.frames);
        Self { full: Shape { frames, ..self.shape(frames) }, ..self.clone() }
    }

    /// Whether the padding at the start depends on the end.
    pub fn needs_length(&self) -> bool {
        !matches!(self.border, Border::Native { padding: Padding::Zero | Padding::Reflect, .. })
    }

    /// The smallest shape with this many frames between two margins.
    fn shape(&self, frames: usize) -> Shape {
        let least = (frames - 1) * self.hop + 2 * self.reach + 1;
        let length = match self.border {
            Border::Native { .. } => fft_length(least),
            Border::Kymatio(_) => least.next_power_of_two(),
        };
        let frames = (length - 2 * self.reach - 1) / self.hop + 1;
        Shape { length, origin: self.reach, frames, extent: None }
    }

    pub fn framing(&self, samples: usize) -> Framing {
        let hop = self.hop;
        match &self.border {
            &Border::Native { padding, window } => {
                let frames_of = |samples: usize| (samples.saturating_sub(1) + hop / 2) / hop + 1;
                let frames = frames_of(samples);
                // Round the circle, one margin of zeros serves both ends.
                let margin = self.reach.max(2 * window) + hop / 2 + 1;
                let length = fft_length((frames - 1) * hop + margin);
                // Signals of nearly one length share a shape, and so a graph and its batches.
                let extent = samples.next_multiple_of(length.div_ceil(16)).min(length - window);
                let most = frames_of(extent).min((length - margin) / hop + 1);
                let shape = Shape { length, origin: window, frames: most, extent: Some(extent) };
                let fits = padding == Padding::Zero
                    && frames <= self.full.frames
                    && length <= self.full.length;
                let whole = fits.then_some((shape, -(window as i64)));
                Framing { samples, frames, first: 0, padding, circle: None, whole }
            }
            Border::Kymatio(arguments) => {
                let circle @ Circle { left, length } = arguments.circle(samples);
                let first = left.div_ceil(hop).min(length / hop - 1);
                let (origin, frames) = match arguments.is_global() {
                    true => (left + samples / 2, 1),
                    false => (first * hop, ((left + samples).div_ceil(hop) - first).max(1)),
                };
                let fits = arguments.is_global() || length <= self.full.length;
                let shape = Shape { length, origin, frames, extent: None };
                let whole = fits.then_some((shape, -(left as i64)));
                let first = origin as i64 - left as i64;
                Framing {
                    samples,
                    frames,
                    first,
                    padding: Padding::Reflect,
                    circle: Some(circle),
                    whole,
                }
            }
        }
    }

    /// The block that starts at frame `first`.
    pub fn block(&self, framing: &Framing, first: usize) -> Block {
        if let Some((shape, start)) = framing.whole.filter(|_| first == 0) {
            let needed = if framing.circle.is_some() {
                shape.length
            } else {
                shape.origin + framing.samples
            };
            return Block { shape, start, needed, frames: 0..framing.frames };
        }
        let count = (framing.frames - first).min(self.full.frames);
        Block {
            shape: if count == self.full.frames { self.full } else { self.shape(count) },
            start: framing.first + (first * self.hop) as i64 - self.reach as i64,
            needed: (count - 1) * self.hop + 2 * self.reach + 1,
            frames: first..first + count,
        }
    }

    pub fn blocks(&self, framing: &Framing) -> impl Iterator<Item = Block> {
        let next = |last: &Block| {
            (last.frames.end < framing.frames).then(|| self.block(framing, last.frames.end))
        };
        std::iter::successors(Some(self.block(framing, 0)), next)
    }
}
