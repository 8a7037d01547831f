//! Arithmetic on signals. Sums run in a fixed order, so no result depends on the threads.

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use std::f32::consts::PI;

const LANES: usize = 16;
/// The samples that a thread takes at a time.
const CHUNK: usize = 1 << 15;

/// Over the length of the shorter.
pub(super) fn dot(left: &[f32], right: &[f32]) -> f64 {
    let length = left.len().min(right.len());
    let (left, right) = (&left[..length], &right[..length]);
    let part = |(left, right): (&[f32], &[f32])| Arch::new().dispatch(Dot(left, right));
    if length <= CHUNK {
        return part((left, right));
    }
    let parts: Vec<f64> = left.par_chunks(CHUNK).zip(right.par_chunks(CHUNK)).map(part).collect();
    parts.iter().sum()
}

/// Of two equally long slices, compiled for the widest vectors that the processor has.
struct Dot<'a>(&'a [f32], &'a [f32]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> f64 {
        let ((left, left_rest), (right, right_rest)) =
            (self.0.as_chunks::<LANES>(), self.1.as_chunks::<LANES>());
        let mut sums = [0.0; LANES];
        for (left, right) in left.iter().zip(right) {
            for lane in 0..LANES {
                sums[lane] += f64::from(left[lane]) * f64::from(right[lane]);
            }
        }
        let rest = left_rest.iter().zip(right_rest).map(|(&a, &b)| f64::from(a) * f64::from(b));
        sums.iter().sum::<f64>() + rest.sum::<f64>()
    }
}

pub(super) fn add_scaled(sum: &mut [f32], factor: f64, term: &[f32]) {
    let factor = factor as f32;
    let add = |(sum, term): (&mut [f32], &[f32])| {
        sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
    };
    match sum.len().min(term.len()) <= CHUNK {
        true => add((sum, term)),
        false => sum.par_chunks_mut(CHUNK).zip(term.par_chunks(CHUNK)).for_each(add),
    }
}

pub(super) fn scale(values: &mut [f32], factor: f64) {
    values.iter_mut().for_each(|value| *value = (f64::from(*value) * factor) as f32);
}

pub(super) fn difference(left: &[f32], right: &[f32]) -> Vec<f32> {
    left.iter().zip(right).map(|(left, right)| left - right).collect()
}

/// A Hann window with no zero at either end.
pub(super) fn hann(length: usize) -> Vec<f32> {
    (0..length).map(|at| (PI * (at as f32 + 0.5) / length as f32).sin().powi(2)).collect()
}

/// Under a Gaussian of this deviation, with zeros beyond the ends.
pub(super) fn blurred(values: &[f32], deviation: f64) -> Vec<f32> {
    let reach = (3.0 * deviation).round() as usize;
    if reach == 0 {
        return values.to_vec();
    }
    let tap = |at: usize| (-0.5 * (at.abs_diff(reach) as f64 / deviation).powi(2)).exp() as f32;
    let taps: Vec<f32> = (0..=2 * reach).map(tap).collect();
    let total: f32 = taps.iter().sum();
    let mean = |at: usize| {
        dot(&values[at.saturating_sub(reach)..], &taps[reach.saturating_sub(at)..]) as f32 / total
    };
    (0..values.len()).map(mean).collect()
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

    /// The same on the grid 0, 1, … of `count` points.
    pub fn on_steps(count: usize, position: f64) -> Self {
        let position = position.clamp(0.0, (count - 1) as f64);
        let below = position as usize;
        Self { below, above: (below + 1).min(count - 1), share: (position - below as f64) as f32 }
    }

    pub fn mix(&self, value_at: impl Fn(usize) -> f32) -> f32 {
        (1.0 - self.share) * value_at(self.below) + self.share * value_at(self.above)
    }
}
