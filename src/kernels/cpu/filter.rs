//! [`Filter`] on the CPU. The loops are plain, and are compiled once for each instruction set.
#![allow(clippy::needless_range_loop, reason = "a zip that is not inlined stops vectorisation")]

use super::fft::{self, Complex32};
use super::split;
use crate::kernels::TINY_POWER;
use crate::kernels::ops::{Band, Filter};
use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;
use rustfft::FftDirection;

pub fn forward(filter: &Filter, input: &[f32], output: &mut [f32]) {
    let outputs = split(output, filter.bands.iter().map(|band| band.length * filter.parts()));
    filter.bands.par_iter().zip(outputs).with_max_len(2).for_each(|(band, output)| {
        let plan = fft::complex(band.length, FftDirection::Inverse);
        let lengths = [band.length, band.length, plan.get_outofplace_scratch_len()];
        fft::with_scratch(lengths, |[bins, samples, scratch]| {
            vectorised(
                #[inline(always)]
                || fold(filter, band, input, bins),
            );
            plan.process_outofplace_with_scratch(bins, samples, scratch);
            vectorised(
                #[inline(always)]
                || store(filter.modulus, samples, output),
            );
        });
    });
}

pub fn adjoint(filter: &Filter, input: &[f32], gradient: &[f32], output: &mut [f32]) {
    let outputs = split(output, filter.sources.iter().map(|source| 2 * source.bins));
    let sources = filter.bands_by_source().into_par_iter().zip(outputs);
    sources.with_max_len(1).for_each(|(bands, output)| {
        let share = |&band: &usize| band_adjoint(filter, &filter.bands[band], input, gradient);
        let shares: Vec<_> = bands.par_iter().with_max_len(1).map(share).collect();
        output.fill(0.0);
        let output: &mut [Complex32] = cast_slice_mut(output);
        for (&band, share) in bands.iter().zip(shares) {
            vectorised(
                #[inline(always)]
                || gather(filter, &filter.bands[band], &share, output),
            );
        }
    });
}

/// The gradient with respect to each bin of one passband.
fn band_adjoint(filter: &Filter, band: &Band, input: &[f32], gradient: &[f32]) -> Vec<Complex32> {
    let gradient = &gradient[band.output..][..band.length * filter.parts()];
    let inverse = fft::complex(band.length, FftDirection::Inverse);
    let plan = fft::complex(band.length, FftDirection::Forward);
    let scratch = plan.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len());
    fft::with_scratch([band.length, band.length, scratch], |[bins, samples, scratch]| {
        if filter.modulus {
            vectorised(
                #[inline(always)]
                || fold(filter, band, input, bins),
            );
            inverse.process_outofplace_with_scratch(bins, samples, scratch);
        }
        vectorised(
            #[inline(always)]
            || load(filter.modulus, gradient, samples),
        );
        plan.process_outofplace_with_scratch(samples, bins, scratch);
        let mut share = vec![Complex32::default(); band.passband.count];
        vectorised(
            #[inline(always)]
            || unfold(filter, band, bins, &mut share),
        );
        share
    })
}

fn vectorised(work: impl FnOnce()) {
    pulp::Arch::new().dispatch(work);
}

/// Multiplies the source by the passband, and folds the product round the output's rate.
#[inline(always)]
fn fold(filter: &Filter, band: &Band, input: &[f32], bins: &mut [Complex32]) {
    let source = &filter.sources[band.source];
    let source: &[Complex32] = cast_slice(&input[source.spectrum..][..2 * source.bins]);
    cast_slice_mut::<_, u8>(bins).fill(0);
    for run in filter.runs(band) {
        let response = &filter.response(band)[run.offset..][..run.count];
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

/// The adjoint of [`fold`], for the bins of one passband.
#[inline(always)]
fn unfold(filter: &Filter, band: &Band, bins: &[Complex32], share: &mut [Complex32]) {
    for run in filter.runs(band) {
        let response = &filter.response(band)[run.offset..][..run.count];
        let (bins, share) = (&bins[run.slot..][..run.count], &mut share[run.offset..][..run.count]);
        for at in 0..run.count {
            share[at] = Complex32::new(bins[at].re * response[at], bins[at].im * response[at]);
        }
    }
}

/// Adds one passband's share to the gradient of its source.
#[inline(always)]
fn gather(filter: &Filter, band: &Band, share: &[Complex32], source: &mut [Complex32]) {
    for run in filter.runs(band) {
        let (share, source) =
            (&share[run.offset..][..run.count], &mut source[run.bin..][..run.count]);
        if run.mirrored {
            for at in 0..run.count {
                source[at].re += share[run.count - 1 - at].re;
                source[at].im -= share[run.count - 1 - at].im;
            }
        } else {
            for at in 0..run.count {
                source[at].re += share[at].re;
                source[at].im += share[at].im;
            }
        }
    }
}

#[inline(always)]
fn store(modulus: bool, samples: &[Complex32], output: &mut [f32]) {
    let (real, imaginary) = output.split_at_mut(samples.len());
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
fn load(modulus: bool, gradient: &[f32], samples: &mut [Complex32]) {
    let (real, imaginary) = gradient.split_at(samples.len());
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
