//! Finds a frame of the scalogram that has a given first order, by Levenberg–Marquardt.
//!
//! The frame is a sum of spectral lines, one to a band. The unknowns are the square roots of their
//! heights, which keeps the heights positive.

use crate::scattering::FirstOrder;
use crate::wavelets::Complex;
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::{Accum, Mat, MatRef, Par, Side};

const MAX_STEPS: usize = 30;
const MAX_RETRIES: usize = 5;
/// A step that lowers the misfit by less than this share is the last.
const STALL: f64 = 0.005;
/// The squared relative misfit that counts as exact.
const EXACT: f64 = 1e-7;

/// A run of weights, and the index of the first.
type Run<T> = (usize, Vec<T>);

pub(in crate::synthesis) struct FrameModel {
    /// For each band, how much it takes from each line.
    lines: Vec<Run<f64>>,
    /// Each filter across the bands, as it acts on the lines.
    filters: Vec<Run<Complex>>,
    paths: Vec<Vec<(usize, f64)>>,
}

#[derive(Clone)]
pub(in crate::synthesis) struct Fit {
    pub roots: Vec<f64>,
    /// The squared misfit, relative to the frame wanted.
    pub misfit: f64,
}

impl Fit {
    pub fn is_exact(&self) -> bool {
        self.misfit < EXACT
    }
}

/// A guess with what follows from it.
struct Trial {
    fit: Fit,
    filtered: Vec<Complex>,
    residuals: Vec<f64>,
}

impl FrameModel {
    pub fn new(FirstOrder { bands, filters, paths }: FirstOrder) -> Self {
        let line = |&(centre, sigma): &(f64, f64)| {
            let first = bands.partition_point(|other| other.0 < centre - 3.0 * sigma);
            let near = bands[first..].iter().take_while(|other| other.0 <= centre + 3.0 * sigma);
            let shape: Vec<f64> =
                near.map(|other| (-((other.0 - centre) / sigma).powi(2)).exp()).collect();
            let total: f64 = shape.iter().sum();
            (first, shape.iter().map(|weight| weight / total).collect())
        };
        let lines: Vec<Run<f64>> = bands.iter().map(line).collect();
        let on_lines = |(first, taps): Run<Complex>| {
            let mut dense = vec![Complex::default(); bands.len()];
            for (tap, (start, shape)) in taps.iter().zip(&lines[first..]) {
                dense[*start..]
                    .iter_mut()
                    .zip(shape)
                    .for_each(|(sum, weight)| *sum += tap * weight);
            }
            let used = |tap: &Complex| tap.norm_sqr() > 0.0;
            dense.truncate(dense.iter().rposition(used).map_or(0, |last| last + 1));
            let start = dense.iter().position(used).unwrap_or(0);
            (start, dense.split_off(start))
        };
        Self { filters: filters.into_iter().map(on_lines).collect(), lines, paths }
    }

    pub fn paths(&self) -> usize {
        self.paths.len()
    }

    /// Roughly the multiplications that one [`FrameModel::fit`] takes.
    pub fn cost(&self) -> f64 {
        let (paths, lines) = (self.paths.len() as f64, self.lines.len() as f64);
        paths * lines * paths.min(lines) * MAX_STEPS as f64 / 2.0
    }

    /// The level of each band.
    pub fn levels(&self, roots: &[f64]) -> Vec<f64> {
        let level = |(first, shape): &Run<f64>| {
            shape.iter().zip(&roots[*first..]).map(|(weight, root)| weight * root * root).sum()
        };
        self.lines.iter().map(level).collect()
    }

    /// Descends from a guess, whose overall level does not matter, to the nearest minimum.
    pub fn fit(&self, mut roots: Vec<f64>, wanted: &[f64], weights: &[f64]) -> Fit {
        let norm = wanted.iter().zip(weights).map(|(a, b)| (a * b).powi(2)).sum::<f64>().sqrt();
        if norm == 0.0 {
            return Fit { roots: vec![0.0; roots.len()], misfit: 0.0 };
        }
        let weights: Vec<f64> = weights.iter().map(|weight| weight / norm).collect();
        let size = self.try_roots(roots.clone(), &vec![0.0; wanted.len()], &weights).fit.misfit;
        roots.iter_mut().for_each(|root| *root /= size.max(f64::MIN_POSITIVE).powf(0.25));
        let (mut best, mut damping) = (self.try_roots(roots, wanted, &weights), 1e-2);
        for step in 0..MAX_STEPS {
            let Some(better) = self.improve(&best, wanted, &weights, &mut damping) else { break };
            let stalled = step > 4 && better.fit.misfit > (1.0 - STALL) * best.fit.misfit;
            best = better;
            if stalled || best.fit.is_exact() {
                break;
            }
        }
        best.fit
    }

    fn try_roots(&self, roots: Vec<f64>, wanted: &[f64], weights: &[f64]) -> Trial {
        let filter = |(first, taps): &Run<Complex>| {
            taps.iter().zip(&roots[*first..]).map(|(tap, root)| tap * (root * root)).sum()
        };
        let filtered: Vec<Complex> = self.filters.iter().map(filter).collect();
        let moduli: Vec<f64> = filtered.iter().map(|value| value.norm_sqr().sqrt()).collect();
        let residual = |path: usize| {
            let found: f64 = self.paths[path].iter().map(|&(at, share)| share * moduli[at]).sum();
            weights[path] * (found - wanted[path])
        };
        let residuals: Vec<f64> = (0..self.paths.len()).map(residual).collect();
        let misfit = residuals.iter().map(|residual| residual * residual).sum();
        Trial { fit: Fit { roots, misfit }, filtered, residuals }
    }

    /// Each residual's derivative by each root, row after row.
    fn jacobian(&self, at: &Trial, weights: &[f64]) -> Vec<f64> {
        let slope = |((first, taps), value): (&Run<Complex>, &Complex)| {
            let phase = value.conj() * (2.0 / value.norm_sqr().sqrt().max(f64::MIN_POSITIVE));
            taps.iter()
                .zip(&at.fit.roots[*first..])
                .map(|(tap, root)| (phase * tap).re * root)
                .collect()
        };
        let slopes: Vec<Vec<f64>> = self.filters.iter().zip(&at.filtered).map(slope).collect();
        let mut jacobian = vec![0.0; self.paths.len() * self.lines.len()];
        for ((row, terms), weight) in
            jacobian.chunks_mut(self.lines.len()).zip(&self.paths).zip(weights)
        {
            for &(filter, share) in terms {
                let entries = row[self.filters[filter].0..].iter_mut().zip(&slopes[filter]);
                entries.for_each(|(entry, slope)| *entry += weight * share * slope);
            }
        }
        jacobian
    }

    /// One damped Gauss–Newton step, solved in whichever space is smaller.
    fn improve(
        &self,
        from: &Trial,
        wanted: &[f64],
        weights: &[f64],
        damping: &mut f64,
    ) -> Option<Trial> {
        let (paths, lines) = (self.paths.len(), self.lines.len());
        let jacobian = self.jacobian(from, weights);
        let jacobian = MatRef::from_row_major_slice(&jacobian, paths, lines);
        let residuals = MatRef::from_column_major_slice(&from.residuals, paths, 1);
        let wide = if paths < lines { jacobian } else { jacobian.transpose() };
        let gram = product(wide, wide.transpose());
        let typical = (0..gram.nrows()).map(|at| gram[(at, at)]).sum::<f64>() / gram.nrows() as f64;
        for _ in 0..MAX_RETRIES {
            let ridge = *damping * typical;
            let step = match paths < lines {
                true => product(
                    jacobian.transpose(),
                    solve(&gram, ridge, residuals.to_owned())?.as_ref(),
                ),
                false => solve(&gram, ridge, product(jacobian.transpose(), residuals))?,
            };
            let roots = from.fit.roots.iter().enumerate().map(|(at, root)| root - step[(at, 0)]);
            let trial = self.try_roots(roots.collect(), wanted, weights);
            if trial.fit.misfit < from.fit.misfit {
                *damping = (*damping / 4.0).max(1e-9);
                return Some(trial);
            }
            *damping *= 5.0;
        }
        None
    }
}

fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(&mut product, Accum::Replace, left, right, 1.0, Par::Seq);
    product
}

fn solve(gram: &Mat<f64>, ridge: f64, right: Mat<f64>) -> Option<Mat<f64>> {
    let mut damped = gram.clone();
    (0..gram.nrows()).for_each(|at| damped[(at, at)] += ridge);
    Some(damped.llt(Side::Lower).ok()?.solve(right))
}
