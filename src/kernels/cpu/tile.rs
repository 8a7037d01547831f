//! The inner loops of [`Mix`], with vector lanes along time.
//!
//! A segment of the input is packed into tiles of `V` vectors a row, so that the rows under a
//! filter are contiguous. The sums for one filter position stay in registers. The moduli of a few
//! positions go to a buffer that fits the L1 cache and are averaged at once: U2 never exists.
//!
//! Only code inlined into `with_simd` is compiled for the instruction set that was picked, and a
//! call left in a loop sends the sums out to memory. So everything here is `#[inline(always)]`,
//! and loops count indices: `zip` is not always inlined.
#![allow(clippy::needless_range_loop)]

use super::fft;
use crate::kernels::TINY_POWER;
use crate::kernels::ops::{Group, Mix, MixRow};
use bytemuck::cast_slice_mut;
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;

/// The samples in one task: a multiple of every tile's width.
pub const SEGMENT: usize = 512;
/// The rows of U2 that are averaged together: both spins of four filter positions.
const CHUNK: usize = 8;

/// One row of one tile: `V` vectors of real parts, then as many of imaginary parts.
type Cell<S, const V: usize> = [[<S as Simd>::f32s; V]; 2];

/// A stretch of time in one group, and the frames that it feeds.
pub struct Segment<'a> {
    pub instructions: Arch,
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
            self.instructions.dispatch(Job { segment: self, pass, buffers });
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

    /// The windows the other way round, so that the adjoint too sums in registers: for each
    /// vector, which of this segment's frames it feeds, and all their weights in that order.
    #[inline(always)]
    fn windows_by_vector<S: Simd>(&self, vectors: usize) -> (Vec<Range<usize>>, Vec<S::f32s>) {
        let (windows, lanes) = (&self.group.windows, size_of::<S::f32s>() / 4);
        let (mut columns, mut weights) = (vec![0..0; vectors], Vec::new());
        for at in 0..self.samples.len().div_ceil(lanes) {
            let sample = self.samples.start + at * lanes;
            let frames = windows.frames_over(&(sample..sample + 1));
            columns[at] = frames.start - self.frames.start..frames.end - self.frames.start;
            for frame in frames {
                let from = frame * windows.width + sample - windows.starts[frame];
                weights.push(S::as_simd_f32s(&windows.weights[from..from + lanes]).0[0]);
            }
        }
        (columns, weights)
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

/// Four vectors for each of a tile's `V`: two complex numbers, or the four real products.
type Quads<S, const V: usize> = [[<S as Simd>::f32s; 4]; V];

impl<S: Simd, const V: usize> Kernel<'_, S, V> {
    #[inline(always)]
    fn forward(&self, chunk: &mut [[S::f32s; CHUNK]], sums: &mut [f32]) {
        let Self { simd, segment, .. } = *self;
        let (rows, inputs) = (&*segment.group.rows, segment.group.inputs);
        for first in (0..rows.len()).step_by(CHUNK / 2) {
            // In a last, short chunk, the other rows hold leftovers whose sums are dropped.
            let count = (rows.len() - first).min(CHUNK / 2);
            for tile in 0..chunk.len() / V {
                let moduli = &mut chunk[tile * V..][..V];
                for index in 0..count {
                    let spins = self.spins(&rows[first + index], tile * inputs);
                    for lane in 0..V {
                        let [a, b, c, d] = spins[lane];
                        let powers = [
                            simd.mul_add_e_f32s(a, a, simd.mul_f32s(b, b)),
                            simd.mul_add_e_f32s(c, c, simd.mul_f32s(d, d)),
                        ];
                        moduli[lane][2 * index] = simd.sqrt_f32s(powers[0]);
                        moduli[lane][2 * index + 1] = simd.sqrt_f32s(powers[1]);
                    }
                }
            }
            let frames = segment.frames.len();
            for column in 0..frames {
                let (start, weights) = segment.window::<S>(segment.frames.start + column);
                let moduli = &chunk[start..][..weights.len()];
                let mut totals = [simd.splat_f32s(0.0); CHUNK];
                for at in 0..weights.len() {
                    for row in 0..CHUNK {
                        totals[row] =
                            simd.mul_add_e_f32s(weights[at], moduli[at][row], totals[row]);
                    }
                }
                let mut reduced = [0.0; CHUNK];
                for row in 0..CHUNK {
                    reduced[row] = simd.reduce_sum_f32s(totals[row]);
                }
                for row in 0..2 * count {
                    sums[(2 * first + row) * frames + column] = reduced[row];
                }
            }
        }
    }

    #[inline(always)]
    fn adjoint(&self, chunk: &mut [[S::f32s; CHUNK]], gradient: &[f32], shares: &mut [Cell<S, V>]) {
        let Self { simd, segment, .. } = *self;
        let (rows, inputs) = (&*segment.group.rows, segment.group.inputs);
        let (columns, weights) = segment.windows_by_vector::<S>(chunk.len());
        let mut factors = vec![[0.0; CHUNK]; segment.frames.len()];
        for first in (0..rows.len()).step_by(CHUNK / 2) {
            let count = (rows.len() - first).min(CHUNK / 2);
            for row in 0..2 * count {
                let frames = &gradient[(2 * first + row) * segment.mix.frames..];
                for column in 0..factors.len() {
                    factors[column][row] = frames[segment.frames.start + column];
                }
            }
            let mut weights = &weights[..];
            for at in 0..chunk.len() {
                let factors = &factors[columns[at].start..columns[at].end];
                let own;
                (own, weights) = weights.split_at(factors.len());
                let mut pulls = [simd.splat_f32s(0.0); CHUNK];
                for column in 0..factors.len() {
                    for row in 0..CHUNK {
                        let factor = simd.splat_f32s(factors[column][row]);
                        pulls[row] = simd.mul_add_e_f32s(own[column], factor, pulls[row]);
                    }
                }
                chunk[at] = pulls;
            }
            for tile in 0..chunk.len() / V {
                let pulls = &chunk[tile * V..][..V];
                for index in 0..count {
                    let row = &rows[first + index];
                    let mut quads = self.spins(row, tile * inputs);
                    for lane in 0..V {
                        let [a, b, c, d] = quads[lane];
                        let [p, q] = self.along(a, b, pulls[lane][2 * index]);
                        let [r, s] = self.along(c, d, pulls[lane][2 * index + 1]);
                        quads[lane] = [
                            simd.add_f32s(p, r),
                            simd.sub_f32s(r, p),
                            simd.add_f32s(q, s),
                            simd.sub_f32s(q, s),
                        ];
                    }
                    self.spread(row, quads, &mut shares[tile * inputs..]);
                }
            }
        }
    }

    /// `Σ h·y` and `Σ h̄·y` over the tile that starts at cell `tile`.
    #[inline(always)]
    fn spins(&self, row: &MixRow, tile: usize) -> Quads<S, V> {
        let (simd, taps) = (self.simd, self.segment.mix.taps_of(row));
        let cells = &self.cells[tile + row.first..][..taps.len()];
        let mut sums = [[simd.splat_f32s(0.0); 4]; V];
        for at in 0..taps.len() {
            let (even, odd) = (simd.splat_f32s(taps[at][0]), simd.splat_f32s(taps[at][1]));
            let [real, imaginary] = &cells[at];
            for lane in 0..V {
                let [a, b, c, d] = sums[lane];
                sums[lane] = [
                    simd.mul_add_e_f32s(even, real[lane], a),
                    simd.mul_add_e_f32s(odd, imaginary[lane], b),
                    simd.mul_add_e_f32s(even, imaginary[lane], c),
                    simd.mul_add_e_f32s(odd, real[lane], d),
                ];
            }
        }
        for lane in 0..V {
            let [a, b, c, d] = sums[lane];
            sums[lane] = [
                simd.sub_f32s(a, b),
                simd.add_f32s(c, d),
                simd.add_f32s(a, b),
                simd.sub_f32s(c, d),
            ];
        }
        sums
    }

    /// The adjoint of the modulus: `pull`·z/|z|.
    #[inline(always)]
    fn along(&self, real: S::f32s, imaginary: S::f32s, pull: S::f32s) -> [S::f32s; 2] {
        let simd = self.simd;
        let power = simd.mul_add_e_f32s(real, real, simd.splat_f32s(TINY_POWER));
        let power = simd.mul_add_e_f32s(imaginary, imaginary, power);
        let factor = simd.div_f32s(pull, simd.sqrt_f32s(power));
        [simd.mul_f32s(real, factor), simd.mul_f32s(imaginary, factor)]
    }

    /// The adjoint of the four real products in [`Self::spins`].
    #[inline(always)]
    fn spread(&self, row: &MixRow, pulls: Quads<S, V>, shares: &mut [Cell<S, V>]) {
        let (simd, taps) = (self.simd, self.segment.mix.taps_of(row));
        let shares = &mut shares[row.first..][..taps.len()];
        for at in 0..taps.len() {
            let (even, odd) = (simd.splat_f32s(taps[at][0]), simd.splat_f32s(taps[at][1]));
            let [real, imaginary] = &mut shares[at];
            for lane in 0..V {
                let [a, b, c, d] = pulls[lane];
                real[lane] = simd.mul_add_e_f32s(even, a, simd.mul_add_e_f32s(odd, d, real[lane]));
                imaginary[lane] =
                    simd.mul_add_e_f32s(even, c, simd.mul_add_e_f32s(odd, b, imaginary[lane]));
            }
        }
    }
}
