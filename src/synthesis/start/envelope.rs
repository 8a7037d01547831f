//! The level of each view over frequency and time, as the first order gives it.

use crate::synthesis::vector::{add_scaled, blurred};
use crate::{Coefficients, ScatteringPath};
use std::f64::consts::PI;

#[derive(Clone, Debug)]
pub(in crate::synthesis) struct Envelope {
    /// The base-2 logarithm of each row's frequency, rising.
    pub octaves: Vec<f64>,
    pub frames: usize,
    /// For each view, row after row.
    pub levels: Vec<Vec<f32>>,
}

fn is_plain(path: &ScatteringPath) -> bool {
    path.order == 1 && path.scale_cpo == 0.0 && path.octave_scale_cpo == 0.0
}

impl Envelope {
    pub fn of(views: &[Coefficients]) -> Self {
        let plain_paths = views[0].paths().iter().filter(|path| is_plain(path));
        let levels = |view: &Coefficients| {
            let rows = view.rows().filter(|(path, _)| is_plain(path));
            rows.flat_map(|(_, row)| row).map(|level| level.max(0.0)).collect()
        };
        Self {
            octaves: plain_paths.map(|path| path.frequency_hz.log2()).collect(),
            frames: views[0].frames(),
            levels: views.iter().map(levels).collect(),
        }
    }

    /// The same with each row's root mean square in all of its frames.
    pub fn steady(mut self) -> Self {
        for row in self.levels.iter_mut().flat_map(|view| view.chunks_mut(self.frames)) {
            let power = row.iter().map(|&level| f64::from(level).powi(2)).sum::<f64>();
            row.fill((power / row.len() as f64).sqrt() as f32);
        }
        self
    }

    /// Under a Gaussian whose deviation is this many frames.
    pub fn blurred_in_time(mut self, deviation: f64) -> Self {
        for row in self.levels.iter_mut().flat_map(|view| view.chunks_mut(self.frames)) {
            row.copy_from_slice(&blurred(row, deviation));
        }
        self
    }

    /// Under a Gaussian of this equivalent width, as the transform averages over F.
    pub fn blurred_in_frequency(mut self, width_oct: f64) -> Self {
        for view in self.levels.iter_mut().filter(|_| width_oct > 0.0) {
            let sharp = view.clone();
            for (row, centre) in view.chunks_mut(self.frames).zip(&self.octaves) {
                let weight = |octave: &f64| (-PI * ((octave - centre) / width_oct).powi(2)).exp();
                let total: f64 = self.octaves.iter().map(weight).sum();
                row.fill(0.0);
                let terms = self.octaves.iter().map(weight).zip(sharp.chunks(self.frames));
                for (weight, term) in terms.filter(|(weight, _)| *weight > 1e-6) {
                    add_scaled(row, weight / total, term);
                }
            }
        }
        self
    }

    pub fn peak(&self) -> f32 {
        self.levels.iter().flatten().fold(0.0, |peak, &level| level.max(peak))
    }

    /// Combines two envelopes on one grid, point by point.
    pub fn zip(mut self, other: &Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        let pairs = self.levels.iter_mut().flatten().zip(other.levels.iter().flatten());
        pairs.for_each(|(level, &other)| *level = combine(*level, other));
        self
    }
}
