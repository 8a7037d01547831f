//! [`Spectrum`] on the CPU.

use super::fft;
use super::lanes::{dispatch, is_silent, plain};
use super::real::RealFft;
use super::split;
use super::thinning::{BLOCK, Spread, Thin, span};
use crate::kernels::ops::{Row, Signal, Spectrum};
use bytemuck::{cast_slice, cast_slice_mut, fill_zeroes};
use rayon::prelude::*;
use rustfft::FftDirection;

/// About the samples of one task.
const TASK: usize = 1 << 16;

pub fn forward(spectrum: &Spectrum, input: &[f32], output: &mut [f32]) {
    let outputs = split(output, spectrum.rows.iter().map(Row::size));
    spectrum.rows.par_iter().zip(outputs).with_max_len(1).for_each(|(row, output)| {
        let signal = spectrum.signals[row.signal];
        let (stored, plan) = (
            &input[signal.offset..][..signal.count],
            RealFft::new(row.length, FftDirection::Forward),
        );
        let together = TASK.div_ceil(row.length * row.thinning);
        let tasks = output.par_chunks_mut(2 * row.bins * together).enumerate().with_max_len(1);
        tasks.for_each(|(task, output)| {
            fft::with_scratch(lengths(row, &plan), |[samples, bins, scratch, window]| {
                for (chunk, output) in (task * together..).zip(output.chunks_mut(2 * row.bins)) {
                    let kept = &mut cast_slice_mut(samples)[..row.length];
                    load((signal, stored), row, chunk, cast_slice_mut(window), kept);
                    match is_silent(kept) {
                        true => output.fill(0.0),
                        false => plan.forward([samples, bins, scratch], cast_slice_mut(output)),
                    }
                }
            });
        });
    });
}

pub fn adjoint(spectrum: &Spectrum, gradient: &[f32], output: &mut [f32]) {
    let outputs = split(output, spectrum.signals.iter().map(|signal| signal.count));
    outputs.into_par_iter().enumerate().with_max_len(1).for_each(|(index, output)| {
        fill_zeroes(output);
        for row in &spectrum.rows[spectrum.rows_of(index)] {
            let plan = RealFft::new(row.length, FftDirection::Inverse);
            fft::with_scratch(lengths(row, &plan), |[samples, bins, scratch, window]| {
                let gradients = gradient[row.spectrum..][..row.size()].chunks(2 * row.bins);
                for (chunk, gradient) in gradients.enumerate().filter(|(_, each)| !is_silent(each))
                {
                    plan.adjoint(cast_slice(gradient), [samples, bins, scratch]);
                    let (signal, kept) =
                        ((spectrum.signals[index], &mut *output), cast_slice(samples));
                    unload(signal, row, chunk, cast_slice_mut(window), &kept[..row.length]);
                }
            });
        }
    });
}

/// The complex numbers of working space that the FFT takes, and then thinning.
fn lengths(row: &Row, plan: &RealFft) -> [usize; 4] {
    let [samples, bins, scratch] = plan.lengths();
    [samples, bins, scratch, span(BLOCK, row.thinning) / 2]
}

/// Fills `samples` with one chunk of the signal.
fn load(
    (signal, stored): (Signal, &[f32]),
    row: &Row,
    chunk: usize,
    window: &mut [f32],
    samples: &mut [f32],
) {
    let copy = |start: i64, target: &mut [f32]| {
        let mut done = 0;
        for (at, part) in signal.parts(start, target.len()) {
            target[done..at].fill(0.0);
            done = at + part.len();
            target[at..done].copy_from_slice(&stored[part]);
        }
        target[done..].fill(0.0);
    };
    if row.thinning == 1 {
        return copy(row.origin(chunk, 0), samples);
    }
    for (block, kept) in samples.chunks_mut(BLOCK).enumerate() {
        let (start, count) = (row.origin(chunk, block * BLOCK), span(kept.len(), row.thinning));
        let source = match signal.parts(start, count).next() {
            None => &[][..],
            Some((_, part)) if part.len() == count => &stored[part],
            Some(_) => {
                copy(start, &mut window[..count]);
                &window[..count]
            }
        };
        match is_silent(source) {
            true => kept.fill(0.0),
            false => dispatch(Thin { factor: row.thinning, signal: source, kept }),
        }
    }
}

/// The adjoint of [`load`], added to what is stored.
fn unload(
    (signal, stored): (Signal, &mut [f32]),
    row: &Row,
    chunk: usize,
    window: &mut [f32],
    samples: &[f32],
) {
    let mut add = |start: i64, source: &[f32]| {
        for (at, part) in signal.parts(start, source.len()) {
            let pairs = stored[part].iter_mut().zip(&source[at..]);
            plain(
                #[inline(always)]
                || pairs.for_each(|(sum, value)| *sum += value),
            );
        }
    };
    if row.thinning == 1 {
        return add(row.origin(chunk, 0), samples);
    }
    for (block, kept) in samples.chunks(BLOCK).enumerate() {
        let (start, count) = (row.origin(chunk, block * BLOCK), span(kept.len(), row.thinning));
        if signal.parts(start, count).next().is_some() {
            dispatch(Spread { factor: row.thinning, kept, signal: &mut window[..count] });
            add(start, &window[..count]);
        }
    }
}
