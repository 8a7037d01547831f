//! Spectral seriation: sort by the Laplacian's smallest non-trivial eigenvector.

use super::divergences::Divergences;
use crate::{Error, Result};
use faer::{Mat, Side};

pub(super) fn order(divergences: &Divergences) -> Result<Vec<usize>> {
    order_group(divergences, (0..divergences.count()).collect())
}

/// Where a gap sets some items apart, as it does silence, the Fiedler vector only tells the two
/// sides from each other. So such groups are ordered by themselves and then chained.
fn order_group(divergences: &Divergences, items: Vec<usize>) -> Result<Vec<usize>> {
    if items.len() < 3 {
        return Ok(items);
    }
    let (reached, mean) = (grow_tree(divergences, &items), mean_divergence(divergences, &items));
    let widest = reached.iter().fold(0.0, |widest, &(_, gap)| gap.max(widest));
    if widest == 0.0 {
        return Ok(items);
    }
    if widest <= mean {
        // The narrowest kernel that leaves the graph well connected follows a curved morph best.
        return sort(divergences, &items, widest);
    }
    let groups = reached.chunk_by(|_, &(_, gap)| gap <= mean);
    let paths = groups.map(|group| order_group(divergences, group.iter().map(|at| at.0).collect()));
    Ok(chain(divergences, paths.collect::<Result<_>>()?))
}

/// The normalised Laplacian is used, as the plain one's vector clings to the loneliest item.
fn sort(divergences: &Divergences, items: &[usize], width: f64) -> Result<Vec<usize>> {
    let count = items.len();
    let similarity = |row: usize, column: usize| {
        // The cap keeps denormal numbers, which are slow, out of the eigensolver.
        (-(divergences.between(items[column], items[row]) / width).min(60.0)).exp()
    };
    let mut laplacian = Mat::from_fn(count, count, similarity);
    let scales: Vec<f64> =
        laplacian.col_iter().map(|column| column.iter().sum::<f64>().sqrt().recip()).collect();
    for (index, column) in laplacian.col_iter_mut().enumerate() {
        for (row, value) in column.iter_mut().enumerate() {
            *value = f64::from(row == index) - *value * scales[row] * scales[index];
        }
    }
    let eigen = laplacian.self_adjoint_eigen(Side::Lower).map_err(|_| {
        Error::Signal("the Fiedler vector was not found; try the tsp method".into())
    })?;
    let position = |place: usize| eigen.U()[(place, 1)] * scales[place];
    let mut places: Vec<usize> = (0..count).collect();
    places.sort_by(|&one, &other| position(one).total_cmp(&position(other)));
    Ok(places.into_iter().map(|place| items[place]).collect())
}

fn mean_divergence(divergences: &Divergences, items: &[usize]) -> f64 {
    let from = |&one: &usize| items.iter().map(move |&other| divergences.between(one, other));
    items.iter().flat_map(from).sum::<f64>() / (items.len() * (items.len() - 1)) as f64
}

/// The items as Prim's algorithm reaches them, each with the length of the edge that did. It
/// takes a long edge only when it has exhausted a group, so groups are runs of this list.
fn grow_tree(divergences: &Divergences, items: &[usize]) -> Vec<(usize, f64)> {
    let mut tree: Vec<_> = items.iter().map(|&item| (item, f64::INFINITY)).collect();
    tree[0].1 = 0.0;
    for size in 1..tree.len() {
        let newest = tree[size - 1].0;
        for (item, gap) in &mut tree[size..] {
            *gap = gap.min(divergences.between(newest, *item));
        }
        let nearest =
            (size..tree.len()).min_by(|&one, &other| tree[one].1.total_cmp(&tree[other].1));
        tree.swap(size, nearest.unwrap_or(size));
    }
    tree
}

/// From the longest path, adds whichever other comes nearest to either end, either way round.
fn chain(divergences: &Divergences, mut paths: Vec<Vec<usize>>) -> Vec<usize> {
    paths.sort_by_key(Vec::len);
    let mut whole = paths.pop().unwrap_or_default();
    let end = |path: &[usize], last: bool| path[if last { path.len() - 1 } else { 0 }];
    loop {
        let ways = [(true, false), (true, true), (false, false), (false, true)];
        let joins = (0..paths.len()).flat_map(|index| ways.map(|way| (index, way)));
        let gap = |&(index, (own_last, its_last)): &(usize, (bool, bool))| {
            divergences.between(end(&whole, own_last), end(&paths[index], its_last))
        };
        let nearest = joins.min_by(|one, other| gap(one).total_cmp(&gap(other)));
        let Some((index, (own_last, its_last))) = nearest else { return whole };
        let mut path = paths.swap_remove(index);
        if !own_last {
            whole.reverse();
        }
        if its_last {
            path.reverse();
        }
        whole.extend(path);
    }
}
