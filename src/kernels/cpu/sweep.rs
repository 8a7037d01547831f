//! Every pair of positions over the tiles of one segment.
//!
//! The moduli of two pairs go to a small buffer and are averaged at once: U2 never exists. As in
//! `tile`, everything is inlined and loops count indices.
#![allow(clippy::needless_range_loop)]

use super::lanes::Lanes;
use super::pairs::{Form, Pair, SLOTS};
use super::segment::{CHUNK, Segment, Task};
use super::tile::{self, Cell, Sums, V};
use crate::kernels::ops::SEGMENT;
use pulp::Simd;

/// The moduli of two pairs over a segment: `[vector][pair][slot]`.
type Moduli<S> = [[[<S as Simd>::f32s; SLOTS]; 2]];

impl<S: Lanes> Segment<'_, S> {
    /// Whether the registers hold the sums of both phases. If not, each step is a loop of its own.
    const ROOMY: bool = S::REGISTER_COUNT >= 32;

    /// A term's first vector and its weights, as far as the segment has `vectors`.
    #[inline(always)]
    fn weights(&self, term: usize, vectors: usize) -> (usize, &[S::f32s]) {
        let windows = &self.task.group.windows;
        let term = &windows.terms[term];
        let (start, weights) =
            (term.start / S::F32_LANES, S::as_simd_f32s(windows.weights_of(term)).0);
        (start, &weights[..weights.len().min(vectors - start)])
    }

    /// Gives `work` one pair's sums over each tile. With `KEEP`, `held` has what it made of them.
    #[inline(always)]
    fn each_tile<const KEEP: bool>(
        &self,
        pair: &Pair,
        (tiles, held): (&[Cell<S>], &mut [Sums<S>]),
        mut work: impl FnMut(Form, usize, &mut Sums<S>),
    ) {
        let (simd, size) = (self.simd, self.task.pairs.cells);
        for phase in 0..if Self::ROOMY { 0 } else { 2 } {
            let alone = std::array::from_ref(&pair.phases[phase]);
            for at in 0..held.len() {
                [held[at][phase]] = tile::sums(simd, alone, &tiles[at * size..][..size]);
            }
        }
        tile::with_form(
            pair.form,
            #[inline(always)]
            |form| {
                for at in 0..held.len() {
                    if !Self::ROOMY {
                        work(form, at, &mut held[at]);
                        continue;
                    }
                    let mut sums = tile::sums(simd, &pair.phases, &tiles[at * size..][..size]);
                    work(form, at, &mut sums);
                    if KEEP {
                        held[at] = sums;
                    }
                }
            },
        );
    }

    /// The moduli of pair `which` of two, or their tangents.
    #[inline(always)]
    fn rectify<const TANGENT: bool>(
        &self,
        pair: &Pair,
        buffers: (&[Cell<S>], &mut [Sums<S>]),
        (moduli, which): (&mut Moduli<S>, usize),
    ) {
        let simd = self.simd;
        self.each_tile::<false>(
            pair,
            buffers,
            #[inline(always)]
            |form, at, sums| {
                if TANGENT {
                    let both = [tile::spins(simd, form, sums, 0), tile::spins(simd, form, sums, 1)];
                    return tile::slopes(simd, &both, &mut moduli[at][which]);
                }
                for lane in 0..V {
                    let output = &mut moduli[V * at + lane][which];
                    tile::powers(simd, &tile::spins(simd, form, sums, lane), output);
                    if Self::ROOMY {
                        tile::take_roots(simd, output);
                    }
                }
            },
        );
        for at in 0..if TANGENT || Self::ROOMY { 0 } else { moduli.len() } {
            tile::take_roots(simd, &mut moduli[at][which]);
        }
    }

    #[inline(always)]
    pub fn forward<const TANGENT: bool>(
        &self,
        tiles: &[Cell<S>],
        (held, moduli): (&mut [Sums<S>], &mut Moduli<S>),
        sums: &mut [[f32; CHUNK]],
    ) {
        let (simd, Task { group, pairs, frames, .. }) = (self.simd, self.task);
        // Each term's sums: `[term][two pairs]`.
        let chunks = pairs.pairs.len() / 2;
        let mut terms = vec![[0.0; CHUNK]; self.terms.len() * chunks];
        for (chunk, two) in pairs.pairs.chunks_exact(2).enumerate() {
            for which in 0..2 {
                self.rectify::<TANGENT>(&two[which], (tiles, held), (moduli, which));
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
                terms[(term - self.terms.start) * chunks + chunk] = simd.totals(totals);
            }
        }
        for (term, totals) in self.terms.clone().zip(terms.chunks_exact(chunks)) {
            for &(frame, factor) in group.windows.frames.row(term) {
                let sums = &mut sums[(frame as usize - frames.start) * chunks..][..chunks];
                add_scaled(sums, factor, totals);
            }
        }
    }

    #[inline(always)]
    pub fn adjoint(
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
        // The gradient of each term: `[term][two pairs]`.
        let chunks = pairs.pairs.len() / 2;
        let mut factors = vec![[0.0; CHUNK]; self.terms.len() * chunks];
        for (term, sums) in self.terms.clone().zip(factors.chunks_exact_mut(chunks)) {
            for &(frame, factor) in group.windows.frames.row(term) {
                add_scaled(sums, factor, &pulls[(frame as usize - frames.start) * chunks..]);
            }
        }
        // Half a segment at a time, so that the inputs and their shares stay in the first cache.
        let half = SEGMENT / 2 / (V * S::F32_LANES);
        let parts = tiles.chunks(half * pairs.cells).zip(shares.chunks_mut(half * pairs.cells));
        for ((tiles, shares), by_vector) in parts.zip(by_vector.chunks(V * half)) {
            let (held, moduli) = (&mut held[..by_vector.len() / V], &mut moduli[..by_vector.len()]);
            for (chunk, two) in pairs.pairs.chunks_exact(2).enumerate() {
                for at in 0..moduli.len() {
                    let mut sums = [[simd.splat_f32s(0.0); SLOTS]; 2];
                    for &(weights, index) in &by_vector[at] {
                        for slot in 0..CHUNK {
                            let sum = &mut sums[slot / SLOTS][slot % SLOTS];
                            let factor = simd.splat_f32s(factors[index * chunks + chunk][slot]);
                            *sum = simd.mul_add_e_f32s(weights, factor, *sum);
                        }
                    }
                    moduli[at] = sums;
                }
                for which in 0..2 {
                    self.pull(&two[which], (tiles, held), (moduli, which), shares);
                }
            }
        }
    }

    /// From the gradient of the moduli of pair `which` of two, adds to that of the inputs.
    #[inline(always)]
    fn pull(
        &self,
        pair: &Pair,
        (tiles, held): (&[Cell<S>], &mut [Sums<S>]),
        (pulls, which): (&Moduli<S>, usize),
        shares: &mut [Cell<S>],
    ) {
        let (simd, size) = (self.simd, self.task.pairs.cells);
        self.each_tile::<true>(
            pair,
            (tiles, held),
            #[inline(always)]
            |form, at, sums| {
                for lane in 0..V {
                    let spins = tile::spins(simd, form, sums, lane);
                    let pulled = tile::along(simd, spins, &pulls[V * at + lane][which]);
                    tile::unspin(simd, form, pulled, sums, lane);
                }
            },
        );
        for at in 0..held.len() {
            for phase in 0..2 {
                let shares = &mut shares[at * size..][..size];
                tile::scatter(simd, &pair.phases[phase], held[at][phase], shares);
            }
        }
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [[f32; CHUNK]], factor: f32, values: &[[f32; CHUNK]]) {
    let (sums, values) = (sums.as_flattened_mut(), values.as_flattened());
    let values = &values[..sums.len()];
    for at in 0..sums.len() {
        sums[at] += factor * values[at];
    }
}
