//! Small steps on samples and spectra.

use super::SAMPLE_RATE;
use crate::kernels::dot;
use realfft::RealFftPlanner;
use std::f32::consts::{PI, TAU};

pub const RATE: f32 = SAMPLE_RATE as f32;

/// From −1 to 1, and half way there at ±`half`.
pub fn squash(value: f32, half: f32) -> f32 {
    value / (value.abs() + half)
}

/// A low-pass with one pole.
pub fn smoothed(signal: &[f32], cutoff_hz: f32) -> Vec<f32> {
    let (step, mut state) = (1.0 - (-TAU * cutoff_hz / RATE).exp(), 0.0_f32);
    let follow = |&sample: &f32| {
        state += step * (sample - state);
        // A tail would otherwise end in denormal numbers, which are slow.
        state = if state.abs() < 1e-12 { 0.0 } else { state };
        state
    };
    signal.iter().map(follow).collect()
}

/// A high-pass with two poles at 60 Hz.
pub fn without_rumble(signal: &[f32]) -> Vec<f32> {
    let pass = |signal: &[f32]| -> Vec<f32> {
        signal.iter().zip(smoothed(signal, 60.0)).map(|(sample, low)| sample - low).collect()
    };
    pass(&pass(signal))
}

/// Fills `out` with the samples around `centre`.
pub fn excerpt(signal: &[f32], centre: usize, out: &mut [f32]) {
    let half = out.len() / 2;
    let inside = signal.get(centre.saturating_sub(half)..signal.len().min(centre + half));
    let inside = inside.unwrap_or_default();
    out.fill(0.0);
    out[half.saturating_sub(centre)..][..inside.len()].copy_from_slice(inside);
}

/// Triangular bands, evenly spaced in log-frequency, over spectra with a Hann window.
pub struct Bands {
    pub window: usize,
    /// Of the FFT.
    pub size: usize,
    pub lowest_hz: f32,
    pub per_octave: f32,
    pub count: usize,
}

impl Bands {
    /// Amplitudes, as frames × bands.
    pub fn amplitudes(&self, signal: &[f32], hop: usize, frames: usize) -> Vec<f32> {
        let fft = RealFftPlanner::new().plan_fft_forward(self.size);
        let (mut input, mut spectrum) = (fft.make_input_vec(), fft.make_output_vec());
        let (mut scratch, mut power) = (fft.make_scratch_vec(), Vec::new());
        let length = self.window as f32;
        let window: Vec<f32> = (0..self.window)
            .map(|at| (PI * at as f32 / length).sin().powi(2) * 4.0 / length)
            .collect();
        let triangles: Vec<_> = (0..self.count).map(|band| self.triangle(band)).collect();
        let mut amplitudes = Vec::with_capacity(frames * self.count);
        for frame in 0..frames {
            input[self.window..].fill(0.0);
            excerpt(signal, frame * hop, &mut input[..self.window]);
            input.iter_mut().zip(&window).for_each(|(sample, weight)| *sample *= weight);
            fft.process_with_scratch(&mut input, &mut spectrum, &mut scratch)
                .expect("the buffers are the plan's own");
            power.clear();
            power.extend(spectrum.iter().map(|bin| bin.norm_sqr()));
            for (first, weights) in &triangles {
                amplitudes.push(dot(weights, &power[*first..]).sqrt());
            }
        }
        amplitudes
    }

    /// A band's first bin and its weights. One that is narrower than a bin interpolates.
    fn triangle(&self, band: usize) -> (usize, Vec<f32>) {
        let hertz = self.lowest_hz * (band as f32 / self.per_octave).exp2();
        let centre = hertz / RATE * self.size as f32;
        let half = (centre * (self.per_octave.recip().exp2() - 1.0)).max(1.0);
        let bins = (centre - half).ceil() as usize..=(centre + half) as usize;
        (
            *bins.start(),
            bins.map(|bin| (1.0 - (bin as f32 - centre).abs() / half).max(0.0)).collect(),
        )
    }
}
