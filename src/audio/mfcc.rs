//! Mel-frequency cepstral coefficients, the baseline against which scattering is measured.

use super::spectrogram::{BANDS, Powers, Scale, Spectrogram};
use std::f64::consts::PI;

/// The number of mel bands, and of coefficients in a frame.
pub(crate) const COEFFICIENTS: usize = BANDS;

const FRAME_S: f64 = 0.025;
/// Added to each band's power (−100 dB of full scale), so that silence has a logarithm.
const POWER_FLOOR: f32 = 1e-10;

/// 40 mel bands in Hann frames of 25 ms that overlap by half, a logarithm and an orthonormal DCT.
pub(crate) struct Mfcc {
    spectrogram: Spectrogram,
    cosines: Vec<[f32; COEFFICIENTS]>,
}

impl Mfcc {
    /// An analysis of signals at this rate, from 0 Hz to the Nyquist frequency.
    pub(crate) fn new(sample_rate: u32) -> Self {
        let mel = Scale { bend_hz: 700.0, top_hz: f64::from(sample_rate) / 2.0 };
        Self {
            spectrogram: Spectrogram::new(sample_rate, FRAME_S, mel),
            cosines: (0..COEFFICIENTS).map(cosine).collect(),
        }
    }

    /// Samples between frames.
    pub(crate) fn hop(&self) -> usize {
        self.spectrogram.length() / 2
    }

    /// Frame `k` is centred on sample `k · hop`, with silence beyond the ends. There is a frame
    /// for every such sample of the signal, so only an empty signal has none.
    pub(crate) fn frames(&self, signal: &[f32]) -> Vec<[f32; COEFFICIENTS]> {
        let cepstrum = |powers: Powers| {
            let levels = powers.map(|power| (power + POWER_FLOOR).ln());
            std::array::from_fn(|k| self.cosines[k].iter().zip(&levels).map(|(c, l)| c * l).sum())
        };
        let centres = (0..signal.len()).step_by(self.hop());
        self.spectrogram.frames(signal, centres).into_iter().map(cepstrum).collect()
    }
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
