//! A binary support vector machine with a Gaussian kernel and a cost for each class.

mod solver;

use rayon::prelude::*;
pub(super) use solver::{Costs, Solver};

/// Rows of equal length, stored one after another.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Matrix {
    pub values: Vec<f32>,
    /// Never 0.
    pub width: usize,
}

impl Matrix {
    pub fn empty(width: usize) -> Self {
        Self { values: Vec::new(), width }
    }

    pub fn row(&self, index: usize) -> &[f32] {
        &self.values[index * self.width..][..self.width]
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f32> {
        self.values.chunks_exact(self.width)
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let values = rows.iter().flat_map(|&row| self.row(row)).copied().collect();
        Self { values, width: self.width }
    }

    /// The squared distance from each row of this matrix to each row of another.
    pub fn distances_to(&self, other: &Self) -> Self {
        // Rows are taken in groups so that the other matrix crosses the cache once per group.
        const GROUP: usize = 16;
        let width = other.rows().len();
        let mut values = vec![0.0; self.rows().len() * width];
        let groups = self.values.par_chunks(GROUP * self.width);
        values.par_chunks_mut(GROUP * width).zip(groups).for_each(|(distances, group)| {
            pulp::Arch::new().dispatch(Distances { group, other, distances });
        });
        Self { values, width }
    }

    /// Turns squared distances into values of the Gaussian kernel.
    pub fn into_kernel(mut self, gamma: f64) -> Self {
        self.values.iter_mut().for_each(|value| *value = gaussian(*value, gamma));
        self
    }
}

/// The distances from a few rows to a matrix, compiled for each set of vector instructions.
struct Distances<'a> {
    group: &'a [f32],
    other: &'a Matrix,
    distances: &'a mut [f32],
}

impl pulp::WithSimd for Distances<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) {
        let columns = self.other.rows().len();
        for (column, far) in self.other.rows().enumerate() {
            for (row, near) in self.group.chunks_exact(far.len()).enumerate() {
                self.distances[row * columns + column] = squared_distance(simd, near, far);
            }
        }
    }
}

fn gaussian(squared_distance: f32, gamma: f64) -> f32 {
    // The limit keeps denormal numbers, which are slow, out of the solver.
    (-gamma as f32 * squared_distance).max(-60.0).exp()
}

#[inline(always)]
fn squared_distance<S: pulp::Simd>(simd: S, first: &[f32], second: &[f32]) -> f32 {
    let (first_lanes, first_rest) = S::as_simd_f32s(first);
    let (second_lanes, second_rest) = S::as_simd_f32s(second);
    let rest =
        simd.sub_f32s(simd.partial_load_f32s(first_rest), simd.partial_load_f32s(second_rest));
    let mut sums = simd.mul_f32s(rest, rest);
    for (&a, &b) in first_lanes.iter().zip(second_lanes) {
        let difference = simd.sub_f32s(a, b);
        sums = simd.mul_add_e_f32s(difference, difference, sums);
    }
    simd.reduce_sum_f32s(sums)
}

/// A trained machine: the decision value of x is Σ weight · exp(−γ‖x − vector‖²) + bias.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Svm {
    pub vectors: Matrix,
    pub weights: Vec<f32>,
    pub bias: f64,
    pub gamma: f64,
}

impl Svm {
    /// Both classes must be present.
    pub fn fit(points: &Matrix, positive: &[bool], costs: Costs, gamma: f64) -> Self {
        let kernel = points.distances_to(points).into_kernel(gamma);
        let mut solver = Solver::new(&kernel, positive);
        let bias = solver.solve(costs);
        Self::of_solution(points, &solver, bias, gamma)
    }

    fn of_solution(points: &Matrix, solver: &Solver, bias: f64, gamma: f64) -> Self {
        let support = solver.support().map(|(index, weight)| (index, weight as f32));
        let (support, weights): (Vec<_>, Vec<_>) = support.unzip();
        Self { vectors: points.select(&support), weights, bias, gamma }
    }

    /// One decision value per row, above 0 for the positive class.
    pub fn decide(&self, points: &Matrix) -> Vec<f64> {
        let decide = |distances: &[f32]| {
            let kernel = distances.iter().map(|&distance| gaussian(distance, self.gamma));
            kernel.zip(&self.weights).map(|(k, w)| f64::from(k * w)).sum::<f64>() + self.bias
        };
        points.distances_to(&self.vectors).rows().map(decide).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written by `tests/fixtures/technique/svm_case.py`.
    #[derive(serde::Deserialize)]
    struct Case {
        points: Vec<Vec<f32>>,
        positive: Vec<bool>,
        queries: Vec<Vec<f32>>,
        fits: Vec<Fit>,
    }

    #[derive(serde::Deserialize)]
    struct Fit {
        cost: f64,
        gamma: f64,
        decisions: Vec<f64>,
    }

    fn case() -> Case {
        serde_json::from_str(include_str!("../../../tests/fixtures/technique/svm_case.json"))
            .unwrap()
    }

    fn matrix(rows: &[Vec<f32>]) -> Matrix {
        Matrix { values: rows.concat(), width: rows[0].len() }
    }

    fn largest_difference(ours: &[f64], theirs: &[f64]) -> f64 {
        assert_eq!(ours.len(), theirs.len());
        ours.iter().zip(theirs).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn decision_values_agree_with_scikit_learn() {
        let case = case();
        for fit in &case.fits {
            let costs = Costs::balanced(fit.cost, &case.positive);
            let svm = Svm::fit(&matrix(&case.points), &case.positive, costs, fit.gamma);
            let error = largest_difference(&svm.decide(&matrix(&case.queries)), &fit.decisions);
            eprintln!("C = {}, gamma = {}: largest difference {error:.1e}", fit.cost, fit.gamma);
            assert!(error < 3e-3);
        }
    }

    /// With every weight at its bound, any bias from about −1 to 1 is optimal.
    #[test]
    fn a_tiny_cost_favours_neither_class() {
        let case = case();
        let costs = Costs::balanced(0.01, &case.positive);
        let svm = Svm::fit(&matrix(&case.points), &case.positive, costs, 0.03);
        assert!(svm.bias.abs() < 0.1, "{}", svm.bias);
    }

    #[test]
    fn starting_from_a_lower_cost_gives_the_same_machine() {
        let case = case();
        let (points, fit) = (matrix(&case.points), &case.fits[1]);
        let kernel = points.distances_to(&points).into_kernel(fit.gamma);
        let mut solver = Solver::new(&kernel, &case.positive);
        solver.solve(Costs::balanced(fit.cost / 8.0, &case.positive));
        let bias = solver.solve(Costs::balanced(fit.cost, &case.positive));
        let svm = Svm::of_solution(&points, &solver, bias, fit.gamma);
        assert!(largest_difference(&svm.decide(&matrix(&case.queries)), &fit.decisions) < 3e-3);
    }
}
