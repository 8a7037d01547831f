//! How loud a sound is.

use std::f64::consts::TAU;

/// Lower frequencies are not heard, and hardly scattered, so they do not count as loudness.
const INFRASOUND_HZ: f64 = 12.0;

pub(in crate::synthesis) struct Levels {
    pub peak: f32,
    pub means: Vec<f64>,
    /// Each channel's root mean square, without infrasound.
    pub loudness: Vec<f64>,
}

impl Levels {
    pub fn of(channels: &[Meter]) -> Self {
        let per_sample = |total: f64, meter: &Meter| total / meter.count.max(1) as f64;
        Self {
            peak: channels.iter().fold(0.0, |peak, meter| meter.peak.max(peak)),
            means: channels.iter().map(|meter| per_sample(meter.sum, meter)).collect(),
            loudness: channels.iter().map(|meter| per_sample(meter.energy, meter).sqrt()).collect(),
        }
    }
}

/// Measures one channel as its samples go by.
#[derive(Clone, Default)]
pub(in crate::synthesis) struct Meter {
    count: usize,
    peak: f32,
    sum: f64,
    energy: f64,
    /// What two one-pole high-passes in a row take away, and how fast they follow.
    drifts: [f64; 2],
    agility: f64,
}

impl Meter {
    pub fn new(sample_rate: u32) -> Self {
        Self {
            agility: -(-TAU * INFRASOUND_HZ / f64::from(sample_rate)).exp_m1(),
            ..Self::default()
        }
    }

    pub fn add(&mut self, samples: &[f32]) {
        let sum: f64 = samples.iter().map(|&sample| f64::from(sample)).sum();
        if self.count == 0 {
            self.drifts[0] = sum / samples.len().max(1) as f64;
        }
        for &sample in samples {
            let mut heard = f64::from(sample);
            for drift in &mut self.drifts {
                heard -= *drift;
                *drift += self.agility * heard;
            }
            self.energy += heard * heard;
            self.peak = self.peak.max(sample.abs());
        }
        (self.count, self.sum) = (self.count + samples.len(), self.sum + sum);
    }
}
