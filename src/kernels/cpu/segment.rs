//! [`Mix`](crate::kernels::ops::Mix) on one segment of time after another.
//!
//! A segment is packed into tiles, so that the rows under a filter are contiguous. The moduli of
//! two pairs of positions go to a small buffer and are averaged at once: U2 never exists. As in
//! `tile`, everything is inlined and loops count indices.
#![allow(clippy::needless_range_loop)]

use super::lanes::{Lanes, Vectorised, is_silent};
use super::pairs::{Form, Pair, Pairs, SLOTS};
use super::tile::{self, Cell, Sums, V};
use crate::kernels::ops::{Group, SEGMENT};
use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;
use std::ops::Range;

/// The moduli that are averaged together: those of two pairs.
pub const CHUNK: usize = 2 * SLOTS;

/// Those moduli over a segment: `[vector][pair][slot]`.
type Moduli<S> = [[[<S as Simd>::f32s; SLOTS]; 2]];

/// A run of segments of one group, and the frames that they feed.
#[derive(Clone)]
pub struct Task<'a> {
    pub group: &'a Group,
    pub pairs: &'a Pairs,
    pub segments: Range<usize>,
    pub frames: Range<usize>,
}

/// Sums and their gradients are laid out as `[two pairs][frame][modulus]`.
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

struct Segment<'a, S> {
    simd: S,
    task: &'a Task<'a>,
    samples: Range<usize>,
    terms: Range<usize>,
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

    /// A term's first vector and its weights, as far as the segment has `vectors`.
    #[inline(always)]
    fn weights(&self, term: usize, vectors: usize) -> (usize, &[S::f32s]) {
        let windows = &self.task.group.windows;
        let term = &windows.terms[term];
        let (start, weights) =
            (term.start / S::F32_LANES, S::as_simd_f32s(windows.weights_of(term)).0);
        (start, &weights[..weights.len().min(vectors - start)])
    }

    /// One pair's sums over each tile. This and each later step is a loop of its own: joined,
    /// their chain is so long that a processor cannot overlap one tile with the next.
    #[inline(always)]
    fn filter(&self, pair: &Pair, tiles: &[Cell<S>], held: &mut [Sums<S>]) {
        let size = self.task.pairs.cells;
        for phase in 0..2 {
            for at in 0..held.len() {
                held[at][phase] =
                    tile::sums(self.simd, &pair.phases[phase], &tiles[at * size..][..size]);
            }
        }
    }

    /// From the sums of pair `which` of two to their moduli, or to the tangents of those.
    #[inline(always)]
    fn rectify<const TANGENT: bool>(
        &self,
        form: Form,
        held: &[Sums<S>],
        moduli: &mut Moduli<S>,
        which: usize,
    ) {
        let simd = self.simd;
        if TANGENT {
            for at in 0..held.len() {
                let both =
                    [tile::spins(simd, form, &held[at], 0), tile::spins(simd, form, &held[at], 1)];
                tile::slopes(simd, &both, &mut moduli[at][which]);
            }
            return;
        }
        for at in 0..moduli.len() {
            tile::powers(
                simd,
                &tile::spins(simd, form, &held[at / V], at % V),
                &mut moduli[at][which],
            );
        }
        for at in 0..moduli.len() {
            tile::take_roots(simd, &mut moduli[at][which]);
        }
    }

    #[inline(always)]
    fn forward<const TANGENT: bool>(
        &self,
        tiles: &[Cell<S>],
        (held, moduli): (&mut [Sums<S>], &mut Moduli<S>),
        sums: &mut [[f32; CHUNK]],
    ) {
        let (simd, Task { group, pairs, frames, .. }) = (self.simd, self.task);
        for (two, sums) in pairs.pairs.chunks_exact(2).zip(sums.chunks_exact_mut(frames.len())) {
            for which in 0..2 {
                self.filter(&two[which], tiles, held);
                tile::with_form(
                    two[which].form,
                    #[inline(always)]
                    |form| self.rectify::<TANGENT>(form, held, moduli, which),
                );
            }
            for term in self.terms.clone() {
                let (start, weights) = self.weights(term, moduli.len());
                let moduli = &moduli[start..][..weights.len()];
                let mut totals = [simd.splat_f32s(0.0); CHUNK];
                for at in 0..weights.len() {
                    for slot in 0..CHUNK {
                        let modulus = moduli[at][slot / SLOTS][slot % SLOTS];
                        totals[slot] = simd.mul_add_e_f32s(weights[at], modulus, totals[slot]);
                    }
                }
                let totals = simd.totals(totals);
                for &(frame, factor) in group.windows.frames.row(term) {
                    add_scaled(&mut sums[frame as usize - frames.start], factor, totals);
                }
            }
        }
    }

    #[inline(always)]
    fn adjoint(
        &self,
        tiles: &[Cell<S>],
        (held, moduli): (&mut [Sums<S>], &mut Moduli<S>),
        pulls: &[[f32; CHUNK]],
        shares: &mut [Cell<S>],
    ) {
        let (simd, Task { group, pairs, frames, .. }) = (self.simd, self.task);
        // The terms the other way round, so that the adjoint too sums in registers.
        let room = |_| Vec::with_capacity(self.terms.len());
        let mut by_vector: Vec<_> = (0..moduli.len()).map(room).collect();
        for (index, term) in self.terms.clone().enumerate() {
            let (start, weights) = self.weights(term, moduli.len());
            for at in 0..weights.len() {
                by_vector[start + at].push((weights[at], index));
            }
        }
        // The gradient of each term: `[two pairs][term]`.
        let mut factors = Vec::with_capacity(pairs.pairs.len() / 2 * self.terms.len());
        for pulls in pulls.chunks_exact(frames.len()) {
            for term in self.terms.clone() {
                let mut sum = [0.0; CHUNK];
                for &(frame, factor) in group.windows.frames.row(term) {
                    add_scaled(&mut sum, factor, pulls[frame as usize - frames.start]);
                }
                factors.push(sum);
            }
        }
        // Half a segment at a time, so that the inputs and their shares stay in the first cache.
        let half = SEGMENT / 2 / (V * S::F32_LANES);
        let parts = tiles.chunks(half * pairs.cells).zip(shares.chunks_mut(half * pairs.cells));
        for ((tiles, shares), by_vector) in parts.zip(by_vector.chunks(V * half)) {
            let (held, moduli) = (&mut held[..by_vector.len() / V], &mut moduli[..by_vector.len()]);
            for (two, factors) in pairs.pairs.chunks_exact(2).zip(factors.chunks(self.terms.len()))
            {
                for at in 0..moduli.len() {
                    let mut sums = [[simd.splat_f32s(0.0); SLOTS]; 2];
                    for &(weights, index) in &by_vector[at] {
                        for slot in 0..CHUNK {
                            let sum = &mut sums[slot / SLOTS][slot % SLOTS];
                            let factor = simd.splat_f32s(factors[index][slot]);
                            *sum = simd.mul_add_e_f32s(weights, factor, *sum);
                        }
                    }
                    moduli[at] = sums;
                }
                for which in 0..2 {
                    self.filter(&two[which], tiles, held);
                    self.pull(&two[which], held, (moduli, which), shares);
                }
            }
        }
    }

    /// From the sums of pair `which` of two and their moduli's gradient, adds to the inputs'.
    #[inline(always)]
    fn pull(
        &self,
        pair: &Pair,
        held: &mut [Sums<S>],
        (pulls, which): (&Moduli<S>, usize),
        shares: &mut [Cell<S>],
    ) {
        let (simd, size) = (self.simd, self.task.pairs.cells);
        tile::with_form(
            pair.form,
            #[inline(always)]
            |form| {
                for at in 0..pulls.len() {
                    let spins = tile::spins(simd, form, &held[at / V], at % V);
                    let pulled = tile::along(simd, spins, &pulls[at][which]);
                    tile::unspin(simd, form, pulled, &mut held[at / V], at % V);
                }
            },
        );
        for phase in 0..2 {
            for at in 0..held.len() {
                tile::scatter(
                    simd,
                    &pair.phases[phase],
                    held[at][phase],
                    &mut shares[at * size..][..size],
                );
            }
        }
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f32; CHUNK], factor: f32, values: [f32; CHUNK]) {
    for at in 0..CHUNK {
        sums[at] += factor * values[at];
    }
}
