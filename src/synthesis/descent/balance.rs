//! Keeps the long-term spectrum of a metamer near its source's.
//!
//! The coefficients average amplitudes and not energies, so a band whose attacks come out a little
//! blunt can match them well and still be decibels short. This term of the loss is zero until a
//! half-octave band strays, and then pulls it back.

use crate::synthesis::target::Target;
use crate::synthesis::target::blocks::Block;
use crate::synthesis::vector::scale;
use crate::{Padding, Result};
use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::f32::consts::FRAC_PI_2;
use std::ops::Range;
use std::sync::Arc;

const SLACK_DB: f64 = 0.75;
/// How much more a stray band counts than the same error in its coefficients.
const STRENGTH: f64 = 4.0;
/// The bands' lower edges, in half octaves from 1 kHz: 22 Hz to 128 kHz.
const HALF_OCTAVES: Range<i32> = -11..15;

pub(in crate::synthesis) struct Balance {
    /// Fades the cuts of the block's window, whose clicks would pass for treble.
    taper: Vec<f32>,
    bins: Vec<Range<usize>>,
    /// For each channel and band, the source's amplitude and the band's weight.
    wanted: Vec<Vec<(f64, f64)>>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
}

impl Balance {
    /// `None` unless the target is a sound as it stands. `weight` gives that of a channel's
    /// coefficients at a frequency.
    pub fn new(
        target: &Target,
        block: &Block,
        weight: impl Fn(usize, f64) -> f32,
    ) -> Result<Option<Self>> {
        let Some(source) = target.recording() else { return Ok(None) };
        let (plan, size) = (target.plan, block.len().next_power_of_two().max(2));
        let edge = |step: i32| 1000.0 * (f64::from(step) / 2.0).exp2();
        let bin = |step| (edge(step) * size as f64 / f64::from(plan.sample_rate())).ceil() as usize;
        // A band that the transform leaves out is not to be matched.
        let settings = plan.settings();
        let analysed = |&step: &i32| {
            edge(step) >= settings.min_frequency_hz
                && settings.max_frequency_hz.is_none_or(|top| edge(step + 1) <= top)
        };
        let steps: Vec<i32> = HALF_OCTAVES.filter(analysed).collect();
        let mut planner = RealFftPlanner::new();
        let mut balance = Self {
            taper: taper(target, block),
            bins: steps.iter().map(|&s| bin(s).min(size / 2)..bin(s + 1).min(size / 2)).collect(),
            wanted: Vec::new(),
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
        };
        for (index, mut channel) in source.read(block.window.clone())?.into_iter().enumerate() {
            scale(&mut channel, target.gain);
            let spectrum = balance.spectrum(&channel);
            let band = |(bins, &step): (&Range<usize>, &i32)| {
                let path = plan.paths().iter().find(|path| path.frequency_hz >= edge(step));
                let weight = path.map_or(0.0, |path| weight(index, path.frequency_hz));
                let weight = STRENGTH * f64::from(weight);
                (balance.amplitude(&spectrum[bins.clone()]), weight)
            };
            let bands = balance.bins.iter().zip(&steps).map(band).collect();
            balance.wanted.push(bands);
        }
        Ok(Some(balance))
    }

    /// The term's value for a signal, whose gradient is added to `gradient`.
    pub fn evaluate(&self, signal: &[f32], gradient: &mut [f32]) -> f64 {
        let (slack, length) = (10_f64.powf(SLACK_DB / 20.0), self.taper.len());
        let mut loss = 0.0;
        let channels = signal.chunks(length).zip(gradient.chunks_mut(length));
        for ((channel, gradient), bands) in channels.zip(&self.wanted) {
            let (spectrum, mut pull) = (self.spectrum(channel), self.inverse.make_input_vec());
            for (bins, &(wanted, weight)) in self.bins.iter().zip(bands) {
                let found = self.amplitude(&spectrum[bins.clone()]);
                let excess = found - found.clamp(wanted / slack, wanted * slack);
                loss += weight * excess * excess;
                let slope = 2.0 * weight * excess / found / self.forward.len() as f64;
                if slope.is_finite() {
                    bins.clone().for_each(|bin| pull[bin] = spectrum[bin] * slope as f32);
                }
            }
            let mut samples = self.inverse.make_output_vec();
            self.inverse.process(&mut pull, &mut samples).expect("no band holds an end bin");
            let terms = samples.iter().zip(&self.taper).map(|(sample, taper)| sample * taper);
            gradient.iter_mut().zip(terms).for_each(|(slope, term)| *slope += term);
        }
        loss
    }

    fn spectrum(&self, channel: &[f32]) -> Vec<Complex32> {
        let mut padded: Vec<f32> = channel.iter().zip(&self.taper).map(|(a, b)| a * b).collect();
        padded.resize(self.forward.len(), 0.0);
        let mut spectrum = self.forward.make_output_vec();
        self.forward.process(&mut padded, &mut spectrum).expect("both buffers fit the plan");
        spectrum
    }

    /// √Σx² of the part of a signal that these bins hold.
    fn amplitude(&self, bins: &[Complex32]) -> f64 {
        let power: f64 = bins.iter().map(|bin| f64::from(bin.norm_sqr())).sum();
        (2.0 * power / self.forward.len() as f64).sqrt()
    }
}

fn taper(target: &Target, block: &Block) -> Vec<f32> {
    let fade = (target.plan.reach() / 2).min(block.len() / 4).max(1) as f32;
    let silent_beyond = target.plan.settings().padding == Padding::Zero;
    let rise = |distance: usize, is_end_of_piece: bool| match is_end_of_piece && silent_beyond {
        true => 1.0,
        false => ((distance as f32 / fade).min(1.0) * FRAC_PI_2).sin().powi(2),
    };
    let (first, last) = (block.window.start == 0, block.window.end == target.length as i64);
    (0..block.len()).map(|at| rise(at, first) * rise(block.len() - 1 - at, last)).collect()
}
