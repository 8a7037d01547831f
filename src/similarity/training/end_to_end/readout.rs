//! What lies between the frames and the metric: the pooling over time, the logarithm's knees and
//! the shrinkage, with the gradient of the [left-out loss](super::ridge) through them.

use super::ridge::Ridge;
use crate::Result;
use crate::similarity::features::pooling::{AtAnchors, Gathered, curves};
use crate::similarity::metric::SHRINKAGE;
use crate::similarity::{Compression, Matrix};

/// Neighbouring paths say much the same, so they start leaning three ways, by this slope.
const FIRST_SLOPE: f32 = 2.0;
/// The shrinkage changes by at most e to this power, which is 5 times.
const MOST_SHRINKING: f32 = 1.6;

/// Free numbers: each path's slope, the logarithm of the factor on each path's knee, and the
/// shrinkage's before a tanh. All are 0 for the untuned front end.
#[derive(Clone)]
pub(super) struct Readout {
    pub values: Vec<f32>,
}

impl Readout {
    pub fn untuned(paths: usize) -> Self {
        Self { values: vec![0.0; 2 * paths + 1] }
    }

    pub fn start(paths: usize) -> Self {
        let mut start = Self::untuned(paths);
        (0..paths).for_each(|path| start.values[path] = FIRST_SLOPE * ((path % 3) as f32 - 1.0));
        start
    }

    pub fn slopes(&self) -> &[f32] {
        &self.values[..self.paths()]
    }

    pub fn knee_factors(&self) -> Vec<f32> {
        self.values[self.paths()..][..self.paths()].iter().map(|free| free.exp()).collect()
    }

    pub fn shrinkage_factor(&self) -> f32 {
        (MOST_SHRINKING * self.values[2 * self.paths()].tanh()).exp()
    }

    fn paths(&self) -> usize {
        self.values.len() / 2
    }
}

/// The notes on which the front end is tuned.
#[derive(Clone)]
pub(super) struct Bank {
    pub notes: Vec<Gathered>,
    pub clusters: Vec<usize>,
    /// Columns that no tuning changes: 1, and any course.
    pub fixed: Matrix,
    /// The untuned knees.
    pub knee: Vec<f32>,
}

/// The loss of a bank, and its gradient.
pub(super) struct Gradient {
    pub loss: f64,
    pub of_readout: Vec<f32>,
    /// By note and path.
    pub of_sums: Vec<Vec<AtAnchors>>,
}

impl Bank {
    pub fn part(&self, rows: &[usize]) -> Self {
        Self {
            notes: rows.iter().map(|&row| self.notes[row].clone()).collect(),
            clusters: rows.iter().map(|&row| self.clusters[row]).collect(),
            fixed: self.fixed.select(rows),
            knee: self.knee.clone(),
        }
    }

    /// The loss of each of the `held` notes, under a regression that is fitted to these.
    pub fn losses(&self, held: &Self, readout: &Readout) -> Result<Vec<f32>> {
        let vectors = self.vectors(readout);
        let compression = self.compression(&vectors, readout);
        let points = self.points(&compression, vectors);
        let count = self.cluster_count().max(held.cluster_count());
        let penalty = SHRINKAGE * readout.shrinkage_factor();
        let ridge = Ridge::fit(&points, &self.clusters, count, penalty)?;
        Ok(ridge.losses(&held.points(&compression, held.vectors(readout)), &held.clusters))
    }

    pub fn gradient(&self, readout: &Readout) -> Result<Gradient> {
        let (vectors, paths) = (self.vectors(readout), readout.paths());
        let compression = self.compression(&vectors, readout);
        let points = self.points(&compression, vectors.clone());
        let penalty = SHRINKAGE * readout.shrinkage_factor();
        let (loss, of_points, of_penalty) =
            Ridge::fit(&points, &self.clusters, self.cluster_count(), penalty)?.left_out();
        // The standardisation takes out of the gradient what would only move or scale a path.
        let along = |note: usize, path: usize| of_points.row(note)[path] * points.row(note)[path];
        let scalings = Matrix::from_fn(points.rows(), paths, along).column_means();
        let (moves, curves) = (of_points.column_means(), curves(readout.slopes()));
        let (mut of_readout, mut of_sums) = (vec![0.0; 2 * paths + 1], Vec::new());
        for (note, gathered) in self.notes.iter().enumerate() {
            let back = |path: usize| {
                let (value, point) = (vectors.row(note)[path], points.row(note)[path]);
                let of_logarithm =
                    (of_points.row(note)[path] - moves[path] - point * scalings[path])
                        / compression.deviation[path];
                let of_value = of_logarithm / (value + compression.knee[path]);
                let (by_slope, by_sums) = gathered.derivatives(path, &curves[path], value);
                of_readout[path] += of_value * by_slope;
                of_readout[paths + path] -= of_value * value;
                by_sums.map(|by_sum| of_value * by_sum)
            };
            of_sums.push(Vec::from_iter((0..paths).map(back)));
        }
        let bend = 1.0 - readout.values[2 * paths].tanh().powi(2);
        of_readout[2 * paths] = of_penalty * penalty * MOST_SHRINKING * bend;
        Ok(Gradient { loss, of_readout, of_sums })
    }

    pub fn vectors(&self, readout: &Readout) -> Matrix {
        let curves = curves(readout.slopes());
        let values = self.notes.iter().flat_map(|note| note.pooled(&curves));
        Matrix::from_rows(values.collect(), curves.len())
    }

    fn compression(&self, vectors: &Matrix, readout: &Readout) -> Compression {
        let knee = self.knee.iter().zip(readout.knee_factors()).map(|(knee, by)| knee * by);
        Compression::with_knee(vectors, knee.collect())
    }

    fn points(&self, compression: &Compression, vectors: Matrix) -> Matrix {
        let tuned = compression.applied(vectors);
        let rows = tuned.each_row().zip(self.fixed.each_row());
        let values = rows.flat_map(|(tuned, fixed)| tuned.iter().chain(fixed)).copied().collect();
        Matrix::from_rows(values, tuned.columns() + self.fixed.columns())
    }

    fn cluster_count(&self) -> usize {
        self.clusters.iter().max().map_or(0, |last| last + 1)
    }
}
