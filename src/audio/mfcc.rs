//! Mel-frequency cepstral coefficients, the baseline against which scattering is measured.

use realfft::{RealFftPlanner, RealToComplex};
use std::{f64::consts::PI, sync::Arc};

/// The number of mel bands, and of coefficients in a frame.
pub(crate) const COEFFICIENTS: usize = 40;

const FRAME_S: f64 = 0.025;
/// Added to each band's power (−100 dB of full scale), so that silence has a logarithm.
const POWER_FLOOR: f32 = 1e-10;

/// A triangular weighting of the spectrum's bins, from `first_bin` on.
struct MelBand {
    first_bin: usize,
    weights: Vec<f32>,
}

/// 40 mel bands in Hann frames of 25 ms that overlap by half, a logarithm and an orthonormal DCT.
pub(crate) struct Mfcc {
    window: Vec<f32>,
    fft: Arc<dyn RealToComplex<f32>>,
    bands: Vec<MelBand>,
    cosines: Vec<[f32; COEFFICIENTS]>,
}

impl Mfcc {
    /// An analysis of signals at this rate, from 0 Hz to the Nyquist frequency.
    pub(crate) fn new(sample_rate: u32) -> Self {
        let length = 2 * ((FRAME_S * f64::from(sample_rate) / 2.0).round() as usize).max(1);
        // The Hann window, scaled to add up to 1 so that levels do not depend on the rate.
        let hann = |i: usize| (1.0 - (2.0 * PI * i as f64 / length as f64).cos()) / length as f64;
        let size = length.next_power_of_two();
        Self {
            window: (0..length).map(|i| hann(i) as f32).collect(),
            fft: RealFftPlanner::new().plan_fft_forward(size),
            bands: mel_bands(f64::from(sample_rate), size),
            cosines: (0..COEFFICIENTS).map(cosine).collect(),
        }
    }

    /// Samples between frames.
    pub(crate) fn hop(&self) -> usize {
        self.window.len() / 2
    }

    /// Frame `k` is centred on sample `k · hop`, with silence beyond the ends. There is a frame
    /// for every such sample of the signal, so only an empty signal has none.
    pub(crate) fn frames(&self, signal: &[f32]) -> Vec<[f32; COEFFICIENTS]> {
        let mut frame = self.fft.make_input_vec();
        let mut spectrum = self.fft.make_output_vec();
        let mut scratch = self.fft.make_scratch_vec();
        let analyse = |centre: usize| {
            let missing = self.hop().saturating_sub(centre);
            let samples = &signal[centre.saturating_sub(self.hop())..];
            frame.fill(0.0);
            let weighted = samples.iter().zip(&self.window[missing..]).map(|(x, w)| x * w);
            frame[missing..].iter_mut().zip(weighted).for_each(|(slot, value)| *slot = value);
            self.fft
                .process_with_scratch(&mut frame, &mut spectrum, &mut scratch)
                .expect("the buffers come from the FFT itself");
            let levels: [f32; COEFFICIENTS] = std::array::from_fn(|index| {
                let band = &self.bands[index];
                let bins = spectrum[band.first_bin..].iter().zip(&band.weights);
                (bins.map(|(bin, weight)| bin.norm_sqr() * weight).sum::<f32>() + POWER_FLOOR).ln()
            });
            std::array::from_fn(|k| self.cosines[k].iter().zip(&levels).map(|(c, l)| c * l).sum())
        };
        (0..signal.len()).step_by(self.hop()).map(analyse).collect()
    }
}

fn mel_bands(sample_rate: f64, fft_size: usize) -> Vec<MelBand> {
    let top_mel = (1.0 + sample_rate / 2.0 / 700.0).ln();
    let edge_bin = |edge: usize| {
        let hertz = 700.0 * (top_mel * edge as f64 / (COEFFICIENTS + 1) as f64).exp_m1();
        hertz * fft_size as f64 / sample_rate
    };
    let band = |index: usize| {
        let [low, centre, high] = [index, index + 1, index + 2].map(edge_bin);
        let triangle =
            |bin: f64| ((bin - low) / (centre - low)).min((high - bin) / (high - centre));
        let first_bin = low.ceil() as usize;
        let bins = first_bin..=(high as usize).min(fft_size / 2);
        MelBand { first_bin, weights: bins.map(|bin| triangle(bin as f64) as f32).collect() }
    };
    (0..COEFFICIENTS).map(band).collect()
}

/// One row of the orthonormal DCT-II.
fn cosine(order: usize) -> [f32; COEFFICIENTS] {
    let size = COEFFICIENTS as f64;
    let gain = (if order == 0 { 1.0 } else { 2.0 } / size).sqrt();
    std::array::from_fn(|band| {
        (gain * (PI * order as f64 * (band as f64 + 0.5) / size).cos()) as f32
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gain_moves_only_the_first_coefficient() {
        let noise: Vec<f32> = (0..4000_u32).map(|i| (i.pow(2) as f32 * 0.37).sin()).collect();
        let quiet: Vec<f32> = noise.iter().map(|sample| sample / 2.0).collect();
        let mfcc = Mfcc::new(22_050);
        let (loud, quiet) = (mfcc.frames(&noise), mfcc.frames(&quiet));
        assert_eq!(loud.len(), 4000_usize.div_ceil(mfcc.hop()));
        let expected = 4_f32.ln() * (COEFFICIENTS as f32).sqrt();
        assert!((loud[5][0] - quiet[5][0] - expected).abs() < 0.01);
        assert!((1..COEFFICIENTS).all(|k| (loud[5][k] - quiet[5][k]).abs() < 0.01));
    }
}
