//! Spectral seriation: sort by the Laplacian's smallest non-trivial eigenvector.

use super::divergences::Divergences;
use crate::{Error, Result};
use faer::{Mat, Side};

/// Orders three items or more.
pub(super) fn order(divergences: &Divergences) -> Result<Vec<usize>> {
    let count = divergences.count();
    let mut order: Vec<usize> = (0..count).collect();
    // The narrowest kernel that leaves the graph well connected follows a curved morph best.
    let width = widest_gap(divergences);
    if width == 0.0 {
        return Ok(order);
    }
    // The cap keeps denormal numbers, which are slow, out of the eigensolver.
    let similarity = |row, column| (-(divergences.between(row, column) / width).min(60.0)).exp();
    let mut laplacian = Mat::from_fn(count, count, |row, column| -similarity(row, column));
    for item in 0..count {
        let degree: f64 = -laplacian.col(item).iter().sum::<f64>();
        laplacian[(item, item)] += degree;
    }
    let eigen = laplacian.self_adjoint_eigen(Side::Lower).map_err(|_| {
        Error::Signal("the Fiedler vector was not found; try the tsp method".into())
    })?;
    let fiedler = eigen.U().col(1);
    order.sort_by(|&one, &other| fiedler[one].total_cmp(&fiedler[other]));
    Ok(order)
}

/// The longest edge of the minimum spanning tree, by Prim's algorithm.
fn widest_gap(divergences: &Divergences) -> f64 {
    let mut outside: Vec<_> = (1..divergences.count()).map(|item| (item, f64::INFINITY)).collect();
    let (mut newest, mut widest) = (0, 0.0_f64);
    loop {
        for (item, gap) in &mut outside {
            *gap = gap.min(divergences.between(newest, *item));
        }
        let nearest = outside.iter().enumerate().min_by(|one, other| one.1.1.total_cmp(&other.1.1));
        let Some((place, &(item, gap))) = nearest else { return widest };
        outside.swap_remove(place);
        (newest, widest) = (item, widest.max(gap));
    }
}
