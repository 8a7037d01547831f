//! The second order against its definition in docs/transform.md, with no subsampling and none of
//! the library's filters.

use crate::common::relative_error;
use crate::sounds::{mixture, scatter, small, values};
use rustfft::{FftPlanner, num_complex::Complex32};
use std::f64::consts::{LN_2, SQRT_2, TAU};
use timbrel::Transform;

const RATE: f64 = 2_000.0;
const LENGTH: usize = 4_096;
/// Rows to the octave, and on the circle along frequency.
const OCTAVE: f64 = 6.0;
const ROWS: usize = 128;

fn bell(at: f64, deviation: f64) -> f64 {
    (-0.5 * (at / deviation).powi(2)).exp()
}

/// Wavelets at `anchor`·2^(n/`per_octave`) above a low-pass of equivalent `width`.
struct Bank {
    floor: f64,
    wavelets: Vec<(f64, f64)>,
}

impl Bank {
    fn new(anchor: f64, per_octave: f64, width: f64, top: f64) -> Self {
        let floor = 1.0 / (width * TAU.sqrt());
        let ratio = (-1.0 / per_octave).exp2();
        let centres = (-200..200).map(|n| anchor * (f64::from(n) / per_octave).exp2());
        let centres = centres.filter(|centre| (0.75 / width..=top).contains(centre));
        let sigma = |centre: f64| (centre * (1.0 - ratio) / (1.0 + ratio) / LN_2.sqrt()).max(floor);
        Self { floor, wavelets: centres.map(|centre| (centre, sigma(centre))).collect() }
    }

    /// On `length` bins: the wavelet at `centre`, of either sign, or the low-pass.
    fn response(&self, centre: f64, length: usize) -> Vec<f64> {
        let folded = |at: f64, sigma| (-2..=2).map(|p| bell(at + f64::from(p), sigma)).sum::<f64>();
        let morlet = |&(centre, sigma): &(f64, f64), at: f64| {
            folded(at - centre, sigma)
                - folded(centre, sigma) / folded(0.0, sigma) * folded(at, sigma)
        };
        let own =
            self.wavelets.iter().find(|wavelet| (wavelet.0 / centre.abs() - 1.0).abs() < 1e-6);
        let at = |bin: usize| {
            let at = centre.signum() * bin as f64 / length as f64;
            let lowpass = folded(at, self.floor);
            let sum = self
                .wavelets
                .iter()
                .map(|each| morlet(each, at).powi(2) + morlet(each, -at).powi(2));
            let gain = ((1.0 - lowpass * lowpass).max(0.0) / sum.sum::<f64>().max(1e-12)).sqrt();
            own.map_or(lowpass, |own| morlet(own, at) * gain)
        };
        (0..length).map(at).collect()
    }
}

fn convolve(
    planner: &mut FftPlanner<f32>,
    signal: &[Complex32],
    response: &[f64],
    gain: f64,
) -> Vec<Complex32> {
    let mut bins = signal.to_vec();
    planner.plan_fft_forward(bins.len()).process(&mut bins);
    bins.iter_mut()
        .zip(response)
        .for_each(|(bin, value)| *bin *= (value * gain / response.len() as f64) as f32);
    planner.plan_fft_inverse(bins.len()).process(&mut bins);
    bins
}

#[test]
fn the_second_order_is_within_a_percent_of_its_definition() {
    let signal = mixture(1.0, RATE as u32);
    let settings = small(Transform::Joint);
    let actual = scatter(&settings, &signal, RATE as u32);
    let window = settings.window_s * RATE;
    let frequencies = Bank::new(440.0 / RATE, OCTAVE, window, 0.5);
    let rates = Bank::new(1.0 / RATE, 1.0, window, 0.5);
    let scales = Bank::new(1.0 / OCTAVE, 1.0, OCTAVE, 0.42);

    let planner = &mut FftPlanner::new();
    let mut padded = vec![Complex32::default(); LENGTH];
    padded[1_000..].iter_mut().zip(&signal).for_each(|(place, &sample)| *place = sample.into());
    let bands: Vec<f64> =
        frequencies.wavelets.iter().map(|band| band.0).filter(|band| band * RATE >= 50.0).collect();
    let mut band = |&centre: &f64| -> Vec<Complex32> {
        let filtered = convolve(planner, &padded, &frequencies.response(centre, LENGTH), SQRT_2);
        filtered.iter().map(|value| value.norm().into()).collect()
    };
    let scalogram: Vec<_> = bands.iter().map(&mut band).collect();
    let row_of = |frequency: f64| ROWS as f64 / 2.0 + OCTAVE * (frequency * RATE / 440.0).log2();

    let mut expected = Vec::new();
    let second: Vec<_> = actual.paths().iter().filter(|path| path.order == 2).collect();
    for paths in second.chunk_by(|a, b| (a.rate_hz, a.scale_cpo) == (b.rate_hz, b.scale_cpo)) {
        let rate = paths[0].rate_hz / RATE;
        let response = rates.response(rate, LENGTH);
        let mut columns = vec![[Complex32::default(); ROWS]; LENGTH];
        let elbow =
            frequencies.floor * bands[bands.len() - 1] / frequencies.wavelets.last().unwrap().1;
        for (&centre, row) in bands.iter().zip(&scalogram) {
            if rate <= 2.0 * centre.max(elbow) / OCTAVE {
                let modulation = convolve(planner, row, &response, SQRT_2);
                let place = row_of(centre).round() as usize;
                columns
                    .iter_mut()
                    .zip(modulation)
                    .for_each(|(column, value)| column[place] = value);
            }
        }
        // With rows upward, what rises has a negative frequency along them.
        let response = scales.response(-paths[0].scale_cpo / OCTAVE, ROWS);
        let columns: Vec<_> =
            columns.iter().map(|column| convolve(planner, column, &response, 1.0)).collect();
        for path in paths {
            let centre = row_of(path.frequency_hz / RATE);
            let weights: Vec<f64> = (0..ROWS)
                .map(|row| bell(row as f64 - centre, OCTAVE / TAU.sqrt()) / OCTAVE)
                .collect();
            let smooth = |column: &Vec<Complex32>| -> f64 {
                column
                    .iter()
                    .zip(&weights)
                    .map(|(value, weight)| f64::from(value.norm_sqr().sqrt()) * weight)
                    .sum()
            };
            let row: Vec<f64> = columns.iter().map(smooth).collect();
            expected.extend(actual.times().iter().map(|time| {
                let weight = |sample: usize| {
                    bell(sample as f64 - 1_000.0 - time * RATE, window / TAU.sqrt()) / window
                };
                let mean: f64 =
                    row.iter().enumerate().map(|(sample, value)| value * weight(sample)).sum();
                (mean * (settings.window_s / 2.0 * OCTAVE / 2.0).sqrt()) as f32
            }));
        }
    }
    let error = relative_error(&values(&actual, |path| path.order == 2), &expected);
    println!("{error:.1e}");
    assert!(error < 0.01);
}
