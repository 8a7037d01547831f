//! The levels of a [`Pyramid`](crate::kernels::ops::pyramid::Pyramid), and short filters on them. As in
//! `tile`, the arithmetic is inlined and loops count indices.
#![allow(clippy::needless_range_loop)]

use super::lanes::{Lanes, Vectorised};
use crate::kernels::ops::pyramid::{HALF_TAPS, half_band};
use bytemuck::fill_zeroes;
use pulp::Simd;
use std::{borrow::Cow, ops::Range, sync::LazyLock};

/// The vectors that a filter makes together. With more, its sums leave AVX2's registers.
pub const TILE: usize = 3;
/// A whole number of tiles, at any width.
pub const RUN: usize = 16 * TILE;
/// The samples that are halved at a time.
const BLOCK: usize = 8 * RUN;

pub type Tile<S> = [<S as Simd>::f32s; TILE];

static HALF_BAND: LazyLock<[[[f32; 2]; HALF_TAPS]; 1]> =
    LazyLock::new(|| [half_band().map(|tap| [tap, 0.0])]);

/// A signal from sample `first` on, with zeros around it.
pub struct Level<'a> {
    pub first: i64,
    pub values: Cow<'a, [f32]>,
}

impl Level<'_> {
    pub fn zeros(first: i64, count: usize) -> Self {
        Self { first, values: vec![0.0; count].into() }
    }

    /// Zeros wherever the next level can be heard.
    pub fn next(&self) -> Level<'static> {
        let first = self.first.div_euclid(2) - HALF_TAPS as i64;
        Level::zeros(first, (self.values.len() / 2 + 2 * HALF_TAPS + 2).next_multiple_of(RUN))
    }

    /// Where those of `count` samples from `start` on that it holds lie among them, and in it.
    #[inline(always)]
    fn shared(&self, start: i64, count: usize) -> [Range<usize>; 2] {
        let (lead, held) = (self.first - start, self.values.len());
        let within = |from: i64, length: usize, most: usize| {
            from.clamp(0, most as i64) as usize
                ..(from + length as i64).clamp(0, most as i64) as usize
        };
        [within(lead, held, count), within(-lead, count, held)]
    }

    /// As many samples from `start` on as `room` holds, which is used if they pass either end.
    #[inline(always)]
    pub fn read<'a>(&'a self, start: i64, room: &'a mut [f32]) -> &'a [f32] {
        let [place, own] = self.shared(start, room.len());
        if own.len() == room.len() {
            return &self.values[own];
        }
        fill_zeroes(&mut room[..place.start]);
        fill_zeroes(&mut room[place.end..]);
        room[place].copy_from_slice(&self.values[own]);
        room
    }

    /// The adjoint of [`Self::read`].
    #[inline(always)]
    pub fn add(&mut self, start: i64, samples: &[f32]) {
        let [place, own] = self.shared(start, samples.len());
        let samples = &samples[place];
        let sums = &mut self.values.to_mut()[own][..samples.len()];
        for at in 0..samples.len() {
            sums[at] += samples[at];
        }
    }
}

/// `Σ even·(low + high)` and `Σ odd·(low − high)` over the taps, whose samples lie ever farther
/// apart from `gap` on. `samples` starts with the lowest. A sum that is not used costs nothing.
#[inline(always)]
pub fn mirrored<S: Simd, const N: usize>(
    simd: S,
    taps: &[[[f32; 2]; N]],
    gap: usize,
    samples: &[f32],
) -> [Tile<S>; 2] {
    let [mut even, mut odd] = [[simd.splat_f32s(0.0); TILE]; 2];
    let (count, width) = (N * taps.len(), N - 1 + TILE * S::F32_LANES);
    for block in 0..taps.len() {
        let lows = &samples[count - N * (block + 1)..][..width];
        let highs = &samples[count - 1 + gap + N * block..][..width];
        // Taps that are a vector apart follow each other, and so share most of their loads.
        for lane in 0..S::F32_LANES.min(N) {
            for lap in 0..N.div_ceil(S::F32_LANES) {
                let tap = lane + lap * S::F32_LANES;
                let Some(&[a, b]) = taps[block].get(tap) else { break };
                let (low, high) = (vectors::<S>(lows, N - 1 - tap), vectors::<S>(highs, tap));
                for at in 0..TILE {
                    let (low, high) = (low[at], high[at]);
                    let (sum, difference) = (simd.add_f32s(low, high), simd.sub_f32s(low, high));
                    even[at] = simd.mul_add_e_f32s(simd.splat_f32s(a), sum, even[at]);
                    odd[at] = simd.mul_add_e_f32s(simd.splat_f32s(b), difference, odd[at]);
                }
            }
        }
    }
    [even, odd]
}

/// The tile that starts at any sample.
#[inline(always)]
pub fn vectors<S: Simd>(samples: &[f32], start: usize) -> &Tile<S> {
    &S::as_simd_f32s(&samples[start..start + TILE * S::F32_LANES]).0.as_chunks().0[0]
}

#[inline(always)]
pub fn tiles<S: Simd>(samples: &mut [f32]) -> &mut [Tile<S>] {
    S::as_mut_simd_f32s(samples).0.as_chunks_mut().0
}

/// `coarse[i] = ½·fine[2i] + Σ tap·(fine[2i − d] + fine[2i + d])`, over the odd distances d.
pub struct Halve<'a, 'b> {
    pub fine: &'a Level<'b>,
    pub coarse: &'a mut Level<'static>,
}

impl Vectorised for Halve<'_, '_> {
    #[inline(always)]
    fn run<S: Lanes>(self, simd: S) {
        const MOST: usize = BLOCK + 16;
        let (taps, half, mut room) = (&*HALF_BAND, simd.splat_f32s(0.5), [0.0; 2 * MOST]);
        let (mut even, mut odd, first) = ([0.0; MOST], [0.0; MOST], self.coarse.first);
        for (block, output) in self.coarse.values.to_mut().chunks_mut(BLOCK).enumerate() {
            let (start, count) = (first + (block * BLOCK) as i64, output.len() + 16);
            let pairs = self.fine.read(2 * (start - HALF_TAPS as i64), &mut room[..2 * count]);
            let pairs = &pairs.as_chunks::<2>().0[..count];
            let (even, odd) = (&mut even[..count], &mut odd[..count]);
            for at in 0..count {
                [even[at], odd[at]] = pairs[at];
            }
            let output = tiles::<S>(output);
            for tile in 0..output.len() {
                let start = tile * TILE * S::F32_LANES;
                let [sums, _] = mirrored(simd, taps, 1, &odd[start..]);
                let middle = vectors::<S>(even, start + HALF_TAPS);
                for at in 0..TILE {
                    output[tile][at] = simd.mul_add_e_f32s(half, middle[at], sums[at]);
                }
            }
        }
    }
}

/// The adjoint of [`Halve`], added to `fine`.
pub struct Double<'a> {
    pub coarse: &'a Level<'static>,
    pub fine: &'a mut Level<'static>,
}

impl Vectorised for Double<'_> {
    #[inline(always)]
    fn run<S: Lanes>(self, simd: S) {
        let (taps, mut room) = (&*HALF_BAND, [0.0; BLOCK + 16]);
        let (mut odd, mut pairs) = ([0.0; BLOCK], [[0.0; 2]; BLOCK]);
        let total = (self.fine.values.len() / 2 + 1).next_multiple_of(RUN);
        for done in (0..total).step_by(BLOCK) {
            let (start, count) =
                (self.fine.first.div_euclid(2) + done as i64, BLOCK.min(total - done));
            let coarse = self.coarse.read(start + 1 - HALF_TAPS as i64, &mut room[..count + 16]);
            let (odd, pairs) = (&mut odd[..count], &mut pairs[..count]);
            let output = tiles::<S>(odd);
            for tile in 0..output.len() {
                output[tile] = mirrored(simd, taps, 1, &coarse[tile * TILE * S::F32_LANES..])[0];
            }
            let middle = &coarse[HALF_TAPS - 1..][..count];
            for at in 0..count {
                pairs[at] = [0.5 * middle[at], odd[at]];
            }
            self.fine.add(2 * start, pairs.as_flattened());
        }
    }
}
