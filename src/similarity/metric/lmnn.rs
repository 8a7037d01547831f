//! Training on groups: where to start, how far to descend, and the notes held out to decide it.

use super::descent::Descent;
use super::start::Spread;
use super::{Method, Metric, MetricOptions, Rank, Targets, Triplets};
use crate::job::Task;
use crate::similarity::matrix::add_scaled;
use crate::similarity::neighbors::nearest;
use crate::similarity::{Matrix, numbered};
use crate::{Device, Error, Result};
use std::collections::{BTreeMap, HashSet};
use std::f32::consts::SQRT_2;
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128};

/// Over the number of notes, this is added to the covariance within clusters.
pub(in crate::similarity) const SHRINKAGE: f32 = 1.5;
/// What single precision needs even where nothing has to generalise.
const LEAST_SHRINKAGE: f32 = 1e-4;
/// The weight of ‖L‖² against the loss of one target neighbour, in units of the shrinkage.
const RIDGE: f32 = 5.0;
const FEWEST_HELD_OUT: usize = 10;

/// Distinct, centred points with their clusters.
pub(in crate::similarity) struct Examples {
    points: Matrix,
    /// Numbered from 0 with no gap.
    clusters: Vec<usize>,
    /// Points of one cluster that share a take are held out together.
    takes: Vec<usize>,
}

impl Examples {
    /// Copies of a note are dropped: they would be each other's only targets, and would sit on
    /// both sides of the validation split.
    pub fn new(points: &Matrix, clusters: &[usize], takes: &[usize]) -> Result<Self> {
        if points.rows() != clusters.len() {
            let (rows, labels) = (points.rows(), clusters.len());
            return Err(Error::Signal(format!("there are {rows} points and {labels} labels")));
        }
        if clusters.iter().all(|cluster| *cluster == clusters[0]) {
            return Err(Error::Signal("training needs notes in at least two clusters".into()));
        }
        let mut seen = HashSet::new();
        let content = |row: usize| (clusters[row], xxh3_128(bytemuck::cast_slice(points.row(row))));
        let rows = Vec::from_iter((0..points.rows()).filter(|&row| seen.insert(content(row))));
        Ok(Self::of_rows(points, clusters, takes, &rows))
    }

    fn of_rows(points: &Matrix, clusters: &[usize], takes: &[usize], rows: &[usize]) -> Self {
        Self {
            points: points.select(rows).centered(),
            clusters: numbered(&Vec::from_iter(rows.iter().map(|&row| clusters[row]))),
            takes: rows.iter().map(|&row| takes[row]).collect(),
        }
    }

    pub fn learn(&self, options: &MetricOptions, task: &Task) -> Result<Metric> {
        let rank = options.rank.rows(self.points.columns());
        let (mut steps, mut validation) = (options.max_steps, None);
        if let Some((held, kept)) = hold_out(&self.clusters, &self.takes, options) {
            task.count("validating", 0, steps)?;
            let part = Self::of_rows(&self.points, &self.clusters, &self.takes, &kept);
            let spread = part.spread(options)?;
            let score = |metric: &Matrix| {
                self.precision(&self.points.project(&spread.whiten(metric)), &held, &kept)
            };
            let best =
                part.descent(&spread, options, task.device())?.best_step(steps, &score, task)?;
            (steps, validation) = (best.0, Some(best.1));
        }
        task.count("training", 0, steps)?;
        let spread = self.spread(options)?;
        let (metric, steps) = match options.method {
            Method::Lmnn => self.descent(&spread, options, task.device())?.run(steps, task)?,
            _ => (spread.discriminants(rank)?, 0),
        };
        let mut values = spread.whiten(&metric).into_values();
        if options.rank != Rank::Auto {
            // Too few notes leave some of the rows that were asked for with nothing to measure.
            values.resize(rank * self.points.columns(), 0.0);
        }
        let rows = values.len() / self.points.columns();
        Ok(Metric {
            components: Matrix::new(values, rows, self.points.columns())?,
            steps,
            validation,
        })
    }

    fn spread(&self, options: &MetricOptions) -> Result<Spread> {
        let whole = if options.generalize { SHRINKAGE * options.shrinkage_factor } else { 0.0 };
        let wanted = whole / self.points.rows() as f32;
        Spread::new(&self.points, &self.clusters, wanted.max(LEAST_SHRINKAGE))
    }

    /// Descent runs in the whitened space, where the loss is far better conditioned.
    fn descent<'a>(
        &self,
        spread: &'a Spread,
        options: &MetricOptions,
        device: &'a Device,
    ) -> Result<Descent<'a>> {
        let points = spread.whiten(&self.points);
        let start = spread.start(options.rank.rows(points.columns()))?;
        let embedded = points.project(&start);
        let targets = find_targets(&embedded, &self.clusters, options);
        let triplets = Triplets { clusters: self.clusters.clone(), targets };
        let per_pair = 1.0 / triplets.pairs() as f32;
        let ridge = if options.generalize { RIDGE * spread.shrinkage } else { 0.0 };
        let scale = best_scale(&triplets, &embedded, ridge * spread.size(&start).0 / per_pair);
        let loss_of = triplets.of_metric(points, device);
        let objective = move |metric: &Matrix| {
            let (loss, gradient) = loss_of(metric)?;
            let (mut gradient, (size, growth)) = (gradient.scaled(per_pair), spread.size(metric));
            add_scaled(gradient.values_mut(), ridge, growth.values());
            Ok((loss * f64::from(per_pair) + f64::from(ridge * size), gradient))
        };
        Descent::new(start.scaled(scale), Box::new(objective))
    }

    /// AP@5 of the held-out points among the others.
    fn precision(&self, embedded: &Matrix, held: &[usize], kept: &[usize]) -> f64 {
        let found = nearest(&embedded.select(held), &embedded.select(kept), 5, &|_, _| true);
        let hits = held.iter().zip(&found).map(|(&query, found)| {
            found.iter().filter(|&&at| self.clusters[kept[at]] == self.clusters[query]).count()
        });
        hits.sum::<usize>() as f64 / (5 * held.len()) as f64
    }
}

/// About a fifth of each cluster, and the rest. `None` if that is too few to judge by.
pub(in crate::similarity) fn hold_out(
    clusters: &[usize],
    takes: &[usize],
    options: &MetricOptions,
) -> Option<(Vec<usize>, Vec<usize>)> {
    let mut members: BTreeMap<usize, BTreeMap<u64, Vec<usize>>> = BTreeMap::new();
    for (point, (&cluster, take)) in clusters.iter().zip(takes).enumerate() {
        let order = xxh3_64_with_seed(&(*take as u64).to_le_bytes(), options.seed);
        members.entry(cluster).or_default().entry(order).or_default().push(point);
    }
    let (mut held, mut kept) = (Vec::new(), Vec::new());
    for takes in members.into_values() {
        let size: usize = takes.values().map(Vec::len).sum();
        let mut taken = 0;
        for take in takes.into_values() {
            let fits = 5 * taken < size && 3 * (taken + take.len()) <= size;
            taken += if fits { take.len() } else { 0 };
            if fits { &mut held } else { &mut kept }.extend(take);
        }
    }
    let wanted = options.generalize && options.method == Method::Lmnn;
    (wanted && held.len() >= FEWEST_HELD_OUT).then_some((held, kept))
}

/// The margin is 1 whatever the points' units, so the start is first scaled to suit it.
/// `penalty` is the regulariser at a scale of 1.
fn best_scale(triplets: &Triplets, embedded: &Matrix, penalty: f32) -> f32 {
    let loss = |scale: f32| {
        triplets.fused(&embedded.clone().scaled(scale)).0 + f64::from(penalty * scale * scale)
    };
    // Whitened clusters have unit variance along a row, so this is the right order of size.
    let first = 0.7 / (embedded.columns().min(64) as f32).sqrt();
    let mut best = (first, loss(first));
    for factor in [1.0 / SQRT_2, SQRT_2] {
        for _ in 0..10 {
            let next = (best.0 * factor, loss(best.0 * factor));
            if next.1 >= best.1 {
                break;
            }
            best = next;
        }
    }
    best.0
}

/// Each point's nearest others, from its own cluster or from any.
fn find_targets(points: &Matrix, clusters: &[usize], options: &MetricOptions) -> Vec<Vec<usize>> {
    let any = options.targets == Targets::AnyCluster;
    let allowed =
        |point: usize, other: usize| point != other && (any || clusters[point] == clusters[other]);
    nearest(points, points, options.neighbors, &allowed)
}
