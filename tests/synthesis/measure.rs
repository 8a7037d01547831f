//! Measurements that owe nothing to the scattering transform.

use crate::signals::RATE;
use realfft::RealFftPlanner;
use std::f64::consts::PI;

/// Samples between the frames of a [`track`].
const HOP: usize = 20;
pub const FRAME_RATE: f64 = RATE as f64 / HOP as f64;

pub fn level_db(signal: &[f32]) -> f64 {
    10.0 * (signal.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / signal.len() as f64).log10()
}

pub fn correlation(one: &[f32], other: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    dot(one, other) / (dot(one, one) * dot(other, other)).sqrt()
}

/// Each bin's frequency and power, under a Hann window.
pub fn spectrum(values: &[f64], rate: f64, size: usize) -> Vec<(f64, f64)> {
    let fft = RealFftPlanner::<f64>::new().plan_fft_forward(size);
    let (mut frame, mut bins) = (fft.make_input_vec(), fft.make_output_vec());
    for (index, value) in values.iter().enumerate() {
        frame[index] = value * (PI * (index as f64 + 0.5) / values.len() as f64).sin().powi(2);
    }
    fft.process(&mut frame, &mut bins).unwrap();
    bins.iter()
        .enumerate()
        .map(|(k, bin)| (k as f64 * rate / size as f64, bin.norm_sqr()))
        .collect()
}

fn audio_spectrum(signal: &[f32]) -> Vec<(f64, f64)> {
    let values: Vec<f64> = signal.iter().copied().map(f64::from).collect();
    spectrum(&values, f64::from(RATE), signal.len().next_power_of_two())
}

fn mean_frequency(bins: &[(f64, f64)]) -> f64 {
    bins.iter().map(|(hertz, power)| hertz * power).sum::<f64>()
        / total(bins).max(f64::MIN_POSITIVE)
}

fn total(bins: &[(f64, f64)]) -> f64 {
    bins.iter().map(|(_, power)| power).sum()
}

pub fn centroid_hz(signal: &[f32]) -> f64 {
    mean_frequency(&audio_spectrum(signal))
}

pub fn band_db(signal: &[f32], band: std::ops::Range<f64>) -> f64 {
    let mut bins = audio_spectrum(signal);
    bins.retain(|(hertz, _)| band.contains(hertz));
    10.0 * total(&bins).log10()
}

/// The pitch (as the spectrum's centroid) and the amplitude of short frames.
pub fn track(signal: &[f32], frame: usize) -> (Vec<f64>, Vec<f64>) {
    let describe = |frame: &[f32]| {
        let bins = audio_spectrum(frame);
        (mean_frequency(&bins), total(&bins).sqrt())
    };
    signal.windows(frame).step_by(HOP).map(describe).unzip()
}

pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(share * (sorted.len() - 1) as f64) as usize]
}

/// The spectrum of a track's swings about its mean, relative to that mean.
pub fn swings(track: &[f64]) -> Vec<(f64, f64)> {
    let mean = track.iter().sum::<f64>() / track.len() as f64;
    spectrum(&track.iter().map(|value| value / mean - 1.0).collect::<Vec<_>>(), FRAME_RATE, 4096)
}

/// The rate above 2 Hz at which a track swings most.
pub fn swing_rate_hz(track: &[f64]) -> f64 {
    let bins = swings(track).into_iter().filter(|(hertz, _)| *hertz > 2.0);
    bins.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
}

/// The share of the loud frames in which the pitch falls.
pub fn share_falling(signal: &[f32]) -> f64 {
    let (pitch, amplitude) = track(signal, 128);
    let loud = 0.5 * quantile(&amplitude, 0.95);
    let frames: Vec<usize> = (2..pitch.len() - 2).filter(|&at| amplitude[at] > loud).collect();
    frames.iter().filter(|&&at| pitch[at + 2] < pitch[at - 2]).count() as f64 / frames.len() as f64
}
