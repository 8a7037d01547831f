//! One [`Stage`] of a pyramid: from a level to its frames, and the derivatives of that.
#![allow(clippy::needless_range_loop)]

use super::fft::with_scratch;
use super::lanes::{Lanes, Vectorised, dispatch};
use super::levels::{Level, RUN, TILE, Tile, mirrored, tiles, vectors};
use crate::kernels::TINY_POWER;
use crate::kernels::ops::pyramid::{PADDING, Stage, TAPS};
use bytemuck::{cast_slice_mut, fill_zeroes};

pub enum Pass<'a> {
    Forward {
        frames: &'a mut [f32],
    },
    Tangent {
        changes: &'a Level<'a>,
        frames: &'a mut [f32],
    },
    /// It adds to `shares`.
    Adjoint {
        pulls: &'a [f32],
        shares: &'a mut Level<'static>,
    },
}

struct Job<'a> {
    stage: &'a Stage,
    level: &'a Level<'a>,
    pass: Pass<'a>,
    /// The samples under the frames' windows, in whole runs.
    count: usize,
    buffers: [&'a mut [f32]; 3],
}

pub fn run(stage: &Stage, level: &Level, pass: Pass) {
    let frames = match &pass {
        Pass::Forward { frames } | Pass::Tangent { frames, .. } => frames.len(),
        Pass::Adjoint { pulls, .. } => pulls.len(),
    };
    let count = ((frames - 1) * stage.stride + stage.window().len()).next_multiple_of(RUN);
    // A complex number is room for two samples.
    with_scratch([count / 2 + 2 * margin(stage); 3], |buffers| {
        dispatch(Job { stage, level, pass, count, buffers: buffers.map(cast_slice_mut) });
    });
}

/// The samples to either side that the wavelet reaches, in whole half runs.
#[inline(always)]
fn margin(stage: &Stage) -> usize {
    (TAPS * stage.taps.len()).next_multiple_of(RUN / 2)
}

impl Vectorised for Job<'_> {
    #[inline(always)]
    fn run<S: Lanes>(self, simd: S) {
        let Self { stage, level, pass, count, buffers: [room, first, second] } = self;
        let (taps, width) = (&stage.taps[..], TILE * S::F32_LANES);
        let reach = (TAPS * taps.len()).saturating_sub(1);
        let (start, length) = (stage.start - reach as i64, count + 2 * reach);
        match pass {
            Pass::Forward { frames } => {
                let mut samples = level.read(start, &mut room[..length]);
                if !taps.is_empty() {
                    let moduli = tiles::<S>(&mut first[..count]);
                    for tile in 0..moduli.len() {
                        let z = mirrored(simd, taps, 0, &samples[tile * width..]);
                        for at in 0..TILE {
                            moduli[tile][at] = simd.sqrt_f32s(along(simd, &z, &z, at, 0.0));
                        }
                    }
                    samples = first;
                }
                average(simd, stage, samples, frames);
                // Halving can leave the average of a modulus a rounding error under 0.
                frames.iter_mut().for_each(|frame| *frame = frame.abs());
            }
            Pass::Tangent { changes, frames } => {
                let mut changes = changes.read(start, &mut second[..length]);
                if !taps.is_empty() {
                    let samples = level.read(start, &mut room[..length]);
                    let slopes = tiles::<S>(&mut first[..count]);
                    for tile in 0..slopes.len() {
                        let z = mirrored(simd, taps, 0, &samples[tile * width..]);
                        let change = mirrored(simd, taps, 0, &changes[tile * width..]);
                        for at in 0..TILE {
                            let inverse = simd.inverse_root(along(simd, &z, &z, at, TINY_POWER));
                            slopes[tile][at] =
                                simd.mul_f32s(along(simd, &z, &change, at, 0.0), inverse);
                        }
                    }
                    changes = first;
                }
                average(simd, stage, changes, frames);
            }
            Pass::Adjoint { pulls, shares } => {
                // The real and imaginary parts' gradients, between zeros.
                let margin = margin(stage);
                for plane in [&mut *first, &mut *second] {
                    fill_zeroes(&mut plane[..2 * margin]);
                    fill_zeroes(&mut plane[2 * margin + count..]);
                }
                let real = &mut first[2 * margin..][..count];
                spread(simd, stage, pulls, tiles::<S>(real));
                if taps.is_empty() {
                    return shares.add(start, real);
                }
                let samples = level.read(start, &mut room[..length]);
                let real = tiles::<S>(real);
                let imaginary = &mut tiles::<S>(&mut second[2 * margin..])[..real.len()];
                for tile in 0..real.len() {
                    let z = mirrored(simd, taps, 0, &samples[tile * width..]);
                    for at in 0..TILE {
                        let inverse = simd.inverse_root(along(simd, &z, &z, at, TINY_POWER));
                        let factor = simd.mul_f32s(real[tile][at], inverse);
                        real[tile][at] = simd.mul_f32s(factor, z[0][at]);
                        imaginary[tile][at] = simd.mul_f32s(factor, z[1][at]);
                    }
                }
                let output = tiles::<S>(&mut room[..count + 2 * margin]);
                for tile in 0..output.len() {
                    let from = margin - reach + tile * width;
                    let [even, _] = mirrored(simd, taps, 0, &first[from..]);
                    let [_, odd] = mirrored(simd, taps, 0, &second[from..]);
                    for at in 0..TILE {
                        output[tile][at] = simd.sub_f32s(even[at], odd[at]);
                    }
                }
                shares.add(stage.start - margin as i64, &room[..count + 2 * margin]);
            }
        }
    }
}

/// `Re(z̄·w) + floor` for one vector of two complex tiles.
#[inline(always)]
fn along<S: Lanes>(simd: S, z: &[Tile<S>; 2], w: &[Tile<S>; 2], at: usize, floor: f32) -> S::f32s {
    let real = simd.mul_add_e_f32s(z[0][at], w[0][at], simd.splat_f32s(floor));
    simd.mul_add_e_f32s(z[1][at], w[1][at], real)
}

/// The samples under each frame's window, eight frames at a time.
#[inline(always)]
fn average<S: Lanes>(simd: S, stage: &Stage, samples: &[f32], frames: &mut [f32]) {
    let (weights, last) = (S::as_simd_f32s(stage.window()).0, frames.len() - 1);
    for (index, frames) in frames.chunks_mut(8).enumerate() {
        let mut windows = [weights; 8];
        for frame in 0..8 {
            let start = last.min(8 * index + frame) * stage.stride;
            let window = &samples[start..][..stage.window().len()];
            windows[frame] = &S::as_simd_f32s(window).0[..weights.len()];
        }
        let mut sums = [simd.splat_f32s(0.0); 8];
        for at in 0..weights.len() {
            for frame in 0..8 {
                sums[frame] = simd.mul_add_e_f32s(weights[at], windows[frame][at], sums[frame]);
            }
        }
        frames.copy_from_slice(&simd.totals(sums)[..frames.len()]);
    }
}

/// The adjoint of [`average`].
#[inline(always)]
fn spread<S: Lanes>(simd: S, stage: &Stage, pulls: &[f32], samples: &mut [Tile<S>]) {
    let (width, shift) = (TILE * S::F32_LANES, stage.stride.ilog2());
    for tile in 0..samples.len() {
        let (start, mut sums) = (tile * width, [simd.splat_f32s(0.0); TILE]);
        let first = (start + stage.stride).saturating_sub(stage.window().len()) >> shift;
        for frame in first..pulls.len().min(((start + width - 1) >> shift) + 1) {
            let weights = vectors::<S>(&stage.padded, PADDING + start - (frame << shift));
            for at in 0..TILE {
                sums[at] =
                    simd.mul_add_e_f32s(simd.splat_f32s(pulls[frame]), weights[at], sums[at]);
            }
        }
        samples[tile] = sums;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::cpu::lanes::run_on;
    use crate::kernels::cpu::levels::{Double, Halve};

    /// A halving and a stage after it, forward, along a tangent and back, end to end.
    fn every_pass<S: Lanes>(simd: S) -> Vec<f32> {
        let wave = |count: usize, step: f32| -> Vec<f32> {
            (0..count).map(|at| (at as f32 * step).sin().powi(3)).collect()
        };
        let taps = wave(4 * TAPS, 0.9).as_chunks().0.as_chunks().0.to_vec();
        let padded = [vec![0.0; PADDING], wave(80, 0.03), vec![0.0; PADDING]].concat();
        let stage = &Stage { level: 1, taps, padded, start: -20, stride: 4 };
        let mut fine = Level { first: -33, values: wave(901, 0.37).into() };
        let changes = &Level { first: 5, values: wave(300, 0.11).into() };
        let (mut level, mut shares) = (fine.next(), fine.next());
        run_on(simd, Halve { fine: &fine, coarse: &mut level });
        let (mut frames, mut slopes, pulls) = ([0.0; 75], [0.0; 75], &wave(75, 0.2));
        for pass in [
            Pass::Forward { frames: &mut frames },
            Pass::Tangent { changes, frames: &mut slopes },
            Pass::Adjoint { pulls, shares: &mut shares },
        ] {
            let [a, b, c] = &mut [[f32::NAN; 12 * RUN]; 3];
            run_on(simd, Job { stage, level: &level, pass, count: 8 * RUN, buffers: [a, b, c] });
        }
        run_on(simd, Double { coarse: &shares, fine: &mut fine });
        [&frames, &slopes, &fine.values[..]].concat()
    }

    #[test]
    fn the_widest_vectors_give_what_scalars_give() {
        let (found, expected) = (every_pass(pulp::Scalar512b), every_pass(pulp::Scalar));
        assert!(expected.iter().any(|value| value.abs() > 1.0));
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-3)
        );
    }
}
