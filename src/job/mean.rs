//! Averaging over time as the frames go by.

use super::runner::Consumer;
use crate::{Coefficients, Result, ScatteringPath, formats::SignalInfo};

/// A [`Consumer`] that gives each channel's mean frame, placed at the mean of the frames' times.
#[derive(Clone, Debug, Default)]
pub struct Mean {
    paths: Vec<ScatteringPath>,
    channels: Vec<Sums>,
}

#[derive(Clone, Debug, Default)]
struct Sums {
    values: Vec<f64>,
    time: f64,
    frames: usize,
}

impl Consumer for Mean {
    type Output = Vec<Coefficients>;

    fn frames(&mut self, channel: usize, frames: Coefficients) -> Result<()> {
        if self.paths.is_empty() {
            self.paths = frames.paths().to_vec();
        }
        self.channels.resize_with(self.channels.len().max(channel + 1), Sums::default);
        let sums = &mut self.channels[channel];
        sums.values.resize(self.paths.len(), 0.0);
        for (sum, (_, row)) in sums.values.iter_mut().zip(frames.rows()) {
            *sum += row.iter().copied().map(f64::from).sum::<f64>();
        }
        sums.time += frames.times().iter().sum::<f64>();
        sums.frames += frames.frames();
        Ok(())
    }

    fn finish(self, _signal: SignalInfo) -> Result<Self::Output> {
        let mean = |sums: &Sums| {
            let frames = sums.frames.max(1) as f64;
            let values = sums.values.iter().map(|sum| (sum / frames) as f32).collect();
            Coefficients::new(values, self.paths.as_slice(), vec![sums.time / frames])
        };
        self.channels.iter().map(mean).collect()
    }
}
