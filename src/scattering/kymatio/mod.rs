//! Kymatio's convention: its filters, subsampling, padding and row order.

mod arguments;
mod time_only;
mod unaveraged;
mod wiring;

use super::Settings;
use super::design::{Average, Border, Channel, Design, Modulation, Response, Sampling};
use super::filterbanks::{Axis, Filterbank};
use crate::wavelets::{Morlet, kymatio as filters};
use crate::{Error, Result};
pub use arguments::Kymatio;
use arguments::Width;
pub use unaveraged::Unaveraged;
pub use wiring::{KymatioFilter, KymatioRow};

/// Where the window is cut, in its deviations: at 10⁻⁶ of its peak.
const WINDOW_REACH: f64 = 5.3;

/// The circle on which Kymatio convolves a signal.
#[derive(Clone, Copy, Debug)]
pub struct Circle {
    /// The samples of padding before the signal.
    pub left: usize,
    pub length: usize,
}

impl Kymatio {
    /// T, where it is a number, or else 2^J.
    fn window(&self) -> f64 {
        match self.window {
            Some(Width::Local(samples)) => samples,
            _ => f64::from(self.octaves).exp2(),
        }
    }

    fn hop(&self) -> usize {
        self.stride.map_or(self.oversampled(self.window().log2() as u32), |stride| stride as usize)
    }

    /// The samples between those that are kept of a wavelet's output.
    fn step(&self, wavelet: &Morlet) -> usize {
        self.oversampled(filters::subsampling(wavelet)).min(self.hop())
    }

    /// 2^j, less the oversampling.
    fn oversampled(&self, j: u32) -> usize {
        1 << j.saturating_sub(self.time_only.map_or(0, |time| time.oversampling))
    }

    /// Whether one frame sums the whole padded signal.
    pub(super) fn is_global(&self) -> bool {
        self.window == Some(Width::Global)
    }

    pub(super) fn circle(&self, samples: usize) -> Circle {
        let support = filters::temporal_support(&filters::lowpass(self.window()), samples);
        let longest = 1 << (3 * samples).saturating_sub(2).max(1).ilog2();
        // Kymatio fails on a signal shorter than a frame; we reflect it as often as it takes.
        let length = (samples + 6 * support).next_power_of_two().min(longest).max(self.hop());
        Circle { left: (length - samples) / 2, length }
    }
}

pub fn design(arguments: &Kymatio, sample_rate: u32) -> Result<Design> {
    let hop = arguments.hop();
    let lowpass = filters::lowpass(arguments.window());
    let channel = |shape: Morlet, step: usize| Channel {
        response: Response::Morlet(shape),
        sampling: Sampling::Every(step),
        shape,
    };
    let wavelet = |shape: &Morlet| channel(*shape, arguments.step(shape));
    let bands = filters::bank(arguments.octaves, arguments.per_octave.0);
    let rates = filters::bank(arguments.octaves, arguments.per_octave.1);
    if bands.is_empty() {
        return Err(Error::Settings("Kymatio's arguments give no wavelet; raise J".into()));
    }
    let wired = match arguments.time_only {
        Some(time) => time_only::wire(arguments, time.max_order, &bands, &rates),
        None => wiring::wire(arguments, &bands, &rates)?,
    };
    let path = |row: &KymatioRow| row.path(f64::from(sample_rate), arguments.per_octave.0);

    let deviation = lowpass.duration();
    let local = |average| if arguments.is_global() { Average::Sum } else { average };
    let modulations = wired.groups.into_iter().map(|group| Modulation {
        channel: group.rate.map_or(channel(lowpass, hop), |rate| wavelet(&rates[rate])),
        bands: 0..group.inputs,
        rows: group.rows,
        average: local(match group.rate {
            Some(_) => Average::Gaussian { deviation, reach: WINDOW_REACH * deviation },
            None => Average::Pick,
        }),
    });
    let waveform = match arguments.is_global() {
        true => Channel { response: Response::Sum, sampling: Sampling::Once, shape: lowpass },
        false => channel(lowpass, hop),
    };
    let longest = filters::lowpass(f64::from(arguments.octaves).exp2()).duration();
    let reach = (4.5 * (2.0 * longest * longest + deviation * deviation).sqrt())
        .max(WINDOW_REACH * deviation);
    // A wavelet and then the window are together as long as their Gaussians' convolution.
    let slowest = rates.iter().map(Morlet::duration).fold(0.0, f64::max);
    let scalogram_reach = (WINDOW_REACH * deviation.hypot(slowest)).ceil() as usize;
    Ok(Design {
        bands: bands.iter().map(wavelet).collect(),
        modulations: modulations.collect(),
        taps: wired.taps,
        waveform: Some(waveform),
        branches: vec![wired.branch],
        paths: wired.rows.iter().map(path).collect(),
        hop,
        // Blocks start on frames, so that they decimate in step with the whole signal.
        reach: (reach.ceil() as usize).next_multiple_of(hop),
        scalogram_reach: (!arguments.is_global()).then_some(scalogram_reach),
        border: Border::Kymatio(arguments.clone()),
        kymatio_rows: wired.rows,
        filterbanks,
    })
}

fn filterbanks(settings: &Settings, sample_rate: u32) -> Vec<Filterbank> {
    let Some(arguments) = &settings.kymatio else { return Vec::new() };
    let draw = |axis, unit, octaves, per_octave, width| {
        let bank = filters::bank(octaves, per_octave);
        let norms: Vec<f64> = bank.iter().map(|wavelet| wavelet.l1_norm(1 << 30)).collect();
        let response = |index: usize, at: f64| bank[index].periodic_response(at) / norms[index];
        Filterbank::sample(axis, unit, &bank, &filters::lowpass(width), response)
    };
    let (rate, (first, second)) = (f64::from(sample_rate), arguments.per_octave);
    let span = f64::from(arguments.scale_octaves).exp2();
    let banks = [
        draw(Axis::Frequency, rate, arguments.octaves, first, arguments.window()),
        draw(Axis::Rate, rate, arguments.octaves, second, arguments.window()),
        draw(
            Axis::Scale,
            f64::from(first),
            arguments.scale_octaves,
            arguments.scales_per_octave,
            span,
        ),
    ];
    let count = arguments.time_only.map_or(3, |time| time.max_order as usize);
    banks.into_iter().take(count).flatten().collect()
}
