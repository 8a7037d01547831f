//! The Morlet wavelet and the Gaussian low-pass.

use super::Complex;
use std::f64::consts::{LN_2, TAU};

/// Past this many deviations a Gaussian is under 10⁻⁷ of its peak.
const TAIL: f64 = 5.7;

/// The Gaussian of unit area and standard deviation `deviation`.
pub fn gaussian(at: f64, deviation: f64) -> f64 {
    bell(at / deviation) / (deviation * TAU.sqrt())
}

fn bell(deviations: f64) -> f64 {
    if deviations.abs() > 9.0 { 0.0 } else { (-0.5 * deviations * deviations).exp() }
}

/// σ over the centre frequency, such that neighbours in a bank cross at −3 dB.
pub fn relative_width(per_octave: u32) -> f64 {
    let ratio = (-1.0 / f64::from(per_octave)).exp2();
    (1.0 - ratio) / (1.0 + ratio) / LN_2.sqrt()
}

/// A Gaussian band at `centre`, less as much of the same Gaussian at 0 as cancels it there.
/// With a centre of 0 it is the plain Gaussian low-pass.
#[derive(Clone, Copy, Debug)]
pub struct Morlet {
    pub centre: f64,
    pub sigma: f64,
    correction: f64,
}

impl Morlet {
    pub fn new(centre: f64, sigma: f64) -> Self {
        let at_zero = |of: f64| (-2..=2).map(|p| bell((f64::from(p) - of) / sigma)).sum::<f64>();
        let correction = if centre == 0.0 { 0.0 } else { at_zero(centre) / at_zero(0.0) };
        Self { centre, sigma, correction }
    }

    pub fn lowpass(sigma: f64) -> Self {
        Self::new(0.0, sigma)
    }

    /// The response before sampling folds it round the sample rate.
    pub fn response(&self, frequency: f64) -> f64 {
        let band = bell((frequency - self.centre) / self.sigma);
        if self.correction == 0.0 {
            return band;
        }
        band - self.correction * bell(frequency / self.sigma)
    }

    /// The response of the sampled filter, whose period is 1.
    pub fn periodic_response(&self, frequency: f64) -> f64 {
        let nearest = frequency - (frequency - self.centre).round();
        (-1..=1).map(|period| self.response(nearest + f64::from(period))).sum()
    }

    /// The frequencies outside which the response is under 10⁻⁷, for a centre of 0 or more.
    pub fn support(&self) -> (f64, f64) {
        let mut low = self.centre - TAIL * self.sigma;
        let remainder = TAIL * TAIL + 2.0 * self.correction.ln();
        if remainder > 0.0 {
            low = low.min(-self.sigma * remainder.sqrt());
        }
        (low, self.centre + TAIL * self.sigma)
    }

    /// The standard deviation of the impulse response's envelope, in samples.
    pub fn duration(&self) -> f64 {
        1.0 / (TAU * self.sigma)
    }

    /// The impulse response on a circle of `period` samples.
    pub fn impulse(&self, at: i64, period: usize) -> Complex {
        let (reach, period) = (7.0 * self.duration(), period as f64);
        let turns = |edge: f64| (edge - at as f64) / period;
        (turns(-reach).ceil() as i64..=turns(reach).floor() as i64)
            .map(|turn| at as f64 + turn as f64 * period)
            .map(|time| {
                (Complex::cis(TAU * self.centre * time) - self.correction)
                    * gaussian(time, self.duration())
            })
            .sum()
    }

    /// The L1 norm of [`Self::impulse`].
    pub fn l1_norm(&self, period: usize) -> f64 {
        if self.centre == 0.0 {
            return self.periodic_response(0.0);
        }
        // The modulus of a long response is smooth, so a part of its samples gives the same sum.
        let coarsest = (self.duration() / 128.0).min(period as f64 / 2048.0).max(1.0);
        let step = 1_i64 << (coarsest.log2() as u32).min(period.trailing_zeros());
        let count = (period as i64 / step).min(2 * (7.0 * self.duration()) as i64 / step + 3);
        let samples = (0..count).map(|index| self.impulse((index - count / 2) * step, period));
        samples.map(|sample| sample.norm_sqr().sqrt()).sum::<f64>() * step as f64
    }
}
