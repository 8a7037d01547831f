//! The LMNN loss and its gradient on the CPU.
//!
//! Once the active triplets are known, the loss is a constant plus ½·Σ weight·‖x − z‖² over pairs
//! of an anchor x and a point z. Each task takes a few anchors, so that their products with all
//! points stay in its cache from the matrix product to the weights.

use super::Triplets;
use crate::similarity::Matrix;
use crate::similarity::matrix::add_scaled;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use std::ops::Range;

const ANCHORS: usize = 64;
/// Fixed, so that sums are taken in one order whatever the number of threads.
const TASKS: usize = 16;
/// A matrix product does about this many times more in a second than a loop over pairs.
const DENSE_GAIN: usize = 10;
/// The points that are tested for impostors at once.
const LANES: usize = 32;

/// ½·pull + ½·push, and its gradient with respect to the points.
pub(super) fn loss(triplets: &Triplets, points: &Matrix) -> (f64, Matrix) {
    let (count, norms) = (points.rows(), points.squared_norms());
    let clusters = Vec::from_iter(triplets.clusters.iter().map(|&cluster| cluster as u32));
    let share = count.div_ceil(TASKS).next_multiple_of(ANCHORS).max(ANCHORS);
    let task = |task: usize| {
        let anchors = task * share..count.min((task + 1) * share);
        pulp::Arch::new().dispatch(Part {
            triplets,
            points,
            norms: &norms,
            clusters: &clusters,
            anchors,
        })
    };
    let parts: Vec<_> =
        (0..count.div_ceil(share)).into_par_iter().with_max_len(1).map(task).collect();
    let (mut total, mut gradient) = (0.0, Matrix::zeros(count, points.columns()));
    for (loss, part) in parts {
        total += loss;
        add_scaled(gradient.values_mut(), 1.0, part.values());
    }
    (total / 2.0, gradient)
}

/// One task's anchors. Its loops are compiled for each set of vector instructions.
struct Part<'a> {
    triplets: &'a Triplets,
    points: &'a Matrix,
    norms: &'a [f32],
    clusters: &'a [u32],
    anchors: Range<usize>,
}

/// The points that have a weight, for one anchor after another.
#[derive(Default)]
struct Pairs {
    points: Vec<u32>,
    weights: Vec<f32>,
    /// Where each anchor's pairs end.
    ends: Vec<usize>,
}

impl Pairs {
    fn each_anchor(&self) -> impl Iterator<Item = impl Iterator<Item = (usize, f32)>> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| {
            (start..end).map(|at| (self.points[at] as usize, self.weights[at]))
        })
    }
}

impl pulp::WithSimd for Part<'_> {
    type Output = (f64, Matrix);

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> (f64, Matrix) {
        let (count, rank) = (self.points.rows(), self.points.columns());
        let (mut total, mut gradient) = (0.0, Matrix::zeros(count, rank));
        let (mut buffer, mut far) = (vec![0.0; ANCHORS * count], Vec::new());
        let (mut pairs, mut degrees) = (Pairs::default(), vec![0.0; count]);
        for first in self.anchors.clone().step_by(ANCHORS) {
            let rows = ANCHORS.min(self.anchors.end - first);
            let (anchors, all) = (self.points.view().subrows(first, rows), self.points.view());
            let block = &mut buffer[..rows * count];
            multiply(block, Accum::Replace, anchors, all.transpose(), -2.0);
            pairs.points.clear();
            pairs.weights.clear();
            pairs.ends.clear();
            for (anchor, row) in (first..).zip(block.chunks_exact(count)) {
                total += self.weigh(anchor, row, &mut far, &mut pairs);
            }
            // A pair adds weight·(x − z) to x and the opposite to z. The terms of each point in
            // itself are summed as its degree, and added at the end.
            let is_dense = pairs.points.len() * DENSE_GAIN > block.len();
            if is_dense {
                block.fill(0.0);
            }
            let mut sum = vec![0.0; rank];
            for (at, others) in pairs.each_anchor().enumerate() {
                let mut degree = 0.0;
                sum.fill(0.0);
                for (other, weight) in others {
                    degree += weight;
                    degrees[other] += weight;
                    if is_dense {
                        block[at * count + other] += weight;
                    } else {
                        add_scaled(&mut sum, -weight, self.points.row(other));
                        add_scaled(gradient.row_mut(other), -weight, self.points.row(first + at));
                    }
                }
                degrees[first + at] += degree;
                add_scaled(gradient.row_mut(first + at), 1.0, &sum);
            }
            if is_dense {
                let weights = MatRef::from_row_major_slice(block, rows, count);
                multiply(gradient.values_mut(), Accum::Add, weights.transpose(), anchors, -1.0);
                let of_anchors = &mut gradient.values_mut()[first * rank..][..rows * rank];
                multiply(of_anchors, Accum::Add, weights, all, -1.0);
            }
        }
        for (point, degree) in degrees.into_iter().enumerate() {
            add_scaled(gradient.row_mut(point), degree, self.points.row(point));
        }
        (total, gradient)
    }
}

impl Part<'_> {
    /// From one anchor's −2·x·z, adds its pairs and returns its pull + push.
    #[inline(always)]
    fn weigh(&self, anchor: usize, row: &[f32], far: &mut Vec<f32>, pairs: &mut Pairs) -> f64 {
        // Distances less ‖x‖², which cancels in the push.
        let distance = |point: usize| row[point] + self.norms[point];
        let targets = &self.triplets.targets[anchor];
        let reach = 1.0 + targets.iter().map(|&it| distance(it)).fold(f32::NEG_INFINITY, f32::max);
        let (own, start) = (self.clusters[anchor], pairs.points.len());
        let impostors = |products: &[f32], norms: &[f32], clusters: &[u32]| {
            let points = products.iter().zip(norms).zip(clusters).enumerate();
            points.fold(0, |mask: u32, (lane, ((product, norm), cluster))| {
                mask | u32::from((product + norm < reach) & (*cluster != own)) << lane
            })
        };
        let (products, last_products) = row.as_chunks::<LANES>();
        let (norms, last_norms) = self.norms.as_chunks::<LANES>();
        let (clusters, last_clusters) = self.clusters.as_chunks::<LANES>();
        far.clear();
        for chunk in 0..=products.len() {
            let mut mask = match chunk < products.len() {
                true => impostors(&products[chunk], &norms[chunk], &clusters[chunk]),
                false => impostors(last_products, last_norms, last_clusters),
            };
            while mask != 0 {
                let point = chunk * LANES + mask.trailing_zeros() as usize;
                pairs.points.push(point as u32);
                far.push(distance(point));
                mask &= mask - 1;
            }
        }
        // Whole vectors, filled out with points that are out of reach.
        let found = far.len();
        far.resize(found.next_multiple_of(8), f32::MAX);
        pairs.weights.resize(start + far.len(), 0.0);
        let (mut total, mut pulls) = (0.0, Vec::with_capacity(targets.len()));
        for near in targets.iter().map(|&target| distance(target)) {
            let (mut excesses, mut counts) = ([0.0; 8], [0.0; 8]);
            let pushes = pairs.weights[start..].as_chunks_mut::<8>().0;
            for (far, pushes) in far.as_chunks::<8>().0.iter().zip(pushes) {
                for lane in 0..8 {
                    let excess = 1.0 + near - far[lane];
                    let (excess, count) = if excess > 0.0 { (excess, 1.0) } else { (0.0, 0.0) };
                    excesses[lane] += excess;
                    counts[lane] += count;
                    pushes[lane] -= count;
                }
            }
            total += f64::from(near + self.norms[anchor]) + f64::from(excesses.iter().sum::<f32>());
            pulls.push(1.0 + counts.iter().sum::<f32>());
        }
        pairs.weights.truncate(start + found);
        pairs.weights.extend(pulls);
        pairs.points.extend(targets.iter().map(|&target| target as u32));
        pairs.ends.push(pairs.points.len());
        total
    }
}

/// Writes or adds `factor · left · right` to rows stored one after another, on this thread.
fn multiply(
    rows: &mut [f32],
    mode: Accum,
    left: MatRef<'_, f32>,
    right: MatRef<'_, f32>,
    factor: f32,
) {
    let result = MatMut::from_row_major_slice_mut(rows, left.nrows(), right.ncols());
    matmul(result, mode, left, right, factor, Par::Seq);
}
