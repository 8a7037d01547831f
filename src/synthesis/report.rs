//! How near a resynthesis came, and how far along it is.

use super::Optimizer;
use crate::{Coefficients, Settings};
use serde::{Deserialize, Serialize};
use std::ops::{AddAssign, Range};

/// ‖Sy − target‖ / ‖target‖ over all channels. It is 0 where the target is silent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RelativeError {
    /// Over every path.
    pub overall: f64,
    /// Over the paths of the first order.
    pub first_order: f64,
    /// Over the paths of the second order.
    pub second_order: f64,
}

/// The best signal after some number of iterations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Iteration {
    /// Gradients evaluated so far; 0 is the start.
    pub iteration: usize,
    /// Its error. Paths that the early iterations leave out count with their error at the start.
    pub error: RelativeError,
    /// The time spent descending so far, summed over blocks.
    pub seconds: f64,
}

/// The record of one descent.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The transform whose coefficients were matched.
    pub settings: Settings,
    /// The method of descent.
    pub optimizer: Optimizer,
    /// The seed of the starting noise.
    pub seed: u64,
    /// How far from the original it was allowed to go.
    pub stray: f64,
    /// The error of the result, measured afresh; after an interruption, of the part reached.
    pub error: RelativeError,
    /// The time from the call to the result.
    pub seconds: f64,
    /// Whether the progress callback stopped the descent.
    pub interrupted: bool,
    /// How much of the result the descent reached. An interruption leaves silence after that.
    pub reached_s: f64,
    /// The start, then every iteration.
    pub iterations: Vec<Iteration>,
}

/// What the progress callback is told after each iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the whole job that is done, from 0 to 1.
    pub fraction: f64,
    /// The iteration within the current block.
    pub iteration: usize,
    /// The error of the current block.
    pub error: RelativeError,
    /// Whether this state was read from a checkpoint and not computed.
    pub resumed: bool,
}

/// Sums of squares by order, which unlike their ratios add up over channels and blocks.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Misfit {
    difference: [f64; 2],
    target: [f64; 2],
}

impl Misfit {
    pub fn between(found: &Coefficients, target: &Coefficients, frames: Range<usize>) -> Self {
        let mut misfit = Self::default();
        for ((path, found), (_, target)) in found.rows().zip(target.rows()) {
            let order = usize::from(path.order == 2);
            for (&found, &target) in found[frames.clone()].iter().zip(&target[frames.clone()]) {
                misfit.difference[order] += f64::from(found - target).powi(2);
                misfit.target[order] += f64::from(target).powi(2);
            }
        }
        misfit
    }

    /// What this holds beyond a part of it.
    pub fn less(mut self, part: &Self) -> Self {
        for order in 0..2 {
            self.difference[order] = (self.difference[order] - part.difference[order]).max(0.0);
            self.target[order] -= part.target[order];
        }
        self
    }

    /// Whether the two targets have one energy in each order, but for rounding.
    pub fn has_target_of(&self, other: &Self) -> bool {
        self.target.iter().zip(other.target).all(|(one, other)| (one - other).abs() <= 0.01 * other)
    }

    pub fn relative(&self) -> RelativeError {
        let ratio = |part: f64, whole: f64| if whole > 0.0 { (part / whole).sqrt() } else { 0.0 };
        RelativeError {
            overall: ratio(self.difference.iter().sum(), self.target.iter().sum()),
            first_order: ratio(self.difference[0], self.target[0]),
            second_order: ratio(self.difference[1], self.target[1]),
        }
    }
}

impl AddAssign for Misfit {
    fn add_assign(&mut self, other: Self) {
        for order in 0..2 {
            self.difference[order] += other.difference[order];
            self.target[order] += other.target[order];
        }
    }
}

/// One iteration of one block.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub misfit: Misfit,
    pub seconds: f64,
}

/// The iterations of the blocks so far, added up.
#[derive(Default)]
pub(super) struct History(Vec<Record>);

impl History {
    /// A block that stopped early counts with its last record from then on.
    pub fn add(&mut self, block: &[Record]) {
        let Some(last) = block.last() else { return };
        let so_far = self.0.last().copied().unwrap_or_default();
        self.0.resize(self.0.len().max(block.len()), so_far);
        for (total, record) in self.0.iter_mut().zip(block.iter().chain(std::iter::repeat(last))) {
            total.misfit += record.misfit;
            total.seconds += record.seconds;
        }
    }

    pub fn last_error(&self) -> RelativeError {
        self.0.last().map(|record| record.misfit.relative()).unwrap_or_default()
    }

    pub fn iterations(&self) -> Vec<Iteration> {
        let describe = |(iteration, record): (usize, &Record)| Iteration {
            iteration,
            error: record.misfit.relative(),
            seconds: record.seconds,
        };
        self.0.iter().enumerate().map(describe).collect()
    }
}
