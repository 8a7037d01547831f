//! Our convention: round labels in physical units, and coefficients that add up to an energy.

mod banks;
mod limits;
mod wiring;

use super::design::{Average, Border, Channel, Design, Modulation, Response, Sampling};
use super::{Settings, Transform};
use crate::wavelets::{Curve, Morlet};
use crate::{Error, Result};
use banks::Banks;
use rayon::prelude::*;
use std::f64::consts::SQRT_2;

/// A band's modulus is sampled at this many times its σ: the modulus is wider than the band.
const BAND_DENSITY: f64 = 24.0;
/// The same for a rate, whose modulus is only averaged.
const RATE_DENSITY: f64 = 8.0;
/// Added to that, in the low-pass's σ, to keep aliases out of the average.
const AVERAGE_DENSITY: f64 = 24.0;
/// Where the window is cut, in its deviations.
const WINDOW_REACH: f64 = 4.2;
/// The reach of two wavelets and the window in a row, in windows.
const REACH: f64 = 3.5;

pub fn design(settings: &Settings, sample_rate: u32) -> Result<Design> {
    limits::check(settings, sample_rate)?;
    let rate = f64::from(sample_rate);
    let banks = Banks::new(settings, rate);
    if banks.bands.is_empty() {
        return Err(Error::Settings(format!(
            "no wavelet lies between {} Hz and {} Hz with a window of {} s; widen the band",
            settings.min_frequency_hz,
            settings.max_frequency_hz.unwrap_or(f64::MAX).min(rate / 2.0),
            settings.window_s
        )));
    }
    let hop = (settings.hop_s.unwrap_or(settings.window_s / 2.0) * rate).round().max(1.0) as usize;
    let mut modulations = modulations(&banks, settings);
    let wired = wiring::wire(settings, &banks, rate, hop, &mut modulations)?;
    let window = WINDOW_REACH * banks.frequencies.lowpass.duration();
    Ok(Design {
        bands: bands(&banks),
        modulations,
        taps: wired.taps,
        waveform: None,
        branches: wired.branches,
        paths: wired.paths.into(),
        hop,
        reach: (REACH * settings.window_s * rate).ceil() as usize,
        scalogram_reach: None,
        border: Border::Native { padding: settings.padding, window: window.ceil() as usize },
        kymatio_rows: Vec::new(),
        filterbanks: banks::filterbanks,
    })
}

fn bands(banks: &Banks) -> Vec<Channel> {
    let channel = |index: usize| {
        let shape = banks.frequencies.wavelets[index];
        Channel {
            response: Response::Curve(banks.frequencies.response(index).shaped(|_| SQRT_2)),
            sampling: Sampling::Density(BAND_DENSITY * shape.sigma),
            shape,
        }
    };
    banks.bands.clone().into_par_iter().map(channel).collect()
}

/// The low-pass and the rates, not yet wired along frequency.
fn modulations(banks: &Banks, settings: &Settings) -> Vec<Modulation> {
    let lowpass = banks.rates.lowpass;
    let gaussian = |deviation| Average::Gaussian { deviation, reach: WINDOW_REACH * deviation };
    // The window is two narrower Gaussians in a row: the first thins the samples, and the
    // second lands on the frames, which need not be a whole number of those samples apart.
    let half = Morlet::lowpass(lowpass.sigma * SQRT_2);
    let average = Modulation {
        channel: Channel {
            response: Response::Curve(Curve::new(half.support(), |at| half.response(at))),
            sampling: Sampling::Density(10.0 * half.sigma),
            shape: half,
        },
        bands: 0..banks.bands.len(),
        rows: [].into(),
        average: gaussian(half.duration()),
    };
    let rate = |(index, first_band): (usize, usize)| {
        let shape = banks.rates.wavelets[index];
        Modulation {
            channel: Channel {
                response: Response::Curve(banks.rates.response(index).shaped(|_| SQRT_2)),
                sampling: Sampling::Density(
                    RATE_DENSITY * shape.sigma + AVERAGE_DENSITY * lowpass.sigma,
                ),
                shape,
            },
            bands: first_band..banks.bands.len(),
            rows: [].into(),
            average: gaussian(lowpass.duration()),
        }
    };
    let rates = banks.first_bands.iter().copied().enumerate();
    let rates = rates.filter(|_| settings.transform != Transform::Scalogram);
    std::iter::once(average).chain(rates.map(rate)).collect()
}
