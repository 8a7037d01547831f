//! The layers that all techniques share.

use super::base64;
use crate::kernels::dot;
use crate::technique::contour::{self, CUES, Contour};
use crate::technique::svm::Matrix;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The contour's frames in one step of the network.
pub const STEP: usize = 2;
pub const STEP_S: f64 = STEP as f64 * contour::HOP_S;

/// The frames to either side over which a view sums up the cues themselves.
const CONTEXT_REACH: usize = 8;
const FIRST_TAPS: usize = 5;
const BLOCK_TAPS: usize = 3;
/// In steps, for all blocks together.
const LONGEST_REACH: usize = 256;

#[derive(Clone, Serialize, Deserialize)]
pub struct Trunk {
    #[serde(with = "base64::floats")]
    means: Vec<f32>,
    #[serde(with = "base64::floats")]
    deviations: Vec<f32>,
    first: Layer,
    blocks: Vec<Layer>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Layer {
    dilation: usize,
    /// Outputs × taps × inputs.
    #[serde(with = "base64::floats")]
    weights: Vec<f32>,
    #[serde(with = "base64::floats")]
    biases: Vec<f32>,
}

impl Layer {
    /// y[t, o] = max(0, b[o] + Σₖ Σᵢ w[o, k, i] · x[stride·t + dilation·(k − taps/2), i]).
    fn apply(&self, input: &Matrix, stride: usize) -> Matrix {
        let (rows, width) = (input.rows().len(), self.biases.len());
        let taps = self.weights.len() / width / input.width;
        let mut values = vec![0.0; rows.div_ceil(stride) * width];
        values.par_chunks_mut(width).enumerate().for_each_init(Vec::new, |seen, (step, out)| {
            seen.clear();
            for tap in 0..taps {
                let row =
                    (stride * step + tap * self.dilation).saturating_sub(taps / 2 * self.dilation);
                seen.extend_from_slice(input.row(row.min(rows - 1)));
            }
            let filters = self.weights.chunks_exact(seen.len()).zip(&self.biases);
            for (out, (weights, bias)) in out.iter_mut().zip(filters) {
                *out = (dot(weights, seen) + bias).max(0.0);
            }
        });
        Matrix { values, width }
    }
}

impl Trunk {
    /// How many steps to either side of a step bear on it.
    pub fn reach(&self) -> usize {
        CONTEXT_REACH / STEP + self.blocks.iter().map(|block| block.dilation).sum::<usize>()
    }

    pub fn view_width(&self) -> usize {
        self.hidden_width() + 2 * CUES
    }

    pub(super) fn hidden_width(&self) -> usize {
        self.first.biases.len()
    }

    /// What the heads see at some steps: the hidden units, then each cue's mean and deviation
    /// nearby. Only adapted heads use those, which keep the timbre that the trunk has learnt to
    /// ignore.
    pub fn views(&self, contour: &Contour, steps: Range<usize>) -> Matrix {
        let (silence, lead) = (Contour::of(&[0.0]).cues.repeat(STEP * self.reach()), self.reach());
        let padded = silence.iter().chain(&contour.cues).chain(&silence);
        let moments = self.means.iter().zip(&self.deviations).cycle();
        let values = padded.zip(moments).map(|(cue, (mean, deviation))| (cue - mean) / deviation);
        let cues = Matrix { values: values.collect(), width: CUES };

        let mut hidden = self.first.apply(&cues, STEP);
        for block in &self.blocks {
            let change = block.apply(&hidden, 1).values;
            hidden.values.iter_mut().zip(change).for_each(|(value, change)| *value += change);
        }
        let mut views = Matrix::empty(self.view_width());
        for step in steps.map(|step| lead + step) {
            let (mut means, mut squares) = ([0.0; CUES], [0.0; CUES]);
            let share = ((2 * CONTEXT_REACH + 1) as f32).recip();
            for frame in STEP * step - CONTEXT_REACH..=STEP * step + CONTEXT_REACH {
                for ((mean, square), cue) in means.iter_mut().zip(&mut squares).zip(cues.row(frame))
                {
                    *mean += share * cue;
                    *square += share * cue * cue;
                }
            }
            views.values.extend(hidden.row(step).iter().chain(&means));
            let deviation = |(square, mean): (&f32, f32)| (square - mean * mean).max(0.0).sqrt();
            views.values.extend(squares.iter().zip(means).map(deviation));
        }
        views
    }

    pub(super) fn check(&self) -> Result<(), String> {
        let width = self.hidden_width();
        let fits = |layer: &Layer, inputs: usize| {
            layer.biases.len() == width
                && layer.weights.len() == width * inputs
                && (1..LONGEST_REACH).contains(&layer.dilation)
        };
        let agree = (1..=512).contains(&width)
            && [self.means.len(), self.deviations.len()] == [CUES; 2]
            && self.deviations.iter().all(|&deviation| deviation > 1e-6)
            && fits(&self.first, FIRST_TAPS * CUES)
            && self.blocks.iter().all(|block| fits(block, BLOCK_TAPS * width))
            && self.reach() <= LONGEST_REACH;
        agree.then_some(()).ok_or_else(|| "the sizes of its layers do not agree".into())
    }
}
