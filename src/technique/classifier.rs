//! One technique's detector: features, their scaling, the SVM and the smoothing.

use super::{
    events::Smoothing,
    features::{Extractor, Frames},
    svm::{Matrix, Svm},
};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Standardised features are rounded to so many steps per deviation, so that a support vector
/// is stored exactly in one byte per feature. They are thereby clipped at eight deviations.
const STEPS: f32 = 16.0;

/// Selects, standardises and weights features.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scaler {
    pub columns: Vec<usize>,
    pub means: Vec<f32>,
    pub deviations: Vec<f32>,
    pub weights: Vec<f32>,
}

impl Scaler {
    /// The weights are scaled so that the features' variances add up to 1.
    pub fn fit(rows: &[&[f32]], weighted_columns: Vec<(usize, f32)>) -> Self {
        let (columns, mut weights): (Vec<usize>, Vec<f32>) = weighted_columns.into_iter().unzip();
        let norm = weights.iter().map(|weight| weight * weight).sum::<f32>().sqrt();
        weights.iter_mut().for_each(|weight| *weight /= norm);
        let moments = |&column: &usize| {
            let values = || rows.iter().map(|row| f64::from(row[column]));
            let mean = values().sum::<f64>() / rows.len() as f64;
            let variance =
                values().map(|value| (value - mean).powi(2)).sum::<f64>() / rows.len() as f64;
            (mean as f32, (variance.sqrt() as f32).max(1e-4))
        };
        let (means, deviations) = columns.iter().map(moments).unzip();
        Self { columns, means, deviations, weights }
    }

    pub fn apply<'a>(&self, rows: impl IntoIterator<Item = &'a [f32]>) -> Matrix {
        let mut codes = Vec::new();
        for row in rows {
            let moments = self.columns.iter().zip(&self.means).zip(&self.deviations);
            codes
                .extend(moments.map(|((&at, mean), deviation)| code((row[at] - mean) / deviation)));
        }
        self.decode(&codes)
    }

    pub fn decode(&self, codes: &[u8]) -> Matrix {
        let weighted = codes.iter().zip(self.weights.iter().cycle());
        let values = weighted.map(|(&code, weight)| f32::from(code as i8) / STEPS * weight);
        Matrix { values: values.collect(), width: self.columns.len() }
    }

    /// Undoes [`decode`](Self::decode).
    pub fn encode(&self, points: &Matrix) -> Vec<u8> {
        let weighted = points.values.iter().zip(self.weights.iter().cycle());
        weighted.map(|(value, weight)| code(value / weight)).collect()
    }
}

fn code(standardised: f32) -> u8 {
    (standardised * STEPS).round() as i8 as u8
}

#[derive(Clone)]
pub struct Classifier {
    pub technique: String,
    pub extractor: Arc<Extractor>,
    pub scaler: Scaler,
    /// Its bias includes the threshold that validation chose.
    pub svm: Svm,
    pub smoothing: Smoothing,
    pub summary: Summary,
}

/// How a technique's classifier was trained.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The annotated events that it learnt from.
    pub events: usize,
    /// The frames that it was fitted to.
    pub frames: usize,
    /// The SVM's C, or 0 in the built-in model and those adapted from it.
    pub cost: f64,
    /// The frame F-measure of the best point of the grid, if there was enough to validate on.
    /// It is an estimate from a sample of frames, before smoothing, and was used to choose.
    /// The built-in model gives that of made phrases which it was not fitted to.
    pub validation_f: Option<f64>,
}

impl Classifier {
    /// Each frame's decision value. Silence is outside the margin, whatever the SVM says.
    pub fn scores(&self, frames: &Frames) -> impl Iterator<Item = f32> {
        let decisions = self.svm.decide(&self.scaler.apply(frames.features.rows()));
        let gate = |(score, &audible): (f64, &bool)| if audible { score } else { score.min(-1.0) };
        decisions.into_iter().zip(&frames.audible).map(gate).map(|score| score as f32)
    }
}
