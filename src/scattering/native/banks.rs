//! The three filterbanks that settings ask for, and which of their wavelets are used.

use crate::scattering::filterbanks::{Axis, Filterbank};
use crate::scattering::{Settings, Transform};
use crate::wavelets::{Morlet, TightBank, relative_width};
use std::f64::consts::TAU;
use std::ops::Range;

/// Lets a limit that is itself on the grid include that wavelet.
const SLACK: f64 = 1.0 + 1e-9;

pub struct Banks {
    pub frequencies: TightBank,
    pub rates: TightBank,
    /// In cycles per row.
    pub scales: TightBank,
    /// The wavelets of `frequencies` that are used.
    pub bands: Range<usize>,
    /// For each rate that is used, the first of those bands that is wide enough for it.
    pub first_bands: Vec<usize>,
    /// How many scales are used.
    pub scale_count: usize,
}

/// The Gaussian whose area is `width` times its peak.
fn lowpass(width: f64) -> Morlet {
    Morlet::lowpass(1.0 / (width * TAU.sqrt()))
}

impl Banks {
    pub fn new(settings: &Settings, rate: f64) -> Self {
        let per_octave = f64::from(settings.frequencies_per_octave);
        let window = lowpass(settings.window_s * rate);
        let frequencies =
            TightBank::new(440.0 / rate, settings.frequencies_per_octave, window, 0.5);
        let rates = TightBank::new(1.0 / rate, settings.rates_per_octave, window, 0.5);
        // A scale at the Nyquist frequency would be real, and have no spin.
        let finest = 0.5 / (0.25 / f64::from(settings.scales_per_octave)).exp2();
        let span = lowpass(scale_span(settings) * per_octave);
        let scales = TightBank::new(1.0 / per_octave, settings.scales_per_octave, span, finest);

        let up_to = |bank: &TightBank, limit: f64| {
            bank.wavelets.partition_point(|wavelet| wavelet.centre <= limit * SLACK)
        };
        let bands = up_to(&frequencies, settings.min_frequency_hz / rate / SLACK / SLACK)
            ..up_to(&frequencies, settings.max_frequency_hz.unwrap_or(rate) / rate);
        // Twice λ/Q1, and as much for a band of constant width as for the lowest of constant Q.
        let fastest = 2.0 / (per_octave * relative_width(settings.frequencies_per_octave));
        let used = frequencies.wavelets.get(bands.clone()).unwrap_or_default();
        let first_bands = rates.wavelets
            [..up_to(&rates, settings.max_rate_hz.unwrap_or(rate) / rate)]
            .iter()
            .map(|rate| used.partition_point(|band| fastest * band.sigma * SLACK < rate.centre))
            .take_while(|&first| first < used.len())
            .collect();
        let scale_count = up_to(&scales, settings.max_scale_cpo.unwrap_or(per_octave) / per_octave);
        Self { frequencies, rates, scales, bands, first_bands, scale_count }
    }
}

/// The width in octaves of the low-pass that stands for scale 0.
fn scale_span(settings: &Settings) -> f64 {
    let default = if settings.transposition_oct > 0.0 { settings.transposition_oct } else { 1.0 };
    let span = settings.scale_span_oct.unwrap_or(default);
    // In a spiral, anything wider than an octave is the business of the filters across octaves.
    if settings.transform == Transform::Spiral { span.min(1.0) } else { span }
}

pub fn filterbanks(settings: &Settings, sample_rate: u32) -> Vec<Filterbank> {
    let rate = f64::from(sample_rate);
    let banks = Banks::new(settings, rate);
    let draw = |axis, bank: &TightBank, used: Range<usize>, unit| {
        let curves: Vec<_> = used.clone().map(|index| bank.response(index)).collect();
        let response =
            |index: usize, at: f64| (-1..=1).map(|p| curves[index].at(at + f64::from(p))).sum();
        Filterbank::sample(axis, unit, &bank.wavelets[used], &bank.lowpass, response)
    };
    let per_octave = f64::from(settings.frequencies_per_octave);
    let count = match settings.transform {
        Transform::Scalogram => 1,
        Transform::Time => 2,
        _ => 3,
    };
    let all = [
        draw(Axis::Frequency, &banks.frequencies, banks.bands.clone(), rate),
        draw(Axis::Rate, &banks.rates, 0..banks.first_bands.len(), rate),
        draw(Axis::Scale, &banks.scales, 0..banks.scale_count, per_octave),
    ];
    all.into_iter().take(count).flatten().collect()
}
