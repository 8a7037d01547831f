//! The level of each view over frequency and time, as the first order gives it.

use crate::{Coefficients, ScatteringPath};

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
