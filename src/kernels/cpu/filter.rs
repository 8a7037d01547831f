//! [`Filter`] on the CPU. The loops are plain, and are compiled once for each instruction set.
#![allow(clippy::needless_range_loop, reason = "a zip that is not inlined stops vectorisation")]

use super::fft::{self, Complex32};
use super::lanes::{is_silent, plain};
use super::split;
use crate::kernels::TINY_POWER;
use crate::kernels::ops::{Band, Filter, Row, Run};
use bytemuck::{cast_slice, cast_slice_mut, fill_zeroes};
use rayon::prelude::*;
use rustfft::{Fft, FftDirection};
use std::sync::Arc;

/// About the samples of one task of the adjoint.
const TASK: usize = 1 << 17;

/// A band, ready for one chunk after another.
struct Convolver<'a> {
    band: &'a Band,
    source: &'a Row,
    response: &'a [f32],
    runs: Vec<Run>,
    inverse: Arc<dyn Fft<f32>>,
}

impl<'a> Convolver<'a> {
    fn new(filter: &'a Filter, band: &'a Band) -> Self {
        Self {
            band,
            source: &filter.sources[band.source],
            response: filter.response(band),
            runs: filter.runs(band).collect(),
            inverse: fft::complex(band.cut.size, FftDirection::Inverse),
        }
    }

    /// Puts one chunk's samples in `samples`, unless the chunk is silent.
    fn convolve(
        &self,
        input: &[f32],
        chunk: usize,
        samples: &mut [Complex32],
        [bins, scratch]: [&mut [Complex32]; 2],
    ) -> bool {
        let size = 2 * self.source.bins;
        let source = &input[self.source.spectrum + chunk * size..][..size];
        if is_silent(source) {
            return false;
        }
        plain(
            #[inline(always)]
            || self.fold(cast_slice(source), bins),
        );
        self.inverse.process_outofplace_with_scratch(bins, samples, scratch);
        true
    }

    /// Multiplies the source by the passband, and folds the product round the output's rate.
    #[inline(always)]
    fn fold(&self, source: &[Complex32], bins: &mut [Complex32]) {
        fill_zeroes(bins);
        for run in &self.runs {
            let response = &self.response[run.offset..][..run.count];
            let source = &source[run.bin..][..run.count];
            let bins = &mut bins[run.slot..][..run.count];
            if run.mirrored {
                for at in 0..run.count {
                    bins[at].re += source[run.count - 1 - at].re * response[at];
                    bins[at].im -= source[run.count - 1 - at].im * response[at];
                }
            } else {
                for at in 0..run.count {
                    bins[at].re += source[at].re * response[at];
                    bins[at].im += source[at].im * response[at];
                }
            }
        }
    }

    /// The adjoint of [`Self::fold`], added to `source`.
    #[inline(always)]
    fn unfold(&self, bins: &[Complex32], source: &mut [Complex32]) {
        for run in &self.runs {
            let response = &self.response[run.offset..][..run.count];
            let source = &mut source[run.bin..][..run.count];
            let bins = &bins[run.slot..][..run.count];
            if run.mirrored {
                for at in 0..run.count {
                    source[run.count - 1 - at].re += bins[at].re * response[at];
                    source[run.count - 1 - at].im -= bins[at].im * response[at];
                }
            } else {
                for at in 0..run.count {
                    source[at].re += bins[at].re * response[at];
                    source[at].im += bins[at].im * response[at];
                }
            }
        }
    }
}

/// Runs `work` on each band with its part of the output.
fn each_band(filter: &Filter, output: &mut [f32], work: impl Fn(Convolver, &mut [f32]) + Sync) {
    let outputs = split(output, filter.bands.iter().map(|band| band.length * filter.parts()));
    let bands = filter.bands.par_iter().zip(outputs).with_max_len(2);
    bands.for_each(|(band, output)| work(Convolver::new(filter, band), output));
}

pub fn forward(filter: &Filter, input: &[f32], output: &mut [f32]) {
    each_band(filter, output, |convolver, output| {
        let Convolver { band, inverse, .. } = &convolver;
        let (real, imaginary) = output.split_at_mut(band.length);
        let lengths = [band.cut.size, band.cut.size, inverse.get_outofplace_scratch_len()];
        fft::with_scratch(lengths, |[samples, bins, scratch]| {
            for chunk in band.chunks() {
                let (kept, place) = band.kept(chunk);
                let imaginary = imaginary.get_mut(place.clone()).unwrap_or_default();
                if convolver.convolve(input, chunk, samples, [bins, scratch]) {
                    plain(
                        #[inline(always)]
                        || store(filter.modulus, &samples[kept], [&mut real[place], imaginary]),
                    );
                } else {
                    real[place].fill(0.0);
                    imaginary.fill(0.0);
                }
            }
        });
    });
}

/// For a filter with a modulus: `Re(z̄·ż)/|z|`.
pub fn tangent(filter: &Filter, [input, tangent]: [&[f32]; 2], output: &mut [f32]) {
    each_band(filter, output, |convolver, output| {
        let Convolver { band, inverse, .. } = &convolver;
        let size = band.cut.size;
        let lengths = [size, size, size, inverse.get_outofplace_scratch_len()];
        fft::with_scratch(lengths, |[samples, changes, bins, scratch]| {
            for chunk in band.chunks() {
                let (kept, place) = band.kept(chunk);
                if convolver.convolve(tangent, chunk, changes, [bins, scratch])
                    && convolver.convolve(input, chunk, samples, [bins, scratch])
                {
                    plain(
                        #[inline(always)]
                        || project(&samples[kept.clone()], &changes[kept], &mut output[place]),
                    );
                } else {
                    output[place].fill(0.0);
                }
            }
        });
    });
}

pub fn adjoint(filter: &Filter, input: &[f32], gradient: &[f32], output: &mut [f32]) {
    let outputs = split(output, filter.sources.iter().map(Row::size));
    let sources = filter.sources.par_iter().zip(filter.bands_by_source()).zip(outputs);
    sources.with_max_len(1).for_each(|((source, bands), output)| {
        let bands: Vec<_> =
            bands.iter().map(|&band| Convolver::new(filter, &filter.bands[band])).collect();
        let samples: usize = bands.iter().map(|convolver| convolver.band.cut.size).sum();
        let together = TASK.div_ceil(samples.max(1));
        let tasks = output.par_chunks_mut(2 * source.bins * together).enumerate().with_max_len(1);
        tasks.for_each(|(task, output)| {
            fill_zeroes(output);
            for convolver in &bands {
                let outputs = cast_slice_mut(output).chunks_mut(source.bins);
                band_adjoint(
                    filter,
                    convolver,
                    [input, gradient],
                    (task * together..).zip(outputs),
                );
            }
        });
    });
}

/// Adds one band's share to the gradient of these chunks of its source.
fn band_adjoint<'a>(
    filter: &Filter,
    convolver: &Convolver,
    [input, gradient]: [&[f32]; 2],
    chunks: impl Iterator<Item = (usize, &'a mut [Complex32])>,
) {
    let Convolver { band, inverse, .. } = convolver;
    let gradient = &gradient[band.output..][..band.length * filter.parts()];
    let (real, imaginary) = gradient.split_at(band.length);
    let plan = fft::complex(band.cut.size, FftDirection::Forward);
    let scratch = plan.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len());
    fft::with_scratch([band.cut.size, band.cut.size, scratch], |[samples, bins, scratch]| {
        for (chunk, output) in chunks.filter(|(chunk, _)| band.chunks().contains(chunk)) {
            if filter.modulus && !convolver.convolve(input, chunk, samples, [bins, scratch]) {
                continue;
            }
            let (kept, place) = band.kept(chunk);
            fill_zeroes(&mut samples[..kept.start]);
            fill_zeroes(&mut samples[kept.end..]);
            let imaginary = imaginary.get(place.clone()).unwrap_or_default();
            plain(
                #[inline(always)]
                || load(filter.modulus, [&real[place], imaginary], &mut samples[kept]),
            );
            plan.process_outofplace_with_scratch(samples, bins, scratch);
            plain(
                #[inline(always)]
                || convolver.unfold(bins, output),
            );
        }
    });
}

#[inline(always)]
fn store(modulus: bool, samples: &[Complex32], [real, imaginary]: [&mut [f32]; 2]) {
    let real = &mut real[..samples.len()];
    if modulus {
        for at in 0..samples.len() {
            real[at] = (samples[at].re * samples[at].re + samples[at].im * samples[at].im).sqrt();
        }
    } else {
        let imaginary = &mut imaginary[..samples.len()];
        for at in 0..samples.len() {
            (real[at], imaginary[at]) = (samples[at].re, samples[at].im);
        }
    }
}

/// The adjoint of [`store`]. With a modulus, `samples` come in as they were stored.
#[inline(always)]
fn load(modulus: bool, [real, imaginary]: [&[f32]; 2], samples: &mut [Complex32]) {
    let real = &real[..samples.len()];
    if modulus {
        for at in 0..samples.len() {
            let Complex32 { re, im } = samples[at];
            let factor = real[at] / (re * re + im * im + TINY_POWER).sqrt();
            samples[at] = Complex32::new(re * factor, im * factor);
        }
    } else {
        let imaginary = &imaginary[..samples.len()];
        for at in 0..samples.len() {
            samples[at] = Complex32::new(real[at], imaginary[at]);
        }
    }
}

/// How fast the samples' moduli grow under these changes.
#[inline(always)]
fn project(samples: &[Complex32], changes: &[Complex32], output: &mut [f32]) {
    let (samples, changes) = (&samples[..output.len()], &changes[..output.len()]);
    for at in 0..output.len() {
        let Complex32 { re, im } = samples[at];
        let along = re * changes[at].re + im * changes[at].im;
        output[at] = along / (re * re + im * im + TINY_POWER).sqrt();
    }
}
