//! A filter whose gain follows an envelope over frequency and time.
//!
//! It colours the starting noise and conditions the descent. As an operator it is symmetric and
//! has no negative eigenvalue, which L-BFGS needs.

use super::envelope::Envelope;
use crate::synthesis::octaves::frame_runs;
use crate::synthesis::target::Target;
use crate::synthesis::vector::{Between, add_scaled, hann};
use rayon::prelude::*;
use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

/// How many frames each sample lies in, and how many are filtered side by side.
const OVERLAP: usize = 3;
const WAVE: usize = 16;

/// A symmetric gain on two channels: left to left, across, and right to right.
type Matrix = [f32; 3];

pub(in crate::synthesis) struct Shaper {
    /// For each pair of channels (the last may be single), row after row.
    gains: Vec<Vec<Matrix>>,
    /// The sample at which each of the envelope's frames lies.
    frame_positions: Vec<f64>,
    /// Each bin's place among the rows, or `None` outside the transform's band.
    bins: Vec<Option<Between>>,
    taper: Vec<f32>,
    channels: usize,
    circular: bool,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
}

impl Shaper {
    /// White noise comes out with the envelope's level in every view, as far as a correlation
    /// of at most `coupling` between the channels of a pair allows.
    pub fn new(envelope: &Envelope, target: &Target, coupling: f64) -> Self {
        let (plan, views) = (target.plan, &target.views);
        let (settings, rate) = (plan.settings(), f64::from(plan.sample_rate()));
        // About one window long, which resolves the narrowest bands.
        let size =
            ((settings.window_s * rate * 0.75) as usize).clamp(64, 1 << 17).next_power_of_two();
        let band = settings.min_frequency_hz / 2.0..=settings.max_frequency_hz.unwrap_or(rate);
        let place = |bin: usize| {
            let frequency = bin as f64 * rate / size as f64;
            band.contains(&frequency).then(|| Between::locate(&envelope.octaves, frequency.log2()))
        };
        let pair = |left: usize| {
            let level = |view: usize, at: usize| f64::from(envelope.levels[view][at]);
            let matrix = |at: usize| {
                let right = if left + 1 < views.channels() { level(left + 1, at) } else { 0.0 };
                let image = views.mid_and_side(left).map(|(m, s)| (level(m, at), level(s, at)));
                covariance_root((level(left, at), right), image.unwrap_or_default(), coupling)
            };
            (0..envelope.levels[left].len()).map(matrix).collect()
        };
        let mut planner = RealFftPlanner::new();
        Self {
            gains: (0..views.channels()).step_by(2).map(pair).collect(),
            frame_positions: (0..envelope.frames).map(|k| (k * plan.hop()) as f64).collect(),
            bins: (0..=size / 2).map(place).collect(),
            taper: hann(size),
            channels: views.channels(),
            circular: target.is_looped(),
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
        }
    }

    /// Filters a signal that is stored channel after channel.
    pub fn apply(&self, signal: &[f32]) -> Vec<f32> {
        let length = signal.len() / self.channels;
        let (centres, unit) = self.frames(length);
        let mut shaped = vec![0.0; signal.len()];
        let pairs = signal.chunks(2 * length).zip(shaped.chunks_mut(2 * length));
        for ((input, output), gains) in pairs.zip(&self.gains) {
            for wave in centres.chunks(WAVE) {
                let filter = |&centre: &i64| -> Vec<Vec<f32>> {
                    let mut spectra = self.analyse(input, length, centre);
                    self.filter(&mut spectra, gains, centre, unit);
                    spectra.iter_mut().map(|spectrum| self.synthesise(spectrum)).collect()
                };
                let filtered: Vec<_> = wave.par_iter().map(filter).collect();
                for (frames, &centre) in filtered.iter().zip(wave) {
                    for (frame, channel) in frames.iter().zip(output.chunks_mut(length)) {
                        for (at, run) in self.runs(centre, length) {
                            add_scaled(&mut channel[run], 1.0, &frame[at..]);
                        }
                    }
                }
            }
        }
        shaped
    }

    /// About the product of a signal with its filtered self, from every other frame.
    pub fn weigh(&self, signal: &[f32]) -> f64 {
        let length = signal.len() / self.channels;
        let (centres, unit) = self.frames(length);
        let stride = if centres.len() > WAVE { 2 } else { 1 };
        let pair = |(input, gains): (&[f32], &Vec<Matrix>)| {
            let product = |&centre: &i64| {
                let mut spectra = self.analyse(input, length, centre);
                let plain = spectra.concat();
                self.filter(&mut spectra, gains, centre, unit);
                let terms = plain.iter().zip(spectra.iter().flatten());
                terms.map(|(one, other)| f64::from(one.re * other.re + one.im * other.im)).sum()
            };
            centres.par_iter().step_by(stride).map(product).collect::<Vec<f64>>()
        };
        // Each bin has a mirror image.
        2.0 * stride as f64 * signal.chunks(2 * length).zip(&self.gains).flat_map(pair).sum::<f64>()
    }

    /// The frames' centres, and the gain under which they add up to the signal.
    fn frames(&self, length: usize) -> (Vec<i64>, f32) {
        let size = self.taper.len();
        // Steps that divide the length exactly, so that a loop closes.
        let steps = (OVERLAP * length).div_ceil(size) as i64;
        let (spacing, steps) = match self.circular {
            true => (length as f64 / steps as f64, 0..steps),
            false => (size as f64 / OVERLAP as f64, -1..steps + 2),
        };
        // The squared tapers add up to 3/8 of their overlap, and the FFTs gain `size`.
        let unit = (spacing / (0.375 * (size * size) as f64)) as f32;
        (steps.map(|step| (step as f64 * spacing).round() as i64).collect(), unit)
    }

    fn runs(&self, centre: i64, length: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let size = self.taper.len();
        frame_runs(centre - size as i64 / 2, size, length, self.circular)
    }

    fn analyse(&self, pair: &[f32], length: usize, centre: i64) -> Vec<Vec<Complex32>> {
        let spectrum = |channel: &[f32]| {
            let (mut frame, mut spectrum) =
                (self.forward.make_input_vec(), self.forward.make_output_vec());
            for (at, run) in self.runs(centre, length) {
                let terms = channel[run].iter().zip(&self.taper[at..]);
                frame[at..].iter_mut().zip(terms).for_each(|(slot, (x, taper))| *slot = x * taper);
            }
            self.forward.process(&mut frame, &mut spectrum).expect("the plan made both buffers");
            spectrum
        };
        pair.chunks(length).map(spectrum).collect()
    }

    fn filter(&self, spectra: &mut [Vec<Complex32>], gains: &[Matrix], centre: i64, unit: f32) {
        let time = Between::locate(&self.frame_positions, centre as f64);
        let at_time = |row: &[Matrix]| from_fn(|entry| unit * time.mix(|frame| row[frame][entry]));
        let rows: Vec<Matrix> = gains.chunks(self.frame_positions.len()).map(at_time).collect();
        let gain = |place: &Option<Between>, entry: usize| {
            place.map_or(0.0, |place| place.mix(|row| rows[row][entry]))
        };
        if let [left, right] = spectra {
            for ((left, right), place) in left.iter_mut().zip(right).zip(&self.bins) {
                let [to_left, across, to_right] = from_fn(|entry| gain(place, entry));
                (*left, *right) =
                    (*left * to_left + *right * across, *left * across + *right * to_right);
            }
        } else {
            spectra[0].iter_mut().zip(&self.bins).for_each(|(bin, place)| *bin *= gain(place, 0));
        }
    }

    fn synthesise(&self, spectrum: &mut [Complex32]) -> Vec<f32> {
        let mut frame = self.inverse.make_output_vec();
        (spectrum[0].im, spectrum[self.bins.len() - 1].im) = (0.0, 0.0);
        self.inverse.process(spectrum, &mut frame).expect("the spectrum is that of a real frame");
        frame.iter_mut().zip(&self.taper).for_each(|(sample, taper)| *sample *= taper);
        frame
    }
}

/// The square root of the covariance that has these levels in left and right, mid and side.
///
/// Four levels overdetermine it, so the more lopsided pair is met exactly: that is where a small
/// mistake would be a large one in decibels.
fn covariance_root(channels: (f64, f64), image: (f64, f64), coupling: f64) -> Matrix {
    let evenness = |(one, other): (f64, f64)| one.min(other) / one.max(other);
    let root = if evenness(image) < evenness(channels) {
        let [mid, across, side] = root_in_basis(image, channels, coupling);
        [(mid + side) / 2.0 + across, (mid - side) / 2.0, (mid + side) / 2.0 - across]
    } else {
        root_in_basis(channels, image, coupling)
    };
    root.map(|entry| entry as f32)
}

/// The levels along two axes, and along the diagonals between them, which give the correlation.
fn root_in_basis(
    (one, other): (f64, f64),
    (sum, difference): (f64, f64),
    coupling: f64,
) -> [f64; 3] {
    let (power, diagonal) = (one * one + other * other, sum * sum + difference * difference);
    if power == 0.0 {
        return [0.0; 3];
    }
    let balance =
        if diagonal > 0.0 { (sum * sum - difference * difference) / diagonal } else { 0.0 };
    let bound = coupling * one * other;
    let across = (balance * power / 2.0).max(-bound).min(bound);
    let determinant_root = ((one * other).powi(2) - across * across).max(0.0).sqrt();
    let norm = (power + 2.0 * determinant_root).sqrt();
    [one * one + determinant_root, across, other * other + determinant_root]
        .map(|entry| entry / norm)
}
