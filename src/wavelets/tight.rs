//! Our filterbanks: Morlets evened out so that no energy is lost between them.

use super::{Complex, Curve, Morlet, relative_width};
use std::f64::consts::TAU;

/// Keeps the Littlewood–Paley sum at or under 1 despite tabulation and truncation.
const HEADROOM: f64 = 0.999;
/// The lowest centre, in the low-pass's σ: lower down, the low-pass has the band.
const LOWEST: f64 = 1.88;

/// Morlets on a geometric grid, each divided by the square root of the bank's Littlewood–Paley
/// sum and multiplied by what the low-pass leaves. With both signs of frequency, the squared
/// responses and the low-pass's then add up to 1. The bank always runs from the low-pass to its
/// top, so a wavelet's shape does not depend on which of the others are used.
#[derive(Clone, Debug)]
pub struct TightBank {
    pub lowpass: Morlet,
    /// The grid index of the first wavelet.
    pub first: i64,
    pub wavelets: Vec<Morlet>,
}

impl TightBank {
    /// Centres lie at `anchor`·2^(n/`per_octave`), up to `top`. None is narrower than `lowpass`.
    pub fn new(anchor: f64, per_octave: u32, lowpass: Morlet, top: f64) -> Self {
        let index = |centre: f64| (centre / anchor).log2() * f64::from(per_octave);
        let first = index(LOWEST * lowpass.sigma).ceil() as i64;
        let wavelets = (first..=(index(top) + 1e-9).floor() as i64).map(|n| {
            let centre = anchor * (n as f64 / f64::from(per_octave)).exp2();
            Morlet::new(centre, (centre * relative_width(per_octave)).max(lowpass.sigma))
        });
        Self { lowpass, first, wavelets: wavelets.collect() }
    }

    /// The response of one wavelet. On a real signal it needs a further gain of √2.
    pub fn response(&self, wavelet: usize) -> Curve {
        let own = self.wavelets[wavelet];
        let (low, high) = own.support();
        // Where it reaches past 0 or the Nyquist frequency it meets others' mirror images.
        let (near, far) = (low.min(1.0 - high), high.max(-low));
        let overlaps = |other: &&Morlet| other.support().1 > near && other.support().0 < far;
        let neighbours: Vec<&Morlet> = self.wavelets.iter().filter(overlaps).collect();
        Curve::new((low, high), |frequency| {
            let power = |other: &&Morlet| {
                other.periodic_response(frequency).powi(2)
                    + other.periodic_response(-frequency).powi(2)
            };
            let sum: f64 = neighbours.iter().map(power).sum();
            let left = 1.0 - self.lowpass.periodic_response(frequency).powi(2);
            own.response(frequency) * (HEADROOM * left.max(0.0) / sum.max(1e-12)).sqrt()
        })
    }

    /// One wavelet's impulse response from −`reach` to `reach`.
    pub fn impulse(&self, wavelet: usize, reach: usize) -> Vec<Complex> {
        let curve = self.response(wavelet);
        let (low, high) = curve.support();
        // The sum over bins repeats after `period` samples, which must be far past the reach.
        let period = (8 * reach).max(256) as f64;
        let mut impulse = vec![Complex::default(); 2 * reach + 1];
        for bin in (low * period).ceil() as i64..=(high * period).floor() as i64 {
            let frequency = bin as f64 / period;
            let turn = Complex::cis(TAU * frequency);
            let mut term =
                Complex::cis(-TAU * frequency * reach as f64) * (curve.at(frequency) / period);
            for value in &mut impulse {
                *value += term;
                term *= turn;
            }
        }
        impulse
    }
}
