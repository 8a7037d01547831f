//! [`Spectrum`] on the CPU.

use super::fft::{self, Complex32};
use super::split;
use crate::kernels::ops::Spectrum;
use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

pub fn forward(spectrum: &Spectrum, input: &[f32], output: &mut [f32]) {
    let outputs = split(output, spectrum.rows.iter().map(|row| 2 * row.bins));
    spectrum.rows.par_iter().zip(outputs).with_max_len(1).for_each(|(row, output)| {
        let plan = fft::real_forward(row.length);
        let lengths = [row.length.div_ceil(2), plan.complex_len(), plan.get_scratch_len()];
        fft::with_scratch(lengths, |[samples, bins, scratch]| {
            let samples = &mut cast_slice_mut(samples)[..row.length];
            samples.copy_from_slice(&input[row.samples..][..row.length]);
            plan.process_with_scratch(samples, bins, scratch).expect("the lengths are the plan's");
            let scale = 1.0 / row.length as f32;
            let bins: &[f32] = cast_slice(bins);
            output.iter_mut().zip(bins).for_each(|(output, bin)| *output = bin * scale);
        });
    });
}

pub fn adjoint(spectrum: &Spectrum, gradient: &[f32], output: &mut [f32]) {
    let outputs = split(output, spectrum.rows.iter().map(|row| row.length));
    spectrum.rows.par_iter().zip(outputs).with_max_len(1).for_each(|(row, output)| {
        let plan = fft::real_inverse(row.length);
        fft::with_scratch([plan.complex_len(), plan.get_scratch_len()], |[bins, scratch]| {
            // The inverse FFT counts each bin twice, but for those that are their own mirror.
            let scale = 0.5 / row.length as f32;
            let gradient: &[Complex32] = cast_slice(&gradient[row.spectrum..][..2 * row.bins]);
            bins.iter_mut().zip(gradient).for_each(|(bin, gradient)| *bin = gradient * scale);
            bins[row.bins..].fill(Complex32::default());
            bins[0] = (2.0 * bins[0].re).into();
            if row.length % 2 == 0 {
                bins[row.length / 2] = (2.0 * bins[row.length / 2].re).into();
            }
            plan.process_with_scratch(bins, output, scratch).expect("both end bins are real");
        });
    });
}
