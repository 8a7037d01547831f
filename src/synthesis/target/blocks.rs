//! Cutting a long piece into blocks that are resynthesised in turn.
//!
//! A block sees the finished sound before it and fades in over that sound's end. The fade is part
//! of what the descent hears, so the joint is optimised like any other moment.

use crate::synthesis::Sound;
use crate::{Padding, Plan, Result};
use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

/// Samples per channel that a block of mono or stereo adds to the piece.
const CORE_SAMPLES: usize = 1 << 19;
/// Coefficients per block, which matters when frames are short and paths many.
const CORE_COEFFICIENTS: usize = 1 << 22;

/// Positions are samples of the piece. Those of a loop may lie beyond its ends.
#[derive(Clone, Debug)]
pub(in crate::synthesis) struct Block {
    /// What the descent transforms. It begins on a frame.
    pub window: Range<i64>,
    /// The window's frames that are clear of its cut edges, and so are matched.
    pub matched: Range<usize>,
    /// The window's frames that no other block reports on.
    pub owned: Range<usize>,
    /// What the block writes, fades included.
    pub written: Range<i64>,
    fade_in: usize,
    fade_out: usize,
}

/// Blocks of nearly equal length that cover the piece.
pub(in crate::synthesis) fn layout(plan: &Plan, length: usize, channels: usize) -> Vec<Block> {
    let hop = plan.hop();
    let margin = (plan.reach() / 2).div_ceil(hop).max(1);
    let affordable = (2 * CORE_SAMPLES / channels.max(2) / hop)
        .min(CORE_COEFFICIENTS / plan.paths().len().max(1));
    let core = affordable.max(8 * margin);
    let hops = length.div_ceil(hop);
    let count = if hops <= core + 4 * margin { 1 } else { hops.div_ceil(core) };
    let looped = count > 1 && plan.settings().padding == Padding::Wrap;
    let fade = (margin * hop).div_ceil(2);
    let context = (2 * margin * hop) as i64;
    let block = |index: usize| {
        let (first, last) = (index == 0, index + 1 == count);
        let (cut_before, cut_after) = (!first || looped, !last || looped);
        let edge = |index: usize| (index * hops / count * hop).min(length) as i64;
        let (start, end) = (edge(index), edge(index + 1));
        let window = start - context * i64::from(cut_before)..end + context * i64::from(cut_after);
        let frames = plan.frame_times((window.end - window.start) as usize).len();
        let (before, after) = (margin * usize::from(cut_before), margin * usize::from(cut_after));
        let owned_end = 2 * before + ((end - start) as usize).div_ceil(hop);
        Block {
            window,
            matched: before..frames - after,
            owned: 2 * before..if cut_after { owned_end } else { frames },
            written: start..end + fade as i64 * i64::from(cut_after),
            fade_in: if first { 0 } else { fade },
            fade_out: if last && looped { fade } else { 0 },
        }
    };
    (0..count).map(block).collect()
}

impl Block {
    pub fn len(&self) -> usize {
        (self.window.end - self.window.start) as usize
    }

    /// How far the block's own signal has faded in at a position, from 0 to 1.
    fn presence(&self, position: i64) -> f32 {
        let ramp = |distance: i64, fade: usize| match fade {
            0 => 1.0,
            _ => (distance as f32 / fade as f32).clamp(0.0, 1.0),
        };
        ramp(position - self.written.start, self.fade_in)
            .min(ramp(self.written.end - position, self.fade_out))
    }
}

/// Joins a block's free signal to the sound around it. Signals go channel after channel.
pub(in crate::synthesis) struct Splice {
    block: Block,
    /// The gain of the free signal at each sample of the window.
    gains: Vec<f32>,
    /// The sound around, already faded.
    pub surroundings: Vec<f32>,
}

impl Splice {
    /// Signals that are `related` add in amplitude, and others in power.
    pub fn new(block: &Block, sound: &Sound, related: bool) -> Result<Self> {
        let gain = |presence: f32| (presence * FRAC_PI_2).sin().powi(if related { 2 } else { 1 });
        let presence: Vec<f32> = block.window.clone().map(|at| block.presence(at)).collect();
        let mut surroundings = sound.read(block.window.clone())?.concat();
        for (sample, presence) in surroundings.iter_mut().zip(presence.iter().cycle()) {
            *sample *= gain(1.0 - presence);
        }
        let gains = presence.into_iter().map(gain).collect();
        Ok(Self { block: block.clone(), gains, surroundings })
    }

    pub fn join(&self, free: &[f32]) -> Vec<f32> {
        let faded = free.iter().zip(self.gains.iter().cycle()).map(|(sample, gain)| sample * gain);
        faded.zip(&self.surroundings).map(|(own, other)| own + other).collect()
    }

    /// The adjoint of [`Splice::join`].
    pub fn restrict(&self, gradient: &mut [f32]) {
        gradient.iter_mut().zip(self.gains.iter().cycle()).for_each(|(slope, gain)| *slope *= gain);
    }

    pub fn write(&self, free: &[f32], sound: &mut Sound) -> Result<()> {
        let Block { window, written, .. } = &self.block;
        let part = (written.start - window.start) as usize..(written.end - window.start) as usize;
        let joined = self.join(free);
        let channels: Vec<&[f32]> =
            joined.chunks(self.block.len()).map(|channel| &channel[part.clone()]).collect();
        sound.write(written.start, &channels)
    }
}
