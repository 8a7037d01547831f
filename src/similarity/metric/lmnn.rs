//! Training on groups: where to start, how far to descend, and the notes held out to decide it.

use super::descent::Descent;
use super::start::Spread;
use super::{Method, Metric, MetricOptions, Rank, Targets, Triplets};
use crate::similarity::neighbors::nearest;
use crate::similarity::progress::{Observer, report};
use crate::similarity::{Matrix, numbered};
use crate::{Device, Error, Result};
use std::collections::{BTreeMap, HashSet};
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128};

/// What is added to the covariance within clusters, in units of a feature's variance.
const SHRINKAGE: f32 = 0.03;
const SHRINKAGE_OF_FIXED_LIBRARY: f32 = 1e-4;
const FAINTNESS: f32 = 0.1;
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

    pub fn learn(
        &self,
        options: &MetricOptions,
        device: &Device,
        progress: Observer<'_>,
    ) -> Result<Metric> {
        let shrinkage = if options.generalize { SHRINKAGE } else { SHRINKAGE_OF_FIXED_LIBRARY };
        let rank = options.rank.rows(self.points.columns());
        let (mut steps, mut validation) = (options.max_steps, None);
        if let Some((held, kept)) = self.hold_out(options) {
            let part = Self::of_rows(&self.points, &self.clusters, &self.takes, &kept);
            let spread = Spread::new(&part.points, &part.clusters)?;
            let all = spread.whiten(&self.points, shrinkage);
            let score = |metric: &Matrix| self.precision(&all.project(metric), &held, &kept);
            let (best_steps, best) = part
                .descent(&spread, shrinkage, options, device)?
                .best_step(steps, &score, progress)?;
            (steps, validation) = (best_steps, Some(best));
        }
        let spread = Spread::new(&self.points, &self.clusters)?;
        let (metric, steps) = match options.method {
            Method::Lmnn => {
                self.descent(&spread, shrinkage, options, device)?.run(steps, progress)?
            }
            _ => (spread.discriminants(shrinkage, rank)?, 0),
        };
        let mut values = spread.whiten(&metric, shrinkage).into_values();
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

    fn descent<'a>(
        &self,
        spread: &Spread,
        shrinkage: f32,
        options: &MetricOptions,
        device: &'a Device,
    ) -> Result<Descent<'a>> {
        let points = spread.whiten(&self.points, shrinkage);
        let start = spread.start(shrinkage, options.rank.rows(points.columns()), FAINTNESS)?;
        let targets = find_targets(&points.project(&start), &self.clusters, options);
        let triplets = Triplets { clusters: self.clusters.clone(), targets };
        let points = points.tensor(&device.burn().autodiff());
        Descent::new(start, Box::new(move |metric| triplets.under_metric(&points, metric, device)))
    }

    /// About a fifth of each cluster, and the rest. `None` if that is too few to judge by.
    fn hold_out(&self, options: &MetricOptions) -> Option<(Vec<usize>, Vec<usize>)> {
        let mut clusters: BTreeMap<usize, BTreeMap<u64, Vec<usize>>> = BTreeMap::new();
        for (point, (&cluster, take)) in self.clusters.iter().zip(&self.takes).enumerate() {
            let order = xxh3_64_with_seed(&(*take as u64).to_le_bytes(), options.seed);
            clusters.entry(cluster).or_default().entry(order).or_default().push(point);
        }
        let (mut held, mut kept) = (Vec::new(), Vec::new());
        for takes in clusters.into_values() {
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

    /// AP@5 of the held-out points among the others.
    fn precision(&self, embedded: &Matrix, held: &[usize], kept: &[usize]) -> f64 {
        let found = nearest(&embedded.select(held), &embedded.select(kept), 5, &|_, _| true);
        let hits = held.iter().zip(&found).map(|(&query, found)| {
            found.iter().filter(|&&at| self.clusters[kept[at]] == self.clusters[query]).count()
        });
        hits.sum::<usize>() as f64 / (5 * held.len()) as f64
    }
}

/// Each point's nearest others, from its own cluster or from any.
pub(in crate::similarity) fn find_targets(
    points: &Matrix,
    clusters: &[usize],
    options: &MetricOptions,
) -> Vec<Vec<usize>> {
    let any = options.targets == Targets::AnyCluster;
    let allowed =
        |point: usize, other: usize| point != other && (any || clusters[point] == clusters[other]);
    nearest(points, points, options.neighbors, &allowed)
}
