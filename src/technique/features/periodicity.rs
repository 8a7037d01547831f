//! How regularly the pitch swings, at each of a few rates.
//!
//! Scattering measures the rate of all modulation together. This takes the pitch's alone, and
//! caps its speed, so that one leap between notes does not outweigh a shallow vibrato.

use rustfft::num_complex::Complex32;
use std::f32::consts::TAU;

/// From 2 to 16 Hz, in half octaves.
pub const RATES: usize = 7;
/// How far from its centre the window reaches.
pub const REACH_S: f64 = 0.3;
const WINDOW_DEVIATION_S: f32 = 0.1;
/// Slopes beyond this count as hardly steeper.
const STEEP: f32 = 0.15;

/// The short-time spectrum of the scalogram's slope.
pub struct Periodicity {
    /// A Gaussian window times a complex sine, for each rate.
    kernels: [Vec<Complex32>; RATES],
}

impl Periodicity {
    /// For slopes that lie `hop_s` apart.
    pub fn new(hop_s: f64) -> Self {
        let reach = (REACH_S / hop_s) as isize;
        let times = || (-reach..=reach).map(|moment| moment as f32 * hop_s as f32);
        let window = |time: f32| (-0.5 * (time / WINDOW_DEVIATION_S).powi(2)).exp();
        let area: f32 = times().map(window).sum();
        let kernel = |index: usize| {
            let rate_hz = (1.0 + index as f32 / 2.0).exp2();
            times()
                .map(|time| Complex32::from_polar(window(time) / area, TAU * rate_hz * time))
                .collect()
        };
        Self { kernels: std::array::from_fn(kernel) }
    }

    /// The logarithm of each rate's amplitude around a moment, given the slope at any moment.
    pub fn measure(&self, centre: isize, slope: impl Fn(isize) -> f32) -> [f32; RATES] {
        let reach = self.kernels[0].len() as isize / 2;
        let capped: Vec<f32> =
            (centre - reach..=centre + reach).map(|at| (slope(at) / STEEP).tanh()).collect();
        self.kernels.each_ref().map(|kernel| {
            let sum: Complex32 = kernel.iter().zip(&capped).map(|(tap, slope)| tap * slope).sum();
            (sum.norm() + 0.02).ln()
        })
    }
}
