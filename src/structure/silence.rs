//! Telling silence from sound at any loudness.
//!
//! It is judged on the samples. In the coefficients a sound leaks into the silence around it, and
//! a frame scaled to sum to 1 would make that leak as loud as the sound.

use std::collections::VecDeque;

/// Silence has this share, or less, of the highest power so far: −70 dB.
const SILENT_POWER: f64 = 1e-7;
const FEWEST_SAMPLES: usize = 8;

pub(super) struct SilenceGate {
    sample_rate: u32,
    /// Each channel's samples that no frame has claimed yet.
    waiting: Vec<VecDeque<f32>>,
    claimed: u64,
    highest: f64,
    silent: bool,
}

impl SilenceGate {
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        Self {
            sample_rate,
            waiting: vec![VecDeque::new(); channels],
            claimed: 0,
            highest: 0.0,
            silent: false,
        }
    }

    /// Takes channels of one length.
    pub fn push<S: AsRef<[f32]>>(&mut self, block: &[S]) {
        self.waiting.iter_mut().zip(block).for_each(|(queue, more)| queue.extend(more.as_ref()));
    }

    /// Judges the samples from the previous call's time up to this one's.
    pub fn is_silent_until(&mut self, time_s: f64) -> bool {
        let end = (time_s * f64::from(self.sample_rate)).round() as u64;
        let count = (end.saturating_sub(self.claimed) as usize).min(self.waiting[0].len());
        self.claimed += count as u64;
        let power: f64 = self.waiting.iter_mut().map(|queue| variance(queue.drain(..count))).sum();
        self.highest = self.highest.max(power);
        // A few samples cannot tell an offset from a sound, so they keep the last verdict.
        if count >= FEWEST_SAMPLES {
            self.silent = power <= SILENT_POWER * self.highest;
        }
        self.silent
    }
}

/// The power about the mean, since a constant offset cannot be heard.
fn variance(samples: impl Iterator<Item = f32>) -> f64 {
    let mut samples = samples.map(f64::from);
    let first = samples.next().unwrap_or(0.0);
    let add = |(count, sum, squares): (f64, f64, f64), sample: f64| {
        (count + 1.0, sum + (sample - first), squares + (sample - first).powi(2))
    };
    let (count, sum, squares) = samples.fold((1.0, 0.0, 0.0), add);
    squares / count - (sum / count).powi(2)
}
