//! What a user asks of a resynthesis.

use crate::{Error, Result};
use serde::Serialize;
use std::{fmt, str::FromStr};

const MAX_ITERATIONS: usize = 1_000_000;
const MAX_SNAPSHOTS: usize = 64;
pub(super) const MAX_DURATION_S: f64 = 86_400.0;

/// The method of descent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Optimizer {
    /// L-BFGS, conditioned by band, from noise that follows the target's first order over time.
    #[default]
    Lbfgs,
    /// The papers' method: momentum 0.9 and a first step of 0.1, from steady coloured noise.
    BoldDriver,
}

impl FromStr for Optimizer {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "lbfgs" => Ok(Self::Lbfgs),
            "bold-driver" => Ok(Self::BoldDriver),
            _ => Err(Error::Settings(format!(
                "there is no optimizer {name:?}; choose lbfgs or bold-driver"
            ))),
        }
    }
}

impl fmt::Display for Optimizer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Lbfgs => "lbfgs",
            Self::BoldDriver => "bold-driver",
        })
    }
}

/// How to resynthesise. Start from [`Options::default`] and assign to the fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method of descent.
    pub optimizer: Optimizer,
    /// Evaluations of the gradient. A long piece gets this many in each of its blocks.
    pub iterations: usize,
    /// The relative error at which to stop early.
    pub tolerance: f64,
    /// Picks the starting noise, and so the metamer.
    pub seed: u64,
    /// Whether the end must lead back into the beginning.
    pub looped: bool,
    /// Asks for a texture this long, which goes on as the target does without repeating it.
    pub duration_s: Option<f64>,
    /// The iterations whose signals to keep; 0 is the start.
    pub snapshots: Vec<usize>,
    /// How far from the original L-BFGS may go. At 0 the partials and the attacks stay in place;
    /// at 1 only the coefficients and the long-term spectrum bind, as in the papers. Above 0,
    /// effects come from the coefficients alone.
    pub stray: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            optimizer: Optimizer::default(),
            iterations: 100,
            tolerance: 0.0,
            seed: 0,
            looped: false,
            duration_s: None,
            snapshots: Vec::new(),
            stray: 0.0,
        }
    }
}

impl Options {
    /// Says what is wrong with the options, if anything. Every resynthesis begins with this.
    pub fn check(&self) -> Result<()> {
        let iterations = self.iterations;
        let fault = if iterations > MAX_ITERATIONS {
            format!("{iterations} iterations are too many; the limit is {MAX_ITERATIONS}")
        } else if !(0.0..1.0).contains(&self.tolerance) {
            format!("the tolerance is a relative error from 0 to below 1, not {}", self.tolerance)
        } else if !(0.0..=1.0).contains(&self.stray) {
            format!("how far to stray is a number from 0 to 1, not {}", self.stray)
        } else if let Some(bad) = self.duration_s.filter(|&s| !(s > 0.0 && s <= MAX_DURATION_S)) {
            format!("the duration must be above 0 and at most {MAX_DURATION_S} s, not {bad} s")
        } else if self.snapshots.len() > MAX_SNAPSHOTS {
            format!("{} snapshots are too many; the limit is {MAX_SNAPSHOTS}", self.snapshots.len())
        } else if let Some(late) = self.snapshots.iter().find(|&&at| at > iterations) {
            format!("snapshot {late} lies beyond the last iteration, {iterations}")
        } else {
            return Ok(());
        };
        Err(Error::Settings(fault))
    }
}
