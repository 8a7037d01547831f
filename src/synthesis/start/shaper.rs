//! A filter whose gain follows an envelope over frequency and time.
//!
//! It colours the starting noise and conditions the descent. As an operator it is symmetric and
//! has no negative eigenvalue, which L-BFGS needs.

use super::envelope::Envelope;
use crate::synthesis::target::Target;
use crate::synthesis::vector::Between;
use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::f32::consts::PI;
use std::sync::Arc;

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
            taper: (0..size).map(|i| (PI * i as f32 / size as f32).sin().powi(2)).collect(),
            channels: views.channels(),
            circular: target.is_looped(),
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
        }
    }

    /// Filters a signal that is stored channel after channel.
    pub fn apply(&self, signal: &[f32]) -> Vec<f32> {
        let (length, size) = (signal.len() / self.channels, self.taper.len());
        // Steps that divide the length exactly, so that a loop closes.
        let steps = (4 * length).div_ceil(size) as i64;
        let (spacing, steps) = match self.circular {
            true => (length as f64 / steps as f64, 0..steps),
            false => (size as f64 / 4.0, -1..steps + 2),
        };
        // The squared tapers add up to 3/8 of their overlap, and the FFTs gain `size`.
        let unit = (spacing / (0.375 * (size * size) as f64)) as f32;
        let mut shaped = vec![0.0; signal.len()];
        let pairs = signal.chunks(2 * length).zip(shaped.chunks_mut(2 * length));
        for ((input, output), gains) in pairs.zip(&self.gains) {
            for centre in steps.clone().map(|step| (step as f64 * spacing).round()) {
                let places = self.places(centre as i64, length);
                let mut spectra: Vec<_> =
                    input.chunks(length).map(|channel| self.analyse(channel, &places)).collect();
                self.filter(&mut spectra, gains, centre, unit);
                for (spectrum, channel) in spectra.iter_mut().zip(output.chunks_mut(length)) {
                    self.overlap_add(spectrum, &places, channel);
                }
            }
        }
        shaped
    }

    /// Each index into the taper that falls on the signal, with the sample it falls on.
    fn places(&self, centre: i64, length: usize) -> Vec<(usize, usize)> {
        let first = centre - self.taper.len() as i64 / 2;
        let place = |index: usize| match first + index as i64 {
            at if (0..length as i64).contains(&at) => Some((index, at as usize)),
            at => self.circular.then(|| (index, at.rem_euclid(length as i64) as usize)),
        };
        (0..self.taper.len()).filter_map(place).collect()
    }

    fn analyse(&self, channel: &[f32], places: &[(usize, usize)]) -> Vec<Complex32> {
        let (mut frame, mut spectrum) =
            (self.forward.make_input_vec(), self.forward.make_output_vec());
        places.iter().for_each(|&(index, at)| frame[index] = self.taper[index] * channel[at]);
        self.forward.process(&mut frame, &mut spectrum).expect("the plan made both buffers");
        spectrum
    }

    fn filter(&self, spectra: &mut [Vec<Complex32>], gains: &[Matrix], centre: f64, unit: f32) {
        let time = Between::locate(&self.frame_positions, centre);
        let blend = |place: &Between, matrices: &[Matrix]| -> Matrix {
            std::array::from_fn(|entry| place.mix(|index| matrices[index][entry]))
        };
        let rows: Vec<Matrix> =
            gains.chunks(self.frame_positions.len()).map(|row| blend(&time, row)).collect();
        for (bin, place) in self.bins.iter().enumerate() {
            let matrix = place.map_or([0.0; 3], |place| blend(&place, &rows));
            let [left_gain, across, right_gain] = matrix.map(|gain| gain * unit);
            match spectra {
                [left, right] => {
                    (left[bin], right[bin]) = (
                        left[bin] * left_gain + right[bin] * across,
                        left[bin] * across + right[bin] * right_gain,
                    );
                }
                _ => spectra[0][bin] *= left_gain,
            }
        }
    }

    fn overlap_add(&self, spectrum: &mut [Complex32], places: &[(usize, usize)], sum: &mut [f32]) {
        let mut frame = self.inverse.make_output_vec();
        (spectrum[0].im, spectrum[self.bins.len() - 1].im) = (0.0, 0.0);
        self.inverse.process(spectrum, &mut frame).expect("the spectrum is that of a real frame");
        places.iter().for_each(|&(index, at)| sum[at] += self.taper[index] * frame[index]);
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
