//! Exact nearest neighbours among points in memory, a block of queries at a time.

use super::Matrix;
use super::matrix::multiply_into;
use faer::Accum;
use rayon::prelude::*;

/// Queries whose distances to every point are held at once.
pub(super) const BLOCK: usize = 512;

/// The smallest few of the distances offered, nearest first. Ties go to the lower number.
#[derive(Clone, Debug)]
pub(super) struct Shortlist {
    capacity: usize,
    entries: Vec<(f32, usize)>,
}

impl Shortlist {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, entries: Vec::new() }
    }

    /// The distance above which an offer is sure to fail.
    pub fn bound(&self) -> f32 {
        let last = self.entries.get(self.capacity.wrapping_sub(1));
        last.map_or(f32::INFINITY, |entry| entry.0)
    }

    pub fn offer(&mut self, distance: f32, point: usize) {
        if distance <= self.bound() {
            let place = self.entries.partition_point(|entry| *entry < (distance, point));
            self.entries.insert(place, (distance, point));
            self.entries.truncate(self.capacity);
        }
    }

    pub fn into_entries(self) -> Vec<(f32, usize)> {
        self.entries
    }
}

/// For each query its `count` nearest points, among those that `allowed(query, point)` admits.
pub(super) fn nearest(
    queries: &Matrix,
    points: &Matrix,
    count: usize,
    allowed: &(dyn Fn(usize, usize) -> bool + Sync),
) -> Vec<Vec<usize>> {
    let norms = points.squared_norms();
    let mut products = vec![0.0; BLOCK.min(queries.rows()) * points.rows()];
    let mut found = Vec::with_capacity(queries.rows());
    for first in (0..queries.rows()).step_by(BLOCK) {
        let block = queries.view().subrows(first, BLOCK.min(queries.rows() - first));
        let products = &mut products[..block.nrows() * points.rows()];
        multiply_into(products, Accum::Replace, block, points.view().transpose(), -2.0);
        found.par_extend(products.par_chunks(points.rows()).enumerate().map(|(query, row)| {
            let mut list = Shortlist::new(count);
            for (point, (product, norm)) in row.iter().zip(&norms).enumerate() {
                // The query's own norm is the same for every point, so it is left out.
                if product + norm <= list.bound() && allowed(first + query, point) {
                    list.offer(product + norm, point);
                }
            }
            list.entries.iter().map(|entry| entry.1).collect()
        }));
    }
    found
}
