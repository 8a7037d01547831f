//! Short-time power in 40 triangular bands, spaced as the ear spaces them.

use realfft::{RealFftPlanner, RealToComplex};
use std::{f64::consts::PI, sync::Arc};

/// The number of bands.
pub(crate) const BANDS: usize = 40;

/// One frame: the power in each band, lowest first.
pub(crate) type Powers = [f32; BANDS];

/// Bands that are evenly spaced in log(1 + f/`bend_hz`), from 0 Hz to `top_hz`.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub bend_hz: f64,
    pub top_hz: f64,
}

impl Scale {
    /// Glasberg and Moore's equivalent rectangular bandwidths, up to 16 kHz.
    pub const ERB: Self = Self { bend_hz: 229.0, top_hz: 16_000.0 };

    /// Band b rises from edge b, peaks at edge b + 1 and ends at edge b + 2.
    pub fn edge_hz(self, edge: usize) -> f64 {
        let top = (1.0 + self.top_hz / self.bend_hz).ln();
        self.bend_hz * (top * edge as f64 / (BANDS + 1) as f64).exp_m1()
    }
}

/// A triangular weighting of the spectrum's bins, from `first_bin` on.
struct Band {
    first_bin: usize,
    weights: Vec<f32>,
}

/// Hann frames, their power spectra, and the sums of those in bands.
pub(crate) struct Spectrogram {
    window: Vec<f32>,
    fft: Arc<dyn RealToComplex<f32>>,
    bands: Vec<Band>,
}

impl Spectrogram {
    /// Bands above the Nyquist frequency stay empty.
    pub fn new(sample_rate: u32, frame_s: f64, scale: Scale) -> Self {
        let rate = f64::from(sample_rate);
        let length = 2 * ((frame_s * rate / 2.0).round() as usize).max(1);
        // The Hann window, scaled to add up to 1 so that levels do not depend on the rate.
        let hann = |i: usize| (1.0 - (2.0 * PI * i as f64 / length as f64).cos()) / length as f64;
        let size = length.next_power_of_two();
        let band = |index: usize| {
            let edge_bin = |edge| scale.edge_hz(edge) * size as f64 / rate;
            let [low, centre, high] = [index, index + 1, index + 2].map(edge_bin);
            let triangle =
                |bin: f64| ((bin - low) / (centre - low)).min((high - bin) / (high - centre));
            let first_bin = (low.ceil() as usize).min(size / 2 + 1);
            let bins = first_bin..=(high as usize).min(size / 2);
            Band { first_bin, weights: bins.map(|bin| triangle(bin as f64) as f32).collect() }
        };
        Self {
            window: (0..length).map(|i| hann(i) as f32).collect(),
            fft: RealFftPlanner::new().plan_fft_forward(size),
            bands: (0..BANDS).map(band).collect(),
        }
    }

    /// The samples in a frame: an even number.
    pub fn length(&self) -> usize {
        self.window.len()
    }

    /// The frames centred on these samples of the signal, with silence beyond its ends.
    pub fn frames(&self, signal: &[f32], centres: impl Iterator<Item = usize>) -> Vec<Powers> {
        let mut frame = self.fft.make_input_vec();
        let mut spectrum = self.fft.make_output_vec();
        let mut scratch = self.fft.make_scratch_vec();
        let half = self.length() / 2;
        let analyse = |centre: usize| {
            let missing = half.saturating_sub(centre);
            let samples = &signal[centre.saturating_sub(half)..];
            frame.fill(0.0);
            let weighted = samples.iter().zip(&self.window[missing..]).map(|(x, w)| x * w);
            frame[missing..].iter_mut().zip(weighted).for_each(|(slot, value)| *slot = value);
            self.fft
                .process_with_scratch(&mut frame, &mut spectrum, &mut scratch)
                .expect("the buffers come from the FFT itself");
            std::array::from_fn(|index| {
                let band = &self.bands[index];
                let bins = spectrum[band.first_bin..].iter().zip(&band.weights);
                bins.map(|(bin, weight)| bin.norm_sqr() * weight).sum()
            })
        };
        centres.map(analyse).collect()
    }
}
