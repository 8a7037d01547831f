//! [`Mix`](crate::kernels::ops::Mix) on one segment of time after another.
//!
//! A segment is packed into tiles, so that the rows under a filter are contiguous, and `sweep`
//! then takes every pair of positions over them. As in `tile`, everything is inlined and loops
//! count indices.
#![allow(clippy::needless_range_loop)]

use super::lanes::{Lanes, Vectorised, is_silent};
use super::pairs::{Pairs, SLOTS};
use super::tile::{self, Cell, V};
use crate::kernels::ops::{Group, SEGMENT};
use bytemuck::{cast_slice, cast_slice_mut};
use std::ops::Range;

/// The moduli that are averaged together: those of two pairs.
pub const CHUNK: usize = 2 * SLOTS;

/// A run of segments of one group, and the frames that they feed.
#[derive(Clone)]
pub struct Task<'a> {
    pub group: &'a Group,
    pub pairs: &'a Pairs,
    pub segments: Range<usize>,
    pub frames: Range<usize>,
}

/// Sums and their gradients are laid out as `[frame][two pairs][modulus]`.
pub enum Pass<'a, 'b> {
    Forward {
        sums: &'a mut [[f32; CHUNK]],
    },
    Tangent {
        tangent: &'a [f32],
        sums: &'a mut [[f32; CHUNK]],
    },
    /// `outputs` are the task's stretches of the input's rows, real and imaginary in turn.
    Adjoint {
        pulls: &'a [[f32; CHUNK]],
        outputs: &'a mut [&'b mut [f32]],
    },
}

pub struct Job<'a, 'b, 'c> {
    pub task: &'c Task<'c>,
    pub input: &'c [f32],
    pub pass: Pass<'a, 'b>,
    /// The tiles and one pair's sums, each with room for twice a segment, and the moduli.
    pub buffers: [&'c mut [f32]; 3],
}

impl Vectorised for Job<'_, '_, '_> {
    #[inline(always)]
    fn run<S: Lanes>(mut self, simd: S) {
        let (task, [tiles, held, moduli]) = (self.task, self.buffers);
        let held =
            S::as_mut_simd_f32s(held).0.as_chunks_mut().0.as_chunks_mut().0.as_chunks_mut().0;
        let tiles = S::as_mut_simd_f32s(tiles).0.as_chunks_mut().0.as_chunks_mut().0;
        let moduli = S::as_mut_simd_f32s(moduli).0.as_chunks_mut().0.as_chunks_mut().0;
        for index in task.segments.clone() {
            let samples = index * SEGMENT..task.group.length.min((index + 1) * SEGMENT);
            let vectors = samples.len().div_ceil(V * S::F32_LANES) * V;
            let terms = task.group.windows.terms_of(index..index + 1);
            let segment = Segment { simd, task, samples, terms };
            let (moduli, size) = (&mut moduli[..vectors], vectors / V * task.pairs.cells);
            let is_heard = !segment.terms.is_empty() && !segment.is_silent(self.input);
            match &mut self.pass {
                Pass::Forward { sums } if is_heard => {
                    segment.pack(self.input, None, &mut tiles[..size]);
                    segment.forward::<false>(
                        &tiles[..size],
                        (&mut held[..vectors / V], moduli),
                        sums,
                    );
                }
                Pass::Tangent { tangent, sums } if is_heard => {
                    segment.pack(self.input, Some(tangent), &mut tiles[..V * size]);
                    segment.forward::<true>(
                        &tiles[..V * size],
                        (&mut held[..vectors], moduli),
                        sums,
                    );
                }
                Pass::Adjoint { pulls, outputs } => {
                    let (tiles, shares) = tiles[..2 * size].split_at_mut(size);
                    cast_slice_mut::<_, u8>(shares).fill(0);
                    if is_heard {
                        segment.pack(self.input, None, tiles);
                        segment.adjoint(tiles, (&mut held[..vectors / V], moduli), pulls, shares);
                    }
                    segment.unpack(shares, outputs);
                }
                _ => {}
            }
        }
    }
}

pub struct Segment<'a, S> {
    pub simd: S,
    pub task: &'a Task<'a>,
    samples: Range<usize>,
    pub terms: Range<usize>,
}

impl<S: Lanes> Segment<'_, S> {
    /// The real parts of input `index / 2`, or for an odd index its imaginary parts.
    #[inline(always)]
    fn part<'a>(&self, input: &'a [f32], index: usize) -> &'a [f32] {
        let group = self.task.group;
        match index.is_multiple_of(2) || group.complex {
            true => &input[group.input + index * group.length..][self.samples.clone()],
            false => &[],
        }
    }

    #[inline(always)]
    fn is_silent(&self, input: &[f32]) -> bool {
        (0..2 * self.task.group.inputs).all(|index| is_silent(self.part(input, index)))
    }

    /// Fills `[tile][cell]`. With a tangent, a tile is one vector of the input and one of that.
    #[inline(always)]
    fn pack(&self, input: &[f32], tangent: Option<&[f32]>, tiles: &mut [Cell<S>]) {
        let Task { group, pairs, .. } = self.task;
        let count = tiles.len() / pairs.cells;
        for index in 0..2 * group.inputs {
            let (own, other) =
                (self.part(input, index), tangent.map(|each| self.part(each, index)));
            let whole = S::as_simd_f32s(own).0.as_chunks::<V>().0;
            if other.is_none() && whole.len() == count {
                for tile in 0..count {
                    tiles[tile * pairs.cells + index / 2][index % 2] = whole[tile];
                }
                continue;
            }
            for tile in 0..count {
                tiles[tile * pairs.cells + index / 2][index % 2] = match other {
                    None => [self.vector(own, V * tile), self.vector(own, V * tile + 1)],
                    Some(other) => [self.vector(own, tile), self.vector(other, tile)],
                };
            }
        }
        for cells in tiles.chunks_exact_mut(pairs.cells) {
            cells[group.inputs] = [[self.simd.splat_f32s(0.0); V]; 2];
            tile::fold(self.simd, &pairs.folds, cells);
        }
    }

    /// One vector of `values`, with zeros past their end.
    #[inline(always)]
    fn vector(&self, values: &[f32], index: usize) -> S::f32s {
        match S::as_simd_f32s(values).0.get(index) {
            Some(&vector) => vector,
            None => self.simd.partial_load_f32s(values.get(index * S::F32_LANES..).unwrap_or(&[])),
        }
    }

    /// The adjoint of [`Self::pack`].
    #[inline(always)]
    fn unpack(&self, shares: &mut [Cell<S>], outputs: &mut [&mut [f32]]) {
        let Task { group, pairs, segments, .. } = self.task;
        for cells in shares.chunks_exact_mut(pairs.cells) {
            tile::unfold(self.simd, &pairs.folds, cells);
        }
        let (start, width) = (self.samples.start - segments.start * SEGMENT, V * S::F32_LANES);
        for index in 0..2 * group.inputs {
            let output = &mut outputs[index][start..][..self.samples.len()];
            if index % 2 == 1 && !group.complex {
                output.fill(0.0);
                continue;
            }
            for (tile, target) in output.chunks_mut(width).enumerate() {
                let values: &[f32] = cast_slice(&shares[tile * pairs.cells + index / 2][index % 2]);
                match target.len() == width {
                    true => target.copy_from_slice(&values[..width]),
                    false => target.copy_from_slice(&values[..target.len()]),
                }
            }
        }
    }
}
