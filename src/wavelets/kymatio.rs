//! Kymatio's filterbanks.

use super::{Morlet, relative_width};

/// The low-pass that Kymatio calls `width` samples wide.
pub fn lowpass(width: f64) -> Morlet {
    Morlet::lowpass(0.1 / width)
}

/// The bank (J, Q), from the highest frequency down: constant Q, then constant bandwidth.
pub fn bank(octaves: u32, per_octave: u32) -> Vec<Morlet> {
    let steps = f64::from(per_octave);
    let ratio = 2_f64.powf(1.0 / steps);
    let narrowest = lowpass(f64::from(octaves).exp2()).sigma;
    let mut centre = (1.0 / (1.0 + 2_f64.powf(3.0 / steps))).max(0.35);
    let mut sigma = centre * relative_width(per_octave);
    let mut wavelets = Vec::new();
    if sigma <= narrowest {
        centre = sigma;
    } else {
        wavelets.push(Morlet::new(centre, sigma));
        while sigma > narrowest * ratio {
            centre /= ratio;
            sigma /= ratio;
            wavelets.push(Morlet::new(centre, sigma));
        }
    }
    let below = (1..per_octave).map(|step| centre * (1.0 - f64::from(step) / steps));
    wavelets.extend(below.map(|centre| Morlet::new(centre, narrowest)));
    wavelets
}

/// Kymatio's j: the wavelet's output keeps every 2^j-th sample.
pub fn subsampling(wavelet: &Morlet) -> u32 {
    let top = (wavelet.centre.abs() + 5.0 * wavelet.sigma).min(0.5);
    (-top.log2()).floor() as u32 - 1
}

/// The number of samples past which `lowpass`, built on `length` samples, has under 10⁻³ left.
pub fn temporal_support(lowpass: &Morlet, length: usize) -> usize {
    let half = length / 2;
    let mut tail = 0.0;
    for index in (0..half.min((7.0 * lowpass.duration()) as usize + 2)).rev() {
        tail += lowpass.impulse(index as i64, length).re;
        if tail > 1e-3 {
            return (index + 2).min(half);
        }
    }
    half.min(1)
}
