//! The FFT of N real samples through a complex one of N/2 points, whose real parts are the even
//! samples. The step that parts the two halves is vectorised, and done only for the bins wanted.
#![allow(clippy::needless_range_loop, reason = "a zip that is not inlined stops vectorisation")]

use super::fft::{self, Complex32};
use super::lanes::plain;
use bytemuck::{cast_slice, cast_slice_mut, fill_zeroes};
use rustfft::{Fft, FftDirection};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// `X[k] = Σₙ x[n]·exp(−2πikn/N) / N`, or its adjoint.
pub struct RealFft {
    length: usize,
    fft: Arc<dyn Fft<f32>>,
    /// `−i·exp(−2πik/N)` from 0 to N/2: real parts, then imaginary parts.
    turns: Arc<[Vec<f32>; 2]>,
}

impl RealFft {
    /// The inverse direction gives the adjoint.
    pub fn new(length: usize, direction: FftDirection) -> Self {
        let points = if length.is_multiple_of(2) { length / 2 } else { length };
        Self { length, fft: fft::complex(points, direction), turns: turns(length) }
    }

    /// The complex numbers that the samples take, the bins, and the FFT's own working space.
    pub fn lengths(&self) -> [usize; 3] {
        [self.fft.len(), self.fft.len() + 1, self.fft.get_outofplace_scratch_len()]
    }

    /// Transforms the real numbers at the start of `samples`, and spoils them.
    pub fn forward(
        &self,
        [samples, bins, scratch]: [&mut [Complex32]; 3],
        output: &mut [Complex32],
    ) {
        let (points, gain) = (self.fft.len(), 1.0 / self.length as f32);
        if points == self.length {
            (0..points).rev().for_each(|at| samples[at] = cast_slice::<_, f32>(samples)[at].into());
        }
        self.fft.process_outofplace_with_scratch(samples, &mut bins[..points], scratch);
        if points == self.length {
            return output.iter_mut().zip(bins).for_each(|(output, bin)| *output = *bin * gain);
        }
        bins[points] = bins[0];
        self.untangle(bins, [0.5 * gain, 0.5 * gain], output);
    }

    /// Leaves the samples' gradient as real numbers at the start of `samples`.
    pub fn adjoint(&self, gradient: &[Complex32], [samples, bins, scratch]: [&mut [Complex32]; 3]) {
        let (points, gain) = (self.fft.len(), 1.0 / self.length as f32);
        bins[..gradient.len()].copy_from_slice(gradient);
        fill_zeroes(&mut bins[gradient.len()..]);
        if points == self.length {
            self.fft.process_outofplace_with_scratch(&mut bins[..points], samples, scratch);
            return (0..points).for_each(|at| cast_slice_mut(samples)[at] = gain * samples[at].re);
        }
        // The end bins are their own mirror images: they count whole, and by their real parts.
        [0, points].into_iter().for_each(|end| bins[end] = (2.0 * bins[end].re).into());
        self.untangle(bins, [0.5 * gain, -0.5 * gain], samples);
        bins[..points].copy_from_slice(samples);
        self.fft.process_outofplace_with_scratch(&mut bins[..points], samples, scratch);
    }

    /// `(a + b̄) + t·(a − b̄)` for each bin a and its mirror image b. The first gain is the
    /// result's, and the second is the same or, to conjugate t, its negative.
    fn untangle(&self, bins: &[Complex32], [gain, signed]: [f32; 2], output: &mut [Complex32]) {
        let count = output.len();
        let (own, mirrors) = (&bins[..count], &bins[bins.len() - count..]);
        let (real, imaginary) = (&self.turns[0][..count], &self.turns[1][..count]);
        plain(
            #[inline(always)]
            move || {
                let (own, mirrors, output) =
                    (&own[..count], &mirrors[..count], &mut output[..count]);
                let (real, imaginary) = (&real[..count], &imaginary[..count]);
                for at in 0..count {
                    let (a, b) = (own[at], mirrors[count - 1 - at]);
                    let (re, im) = (gain * real[at], signed * imaginary[at]);
                    let (x, y) = (a.re - b.re, a.im + b.im);
                    output[at].re = gain * (a.re + b.re) + (re * x - im * y);
                    output[at].im = gain * (a.im - b.im) + (re * y + im * x);
                }
            },
        );
    }
}

fn turns(length: usize) -> Arc<[Vec<f32>; 2]> {
    static KNOWN: Mutex<BTreeMap<usize, Arc<[Vec<f32>; 2]>>> = Mutex::new(BTreeMap::new());
    let make = || {
        let angle = |bin| std::f64::consts::TAU * bin as f64 / length as f64;
        let turns = (0..=length / 2).map(|bin| angle(bin).sin_cos());
        let (real, imaginary) = turns.map(|(sine, cosine)| (-sine as f32, -cosine as f32)).unzip();
        Arc::new([real, imaginary])
    };
    KNOWN.lock().unwrap_or_else(PoisonError::into_inner).entry(length).or_insert_with(make).clone()
}
