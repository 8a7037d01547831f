//! The low-pass and subsampling of [`thinning`], and their adjoint.
#![allow(clippy::needless_range_loop, reason = "a zip that is not inlined stops vectorisation")]

use super::lanes::{Lanes, Vectorised};
use crate::kernels::ops::thinning::{self, WIDTH};

/// The kept samples that are made at a time: a multiple of 8.
pub const BLOCK: usize = 256;

/// The samples of the signal that bear on `count` kept ones.
pub fn span(count: usize, factor: usize) -> usize {
    (count + WIDTH) * factor
}

/// `kept[j] = Σₜ taps[t]·signal[j·factor + t]`, for a multiple of 8 kept samples.
pub struct Thin<'a> {
    pub factor: usize,
    pub signal: &'a [f32],
    pub kept: &'a mut [f32],
}

impl Vectorised for Thin<'_> {
    #[inline(always)]
    fn run<S: Lanes>(self, simd: S) {
        let numbers = thinning::taps(self.factor);
        let taps = S::as_simd_f32s(numbers).0;
        for (index, kept) in self.kept.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let mut windows = [taps; 8];
            for output in 0..8 {
                let window = &self.signal[(8 * index + output) * self.factor..][..numbers.len()];
                windows[output] = &S::as_simd_f32s(window).0[..taps.len()];
            }
            let mut sums = [simd.splat_f32s(0.0); 8];
            for at in 0..taps.len() {
                for output in 0..8 {
                    sums[output] = simd.mul_add_e_f32s(taps[at], windows[output][at], sums[output]);
                }
            }
            *kept = simd.totals(sums);
        }
    }
}

/// The adjoint of [`Thin`]. It writes all of `signal`, which is [`span`] long.
pub struct Spread<'a> {
    pub factor: usize,
    pub kept: &'a [f32],
    pub signal: &'a mut [f32],
}

impl Vectorised for Spread<'_> {
    #[inline(always)]
    fn run<S: Lanes>(self, simd: S) {
        const TILE: usize = 32;
        let (taps, factor) = (thinning::taps(self.factor), self.factor);
        let mut padded = [0.0; WIDTH * thinning::MOST + 2 * TILE];
        padded[TILE..][..taps.len()].copy_from_slice(taps);
        for (index, tile) in self.signal.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
            let (tile, start) = (S::as_mut_simd_f32s(tile).0, index * TILE);
            let mut sums = [simd.splat_f32s(0.0); TILE];
            let first = (start / factor + 1).saturating_sub(WIDTH);
            for kept in first..self.kept.len().min((start + TILE) / factor) {
                let value = simd.splat_f32s(self.kept[kept]);
                let taps = S::as_simd_f32s(&padded[TILE + start - kept * factor..][..TILE]).0;
                for at in 0..TILE / S::F32_LANES {
                    sums[at] = simd.mul_add_e_f32s(value, taps[at], sums[at]);
                }
            }
            tile.copy_from_slice(&sums[..TILE / S::F32_LANES]);
        }
    }
}
