//! The inner loops of [`Mix`], with vector lanes along time.
//!
//! A segment of the input is packed into tiles of `V` vectors a row, so that the rows under a
//! filter are contiguous. The sums for one filter position stay in registers. The moduli of a few
//! positions go to a buffer that fits the L1 cache and are averaged at once: U2 never exists.
//!
//! Everything here is `#[inline(always)]` and free of closures over vectors, since only code
//! inlined into `with_simd` is compiled for the instruction set that was picked.

use super::fft;
use crate::kernels::TINY_POWER;
use crate::kernels::ops::{Group, Mix, MixRow};
use bytemuck::{Zeroable, cast_slice_mut};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// The samples in one task: a multiple of every tile's width.
pub const SEGMENT: usize = 512;
/// The rows of U2 that are averaged together: both spins of four filter positions.
const CHUNK: usize = 8;

/// One row of one tile: `V` vectors of real parts, then as many of imaginary parts.
type Cell<S, const V: usize> = [[<S as Simd>::f32s; V]; 2];

/// A stretch of time in one group, and the frames that it feeds.
pub struct Segment<'a> {
    pub mix: &'a Mix,
    pub group: &'a Group,
    pub input: &'a [f32],
    pub samples: Range<usize>,
    pub frames: Range<usize>,
}

impl Segment<'_> {
    /// Its share of `[output row][frame]`.
    pub fn forward(&self) -> Vec<f32> {
        let mut sums = vec![0.0; 2 * self.group.rows.len() * self.frames.len()];
        self.run(Pass::Forward { sums: &mut sums });
        sums
    }

    /// From the gradient of the group's output, writes that of its stretch of each input row.
    pub fn adjoint(&self, gradient: &[f32], outputs: &mut [&mut [f32]]) {
        self.run(Pass::Adjoint { gradient, outputs });
    }

    fn run(&self, pass: Pass) {
        let tiles = self.group.inputs * SEGMENT;
        fft::with_scratch([tiles, tiles, CHUNK * SEGMENT / 2], |buffers| {
            let buffers = buffers.map(cast_slice_mut);
            pulp::Arch::new().dispatch(Job { segment: self, pass, buffers });
        });
    }

    /// The weights of `frame` over this segment, and the vector at which they start.
    #[inline(always)]
    fn window<S: Simd>(&self, frame: usize) -> (usize, &[S::f32s]) {
        let windows = &self.group.windows;
        let (lanes, start) = (size_of::<S::f32s>() / 4, windows.starts[frame]);
        let from = start.max(self.samples.start);
        let to = (start + windows.width).min(self.samples.end.next_multiple_of(lanes));
        let weights = &windows.weights[frame * windows.width..][from - start..to - start];
        ((from - self.samples.start) / lanes, S::as_simd_f32s(weights).0)
    }
}

enum Pass<'a, 'b> {
    Forward { sums: &'a mut [f32] },
    Adjoint { gradient: &'a [f32], outputs: &'a mut [&'b mut [f32]] },
}

struct Job<'a, 'b, 'c> {
    segment: &'c Segment<'c>,
    pass: Pass<'a, 'b>,
    /// The packed input, its gradient, and one chunk of U2 as `[vector][row]`.
    buffers: [&'c mut [f32]; 3],
}

impl WithSimd for Job<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Four sums for each of V vectors must leave registers for the taps and the input.
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

impl Job<'_, '_, '_> {
    #[inline(always)]
    fn run<S: Simd, const V: usize>(self, simd: S) {
        let [packed, shares, chunk] = self.buffers;
        let width = V * size_of::<S::f32s>() / 4;
        let tiles = self.segment.samples.len().div_ceil(width);
        let used = tiles * self.segment.group.inputs * 2 * width;
        pack(self.segment, width, &mut packed[..used]);
        let kernel = Kernel::<S, V> {
            simd,
            segment: self.segment,
            cells: cells::<S, V>(&mut packed[..used]),
        };
        let chunk = &mut S::as_mut_simd_f32s(chunk).0.as_chunks_mut::<CHUNK>().0[..tiles * V];
        match self.pass {
            Pass::Forward { sums } => kernel.forward(chunk, sums),
            Pass::Adjoint { gradient, outputs } => {
                shares[..used].fill(0.0);
                kernel.adjoint(chunk, gradient, cells::<S, V>(&mut shares[..used]));
                unpack(self.segment.group, width, &shares[..used], outputs);
            }
        }
    }
}

#[inline(always)]
fn cells<S: Simd, const V: usize>(values: &mut [f32]) -> &mut [Cell<S, V>] {
    S::as_mut_simd_f32s(values).0.as_chunks_mut::<V>().0.as_chunks_mut::<2>().0
}

/// Copies the segment to `[tile][row][part][width]`, with zeros past its end.
#[inline(always)]
fn pack(segment: &Segment, width: usize, packed: &mut [f32]) {
    let group = segment.group;
    for part in 0..2 * group.inputs {
        let row = &segment.input[group.input + part * group.length..][segment.samples.clone()];
        for (tile, values) in row.chunks(width).enumerate() {
            let target = &mut packed[(tile * 2 * group.inputs + part) * width..][..width];
            if part % 2 == 1 && !group.complex {
                target.fill(0.0);
            } else if values.len() == width {
                target.copy_from_slice(values);
            } else {
                target.fill(0.0);
                target[..values.len()].copy_from_slice(values);
            }
        }
    }
}

/// The adjoint of [`pack`].
#[inline(always)]
fn unpack(group: &Group, width: usize, packed: &[f32], outputs: &mut [&mut [f32]]) {
    for (part, output) in outputs.iter_mut().enumerate() {
        for (tile, target) in output.chunks_mut(width).enumerate() {
            let values = &packed[(tile * 2 * group.inputs + part) * width..][..width];
            if part % 2 == 1 && !group.complex {
                target.fill(0.0);
            } else if target.len() == width {
                target.copy_from_slice(values);
            } else {
                target.copy_from_slice(&values[..target.len()]);
            }
        }
    }
}

struct Kernel<'a, S: Simd, const V: usize> {
    simd: S,
    segment: &'a Segment<'a>,
    cells: &'a [Cell<S, V>],
}

impl<S: Simd, const V: usize> Kernel<'_, S, V> {
    #[inline(always)]
    fn forward(&self, chunk: &mut [[S::f32s; CHUNK]], sums: &mut [f32]) {
        let Self { simd, segment, .. } = *self;
        let frames = segment.frames.len();
        chunk.fill([S::f32s::zeroed(); CHUNK]);
        for (rows, sums) in
            segment.group.rows.chunks(CHUNK / 2).zip(sums.chunks_mut(CHUNK * frames))
        {
            let tiles = self.cells.chunks(segment.group.inputs);
            for (tile, moduli) in tiles.zip(chunk.as_chunks_mut::<V>().0) {
                for (index, row) in rows.iter().enumerate() {
                    let spins = self.spins(row, tile);
                    for (moduli, spins) in moduli.iter_mut().zip(spins) {
                        for (spin, [real, imaginary]) in spins.into_iter().enumerate() {
                            let square = simd.mul_f32s(real, real);
                            let power = simd.mul_add_e_f32s(imaginary, imaginary, square);
                            moduli[2 * index + spin] = simd.sqrt_f32s(power);
                        }
                    }
                }
            }
            for (column, frame) in segment.frames.clone().enumerate() {
                let (start, weights) = segment.window::<S>(frame);
                let mut totals = [S::f32s::zeroed(); CHUNK];
                for (&weight, moduli) in weights.iter().zip(&chunk[start..]) {
                    for (total, &modulus) in totals.iter_mut().zip(moduli) {
                        *total = simd.mul_add_e_f32s(weight, modulus, *total);
                    }
                }
                for (row, total) in totals.into_iter().enumerate() {
                    if let Some(sum) = sums.get_mut(row * frames + column) {
                        *sum = simd.reduce_sum_f32s(total);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn adjoint(&self, chunk: &mut [[S::f32s; CHUNK]], gradient: &[f32], shares: &mut [Cell<S, V>]) {
        let Self { simd, segment, .. } = *self;
        let (inputs, frames) = (segment.group.inputs, segment.mix.frames);
        for (rows, gradient) in
            segment.group.rows.chunks(CHUNK / 2).zip(gradient.chunks(CHUNK * frames))
        {
            chunk.fill([S::f32s::zeroed(); CHUNK]);
            for frame in segment.frames.clone() {
                let mut factors = [S::f32s::zeroed(); CHUNK];
                for (row, factor) in factors.iter_mut().enumerate() {
                    *factor =
                        simd.splat_f32s(gradient.get(row * frames + frame).copied().unwrap_or(0.0));
                }
                let (start, weights) = segment.window::<S>(frame);
                for (&weight, pulls) in weights.iter().zip(&mut chunk[start..]) {
                    for (pull, &factor) in pulls.iter_mut().zip(&factors) {
                        *pull = simd.mul_add_e_f32s(weight, factor, *pull);
                    }
                }
            }
            let tiles = self.cells.chunks(inputs).zip(shares.chunks_mut(inputs));
            for ((tile, shares), pulls) in tiles.zip(chunk.as_chunks::<V>().0) {
                for (index, row) in rows.iter().enumerate() {
                    let mut spins = self.spins(row, tile);
                    for (spins, pulls) in spins.iter_mut().zip(pulls) {
                        self.along(&mut spins[0], pulls[2 * index]);
                        self.along(&mut spins[1], pulls[2 * index + 1]);
                    }
                    self.spread(row, spins, shares);
                }
            }
        }
    }

    /// `Σ h·y` and `Σ h̄·y` over one tile, as `[vector][spin][part]`.
    #[inline(always)]
    fn spins(&self, row: &MixRow, tile: &[Cell<S, V>]) -> [[[S::f32s; 2]; 2]; V] {
        let simd = self.simd;
        let mut products = [[S::f32s::zeroed(); 4]; V];
        for (tap, [real, imaginary]) in self.segment.mix.taps_of(row).iter().zip(&tile[row.first..])
        {
            let (even, odd) = (simd.splat_f32s(tap[0]), simd.splat_f32s(tap[1]));
            for (lane, [a, b, c, d]) in products.iter_mut().enumerate() {
                *a = simd.mul_add_e_f32s(even, real[lane], *a);
                *b = simd.mul_add_e_f32s(odd, imaginary[lane], *b);
                *c = simd.mul_add_e_f32s(even, imaginary[lane], *c);
                *d = simd.mul_add_e_f32s(odd, real[lane], *d);
            }
        }
        let mut spins = [[[S::f32s::zeroed(); 2]; 2]; V];
        for (spins, [a, b, c, d]) in spins.iter_mut().zip(products) {
            spins[0] = [simd.sub_f32s(a, b), simd.add_f32s(c, d)];
            spins[1] = [simd.add_f32s(a, b), simd.sub_f32s(c, d)];
        }
        spins
    }

    /// The adjoint of the modulus: replaces z by `pull`·z/|z|.
    #[inline(always)]
    fn along(&self, [real, imaginary]: &mut [S::f32s; 2], pull: S::f32s) {
        let simd = self.simd;
        let power = simd.mul_add_e_f32s(*real, *real, simd.splat_f32s(TINY_POWER));
        let power = simd.mul_add_e_f32s(*imaginary, *imaginary, power);
        let factor = simd.div_f32s(pull, simd.sqrt_f32s(power));
        (*real, *imaginary) = (simd.mul_f32s(*real, factor), simd.mul_f32s(*imaginary, factor));
    }

    /// The adjoint of [`Self::spins`].
    #[inline(always)]
    fn spread(&self, row: &MixRow, spins: [[[S::f32s; 2]; 2]; V], shares: &mut [Cell<S, V>]) {
        let simd = self.simd;
        let mut products = [[S::f32s::zeroed(); 4]; V];
        for (products, [[p, q], [r, s]]) in products.iter_mut().zip(spins) {
            *products = [
                simd.add_f32s(p, r),
                simd.sub_f32s(r, p),
                simd.add_f32s(q, s),
                simd.sub_f32s(q, s),
            ];
        }
        for (tap, [real, imaginary]) in
            self.segment.mix.taps_of(row).iter().zip(&mut shares[row.first..])
        {
            let (even, odd) = (simd.splat_f32s(tap[0]), simd.splat_f32s(tap[1]));
            for (lane, &[a, b, c, d]) in products.iter().enumerate() {
                real[lane] = simd.mul_add_e_f32s(even, a, simd.mul_add_e_f32s(odd, d, real[lane]));
                imaginary[lane] =
                    simd.mul_add_e_f32s(even, c, simd.mul_add_e_f32s(odd, b, imaginary[lane]));
            }
        }
    }
}
