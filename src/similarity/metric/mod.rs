//! Learning a matrix L under which ‖La − Lb‖ is small for notes that belong together.

mod descent;
mod graded;
mod kernel;
mod lmnn;
mod loss;
mod start;

pub(super) use graded::{Pair, learn_from_grades, pair_distances, rank_correlation, renumber};
pub(super) use lmnn::{Examples, SHRINKAGE, hold_out};
pub(super) use loss::gradient_of;

use super::{Matrix, numbered};
use crate::job::Task;
use crate::{Device, Error, Result};
use loss::Triplets;
use serde::{Deserialize, Serialize};
use std::str::FromStr;

const DEFAULT_RANK: usize = 64;
const MOST_NEIGHBORS: usize = 100;

/// How a metric is learnt from groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Large-margin nearest neighbours.
    #[default]
    Lmnn,
    /// Linear discriminant analysis, with the covariance within clusters shrunk.
    Lda,
    /// No metric: the identity.
    None,
    /// Nothing was learnt here: it is the [built-in metric](super::Model::builtin).
    Builtin,
}

named!(Method, "method", Lmnn = "lmnn", Lda = "lda", None = "none"; Builtin = "builtin");

/// Where LMNN finds each note's target neighbours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Targets {
    /// In its own cluster, as in the code of Lostanlen and others (2021).
    #[default]
    SameCluster,
    /// In any cluster, as in their text.
    AnyCluster,
}

named!(Targets, "kind of target", SameCluster = "same", AnyCluster = "any");

/// The number of rows of L, parsed from a number, `full` or `auto`. It never passes the number
/// of features.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rank {
    /// 64, or for LDA one less than the clusters if that is fewer.
    #[default]
    Auto,
    /// One for each feature.
    Full,
    /// This many.
    Fixed(usize),
}

impl Rank {
    fn rows(self, features: usize) -> usize {
        match self {
            Self::Auto => DEFAULT_RANK.min(features),
            Self::Full => features,
            Self::Fixed(rows) => rows.min(features),
        }
    }
}

impl FromStr for Rank {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text, text.parse()) {
            ("auto", _) => Ok(Self::Auto),
            ("full", _) => Ok(Self::Full),
            (_, Ok(rows @ 1..)) => Ok(Self::Fixed(rows)),
            _ => Err(Error::Settings(format!("a rank is 1 or more, full or auto, not {text:?}"))),
        }
    }
}

/// The options of [`learn_metric`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MetricOptions {
    /// LMNN by default.
    pub method: Method,
    /// The dimensions of the metric's space.
    pub rank: Rank,
    /// The target neighbours of each note, 5 by default.
    pub neighbors: usize,
    /// Where they are found.
    pub targets: Targets,
    /// Regularise, and stop where held-out notes score best. Turn it off only for a fixed library
    /// that is searched within itself.
    pub generalize: bool,
    /// The most steps of descent.
    pub max_steps: usize,
    /// Picks the held-out notes.
    pub seed: u64,
    /// The shrinkage over the usual, for the full description or a tuned front end.
    pub(crate) shrinkage_factor: f32,
}

impl Default for MetricOptions {
    fn default() -> Self {
        Self {
            method: Method::Lmnn,
            rank: Rank::Auto,
            neighbors: 5,
            targets: Targets::SameCluster,
            generalize: true,
            max_steps: 100,
            seed: 0,
            shrinkage_factor: 1.0,
        }
    }
}

impl MetricOptions {
    pub(super) fn check(&self) -> Result<()> {
        if self.method == Method::Builtin {
            return Err(Error::Settings("the built-in metric is no method of learning".into()));
        }
        if self.rank == Rank::Fixed(0) || !(1..=MOST_NEIGHBORS).contains(&self.neighbors) {
            let cause =
                format!("the rank must be 1 or more, and the neighbours 1 to {MOST_NEIGHBORS}");
            return Err(Error::Settings(cause));
        }
        Ok(())
    }
}

/// A learnt metric.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Metric {
    /// L, with a column for each feature. Points go to the metric's space as `points · Lᵀ`.
    pub components: Matrix,
    /// The steps of descent that were taken.
    pub steps: usize,
    /// AP@5 on the held-out points, if there were any.
    pub validation: Option<f64>,
}

impl Metric {
    /// Learns a metric from one row per note, best [standardised](super::Compression), and each
    /// row's cluster.
    pub fn learn(
        points: &Matrix,
        clusters: &[usize],
        options: &MetricOptions,
        task: &Task,
    ) -> Result<Metric> {
        options.check()?;
        if options.method == Method::None {
            let size = points.columns();
            let components = Matrix::from_fn(size, size, |row, column| f32::from(row == column));
            return Ok(Metric { components, steps: 0, validation: None });
        }
        let takes = Vec::from_iter(0..points.rows());
        Examples::new(points, clusters, &takes)?.learn(options, task)
    }
}

/// The loss of LMNN under the metric `components`, and its gradient with respect to them.
///
/// With d(a, b) = ‖La − Lb‖², it is half the sum of d(x, y) over each point x and its `targets` y,
/// plus half the sum of max(0, 1 + d(x, y) − d(x, z)) over those and every z of another cluster.
pub fn lmnn_loss(
    points: &Matrix,
    clusters: &[usize],
    targets: &[Vec<usize>],
    components: &Matrix,
    device: &Device,
) -> Result<(f64, Matrix)> {
    let count = points.rows();
    let fits =
        (clusters.len(), targets.len(), components.columns()) == (count, count, points.columns());
    let wrong =
        |(point, list): (usize, &Vec<usize>)| list.iter().any(|&it| it >= count || it == point);
    if !fits || count == 0 || components.rows() == 0 || targets.iter().enumerate().any(wrong) {
        let cause = "each point needs a cluster and targets other than itself, and the metric a \
                     column for each feature";
        return Err(Error::Signal(cause.into()));
    }
    let triplets = Triplets { clusters: numbered(clusters), targets: targets.to_vec() };
    triplets.of_metric(points.clone(), device)(components)
}
