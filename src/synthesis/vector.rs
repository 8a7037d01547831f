//! Arithmetic on signals. Sums run in a fixed order, so no result depends on the threads.

const LANES: usize = 8;

pub(super) fn dot(left: &[f32], right: &[f32]) -> f64 {
    let product = |(&a, &b): (&f32, &f32)| f64::from(a) * f64::from(b);
    let ((left, left_rest), (right, right_rest)) =
        (left.as_chunks::<LANES>(), right.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (left, right) in left.iter().zip(right) {
        sums.iter_mut().zip(left.iter().zip(right)).for_each(|(sum, pair)| *sum += product(pair));
    }
    sums.into_iter().chain(left_rest.iter().zip(right_rest).map(product)).sum()
}

pub(super) fn add_scaled(sum: &mut [f32], factor: f64, term: &[f32]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor as f32 * term);
}

pub(super) fn scale(values: &mut [f32], factor: f64) {
    values.iter_mut().for_each(|value| *value = (f64::from(*value) * factor) as f32);
}

pub(super) fn difference(left: &[f32], right: &[f32]) -> Vec<f32> {
    left.iter().zip(right).map(|(left, right)| left - right).collect()
}

/// A place between two points of a rising grid, for linear interpolation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Between {
    pub below: usize,
    pub above: usize,
    /// The weight of the point above.
    pub share: f32,
}

impl Between {
    /// Beyond either end, the end itself. The grid must not be empty.
    pub fn locate(grid: &[f64], position: f64) -> Self {
        let next = grid.partition_point(|&point| point <= position);
        let (below, above) = (next.saturating_sub(1), next.min(grid.len() - 1));
        let span = grid[above] - grid[below];
        let share = if span > 0.0 { ((position - grid[below]) / span) as f32 } else { 0.0 };
        Self { below, above, share }
    }

    pub fn mix(&self, value_at: impl Fn(usize) -> f32) -> f32 {
        (1.0 - self.share) * value_at(self.below) + self.share * value_at(self.above)
    }
}
