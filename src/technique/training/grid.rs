//! Choosing C, γ and the threshold on players that the SVM has not seen.

use crate::technique::svm::{Costs, Matrix, Solver};
use rayon::prelude::*;

/// Rising, so that each solution starts from the one before.
const COSTS: [f64; 6] = [0.125, 0.5, 2.0, 8.0, 32.0, 128.0];
/// For features whose variances add up to 1.
const GAMMAS: [f64; 5] = [0.125, 0.25, 0.5, 1.0, 2.0];
/// With the test fold set aside, four make the paper's split of 6:2:2.
pub const FOLDS: usize = 4;

/// A frame that takes part in the search.
#[derive(Clone, Copy)]
pub struct Point {
    pub positive: bool,
    pub fold: usize,
    /// How many of the recordings' frames it stands for.
    pub weight: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub cost: f64,
    pub gamma: f64,
    pub threshold: f64,
    pub f_measure: Option<f64>,
}

impl Choice {
    /// For the first, rough machine, and for data too scarce to validate on.
    pub const USUAL: Self = Self { cost: 4.0, gamma: 0.7, threshold: 0.0, f_measure: None };
}

/// The point of the grid with the best F-measure over all validation folds together.
pub fn search(features: &Matrix, points: &[Point]) -> Choice {
    let distances = features.distances_to(features);
    let folds: Vec<Fold> = (0..FOLDS).filter_map(|fold| Fold::new(points, fold)).collect();
    let held_out: Vec<Point> =
        folds.iter().flat_map(|fold| &fold.held_out).map(|&at| points[at]).collect();
    let (mut best, mut best_merit) = (Choice::USUAL, -1.0);
    if !held_out.iter().any(|point| point.positive) {
        return best;
    }
    for gamma in GAMMAS {
        let kernel = distances.clone().into_kernel(gamma);
        let decisions: Vec<_> = folds.par_iter().map(|fold| fold.decisions(&kernel)).collect();
        for (index, cost) in COSTS.into_iter().enumerate() {
            let decisions: Vec<f64> =
                decisions.iter().flat_map(|fold| &fold[index]).copied().collect();
            // From 0 outward, so that a tie leaves the threshold in the middle of the margin.
            for threshold in (0..=6).flat_map(|step| [0.1, -0.1].map(|size| size * f64::from(step)))
            {
                let at = |offset: f64| f_measure(&held_out, &decisions, threshold + offset);
                // The neighbours count too, since a lone peak is luck.
                let merit: f64 = [-0.2, -0.1, 0.0, 0.1, 0.2].map(at).iter().sum();
                if merit > best_merit {
                    best = Choice { cost, gamma, threshold, f_measure: Some(at(0.0)) };
                    best_merit = merit;
                }
            }
        }
    }
    best
}

fn f_measure(points: &[Point], decisions: &[f64], threshold: f64) -> f64 {
    let (mut hits, mut errors) = (0.0, 0.0);
    for (point, &decision) in points.iter().zip(decisions) {
        match (point.positive, decision > threshold) {
            (true, true) => hits += point.weight,
            (false, false) => {}
            _ => errors += point.weight,
        }
    }
    2.0 * hits / (2.0 * hits + errors)
}

struct Fold {
    held_out: Vec<usize>,
    training: Vec<usize>,
    /// The classes of the training points.
    positive: Vec<bool>,
}

impl Fold {
    /// `None` if nothing is held out, or the rest lacks a class.
    fn new(points: &[Point], fold: usize) -> Option<Self> {
        let (held_out, training): (Vec<usize>, Vec<usize>) =
            (0..points.len()).partition(|&index| points[index].fold == fold);
        let positive: Vec<bool> = training.iter().map(|&index| points[index].positive).collect();
        let usable = !held_out.is_empty() && positive.contains(&true) && positive.contains(&false);
        usable.then_some(Self { held_out, training, positive })
    }

    /// The decision values of the held-out points, for each cost.
    fn decisions(&self, kernel: &Matrix) -> [Vec<f64>; COSTS.len()] {
        let mut within = Matrix::empty(self.training.len());
        for row in self.training.iter().map(|&index| kernel.row(index)) {
            within.values.extend(self.training.iter().map(|&column| row[column]));
        }
        let mut solver = Solver::new(&within, &self.positive);
        COSTS.map(|cost| {
            let bias = solver.solve(Costs::balanced(cost, &self.positive));
            let support: Vec<_> =
                solver.support().map(|(at, weight)| (self.training[at], weight)).collect();
            let decide = |&index: &usize| {
                let row = kernel.row(index);
                support.iter().map(|&(at, weight)| weight * f64::from(row[at])).sum::<f64>() + bias
            };
            self.held_out.iter().map(decide).collect()
        })
    }
}
