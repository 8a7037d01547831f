//! [`Filter`] on the CPU. The loops are plain, and are compiled once for each instruction set.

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
            for run in filter.runs(&filter.bands[band]) {
                let bins = output[run.bin..][..run.count].iter_mut();
                let share = &share[run.offset..][..run.count];
                match run.mirrored {
                    true => bins.rev().zip(share).for_each(|(bin, share)| *bin += share.conj()),
                    false => bins.zip(share).for_each(|(bin, share)| *bin += share),
                }
            }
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
        let mut share = Vec::with_capacity(band.passband.count);
        for run in filter.runs(band) {
            let response = &filter.response(band)[run.offset..][..run.count];
            share.extend(bins[run.slot..].iter().zip(response).map(|(bin, gain)| bin * gain));
        }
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
    bins.fill(Complex32::default());
    for run in filter.runs(band) {
        let response = &filter.response(band)[run.offset..][..run.count];
        let source = &source[run.bin..][..run.count];
        let bins = &mut bins[run.slot..][..run.count];
        if run.mirrored {
            for index in 0..run.count {
                bins[index] += source[run.count - 1 - index].conj() * response[index];
            }
        } else {
            for index in 0..run.count {
                bins[index] += source[index] * response[index];
            }
        }
    }
}

#[inline(always)]
fn store(modulus: bool, samples: &[Complex32], output: &mut [f32]) {
    let (real, imaginary) = output.split_at_mut(samples.len());
    if modulus {
        for (output, sample) in real.iter_mut().zip(samples) {
            *output = sample.norm_sqr().sqrt();
        }
    } else {
        for ((real, imaginary), sample) in real.iter_mut().zip(imaginary).zip(samples) {
            (*real, *imaginary) = (sample.re, sample.im);
        }
    }
}

/// The adjoint of [`store`]. With a modulus, `samples` come in as they were stored.
#[inline(always)]
fn load(modulus: bool, gradient: &[f32], samples: &mut [Complex32]) {
    let (real, imaginary) = gradient.split_at(samples.len());
    if modulus {
        for (sample, gradient) in samples.iter_mut().zip(real) {
            *sample *= gradient / (sample.norm_sqr() + TINY_POWER).sqrt();
        }
    } else {
        for ((sample, &real), &imaginary) in samples.iter_mut().zip(real).zip(imaginary) {
            *sample = Complex32::new(real, imaginary);
        }
    }
}
