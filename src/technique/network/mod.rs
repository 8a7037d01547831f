//! The built-in model: a small convolutional network along the cues of a contour.
//!
//! One trunk serves all techniques, each of which is a linear head. `examples/starter` trains it.

mod adapt;
mod base64;
mod decode;
mod trunk;

pub use adapt::Example;
pub use trunk::{STEP, STEP_S, Trunk};

use super::{Summary, svm::Matrix};
use crate::kernels::dot;
use adapt::Memories;
use serde::{Deserialize, Serialize};

const MOST_TECHNIQUES: usize = 200;

#[derive(Clone, Serialize, Deserialize)]
pub struct Network {
    pub trunk: Trunk,
    /// By name.
    pub techniques: Vec<Technique>,
    /// Whether a note begins.
    onset: Head,
    /// Whether a slide, a run or a grace note goes up.
    rise: Head,
    memories: Memories,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Technique {
    pub name: String,
    /// Techniques with the same number compete: a moment has at most one of them.
    rivals: usize,
    head: Head,
    /// Shorter events are dropped, and gaps of half as long are closed.
    shortest_s: f64,
    /// So are those whose log-odds never pass this.
    least_odds: f32,
    /// One that is not reported still competes, so that its events go to no rival.
    pub reported: bool,
    pub summary: Summary,
}

/// A logit, from a view or from as much of its beginning as there are weights.
#[derive(Clone, Serialize, Deserialize)]
struct Head {
    #[serde(with = "base64::floats")]
    weights: Vec<f32>,
    bias: f32,
}

impl Head {
    fn logit(&self, view: &[f32]) -> f32 {
        dot(&self.weights, view) + self.bias
    }
}

impl Network {
    /// An empty table for [`logits`](Self::logits).
    pub fn table(&self) -> Matrix {
        Matrix::empty(self.heads().count())
    }

    /// Those of the techniques, then of onset and rise.
    pub fn logits(&self, view: &[f32]) -> impl Iterator<Item = f32> {
        self.heads().map(|head| head.logit(view))
    }

    fn heads(&self) -> impl Iterator<Item = &Head> {
        self.techniques.iter().map(|technique| &technique.head).chain([&self.onset, &self.rise])
    }

    /// A technique's log-odds against its rivals and nothing: zₖ − log(1 + Σⱼ exp zⱼ), j ≠ k.
    fn odds(&self, index: usize, logits: &[f32]) -> f32 {
        let is_rival = |&other: &usize| {
            other != index && self.techniques[other].rivals == self.techniques[index].rivals
        };
        let rivals = (0..self.techniques.len()).filter(is_rival).map(|other| logits[other]);
        logits[index] - rivals.fold(0.0, log_add)
    }

    /// Says what is wrong with one that was read from a file.
    pub fn check(&self) -> Result<(), String> {
        self.trunk.check()?;
        let width = self.trunk.view_width();
        if !self.memories.have_width(width) || self.heads().any(|head| head.weights.len() > width) {
            return Err("the sizes of its network do not agree".into());
        }
        if self.techniques.len() > MOST_TECHNIQUES || !self.techniques.iter().any(|it| it.reported)
        {
            return Err(format!("it needs from 1 to {MOST_TECHNIQUES} techniques"));
        }
        let is_sane = |technique: &Technique| {
            (0.0..=60.0).contains(&technique.shortest_s) && technique.least_odds.abs() < 1e6
        };
        if !self.techniques.iter().all(is_sane) || !self.heads().all(|head| head.bias.abs() < 1e6) {
            return Err("a number of its network is out of range".into());
        }
        Ok(())
    }
}

/// log(eᵃ + eᵇ).
fn log_add(a: f32, b: f32) -> f32 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}
