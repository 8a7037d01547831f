//! Measurements at 44.1 kHz that owe nothing to the scattering transform.

use crate::measure::{correlation, level_db, quantile, spectrum};
use realfft::RealFftPlanner;

pub const FULL_RATE: u32 = 44_100;
const RATE: f64 = FULL_RATE as f64;
/// Samples between the frames of a pitch track.
const HOP: usize = 220;

/// What a listener hears in a note.
#[derive(Debug)]
pub struct Note {
    /// The median, from the pitch expected.
    pub cents: f64,
    pub vibrato_hz: f64,
    pub depth_cents: f64,
    /// Harmonics over noise.
    pub clarity_db: f64,
}

impl Note {
    /// By autocorrelation, within two semitones of `near_hz`, and without the note's ends.
    pub fn of(signal: &[f32], near_hz: f64) -> Self {
        const SIZE: usize = 1024;
        let lags = (RATE / near_hz / 1.12) as usize..(RATE / near_hz * 1.12) as usize + 2;
        let frame = |frame: &[f32]| {
            let at = |lag: usize| correlation(&frame[..SIZE], &frame[lag..][..SIZE]);
            let best = lags.clone().max_by(|&a, &b| at(a).total_cmp(&at(b))).unwrap();
            let (before, top, after) = (at(best - 1), at(best), at(best + 1));
            let shift = (0.5 * (before - after) / (before - 2.0 * top + after)).clamp(-1.0, 1.0);
            let cents = 1200.0 * (RATE / (best as f64 + shift) / near_hz).log2();
            (cents, (top - 0.25 * (before - after) * shift).min(1.0 - 1e-6))
        };
        let frames = signal[4000..signal.len() - 4000].windows(SIZE + lags.end + 1).step_by(HOP);
        let (track, periodicity): (Vec<f64>, Vec<f64>) = frames.map(frame).unzip();
        let (cents, periodicity) = (quantile(&track, 0.5), quantile(&periodicity, 0.5));
        let swings: Vec<f64> = track.iter().map(|pitch| pitch - cents).collect();
        let power = swings.iter().map(|swing| swing * swing).sum::<f64>() / swings.len() as f64;
        Self {
            cents,
            vibrato_hz: strongest(&spectrum(&swings, RATE / HOP as f64, 4096)),
            depth_cents: (2.0 * power).sqrt(),
            clarity_db: 10.0 * (periodicity / (1.0 - periodicity)).log10(),
        }
    }
}

/// The frequency above 2 Hz with the most power.
pub fn strongest(bins: &[(f64, f64)]) -> f64 {
    bins.iter().filter(|bin| bin.0 > 2.0).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
}

pub fn power_within(bins: &[(f64, f64)], low_hz: f64, high_hz: f64) -> f64 {
    bins.iter().filter(|bin| (low_hz..high_hz).contains(&bin.0)).map(|bin| bin.1).sum()
}

/// The spectrum of the level's swings, under a window of so many samples.
pub fn envelope_spectrum(signal: &[f32], window: usize) -> Vec<(f64, f64)> {
    let amplitude = |frame: &[f32]| 10_f64.powf(level_db(frame) / 20.0);
    let levels: Vec<f64> = signal.windows(window).step_by(window / 4).map(amplitude).collect();
    let mean = levels.iter().sum::<f64>() / levels.len() as f64;
    let swings: Vec<f64> = levels.iter().map(|level| level - mean).collect();
    spectrum(&swings, RATE / (window / 4) as f64, 4 * swings.len().next_power_of_two())
}

/// The share of the envelope's slow fluctuation that lies between 2 and 6 Hz.
pub fn pulse(signal: &[f32]) -> f64 {
    let bins = envelope_spectrum(signal, 1200);
    power_within(&bins, 2.0, 6.0) / power_within(&bins, 0.1, 20.0)
}

/// The mean of the five largest steps of level over 3 ms, in decibels.
pub fn rise_db(signal: &[f32]) -> f64 {
    let levels: Vec<f64> = signal.chunks_exact(128).map(level_db).collect();
    let mut steps: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(|a, b| b.total_cmp(a));
    steps[..5].iter().sum::<f64>() / 5.0
}

/// The highest correlation of a piece with any part of a signal. A copy gives 1.
pub fn echo(piece: &[f32], within: &[f32]) -> f64 {
    let (size, mut planner) = (within.len().next_power_of_two(), RealFftPlanner::<f32>::new());
    let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    let transform = |signal: &[f32]| {
        let (mut padded, mut bins) = (forward.make_input_vec(), forward.make_output_vec());
        padded[..signal.len()].copy_from_slice(signal);
        forward.process(&mut padded, &mut bins).unwrap();
        bins
    };
    let pairs = transform(within).into_iter().zip(transform(piece));
    let mut bins: Vec<_> = pairs.map(|(one, other)| one * other.conj()).collect();
    let mut products = inverse.make_output_vec();
    inverse.process(&mut bins, &mut products).unwrap();
    let lags = 0..=within.len() - piece.len();
    let best = lags.max_by(|&a, &b| products[a].abs().total_cmp(&products[b].abs())).unwrap();
    correlation(piece, &within[best..][..piece.len()]).abs()
}
