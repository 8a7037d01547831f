//! From a note's frames to one value for each path: their mean, or a mean that leans in time.
//!
//! With u running from 0 to 1 over the note, a path of slope a weighs its frames by exp(a·u). That
//! curve is taken as straight between a few anchors, so a note of any length comes down to one sum
//! for each path and anchor, from which any slopes can be tried.

use crate::kernels::dot;
use crate::similarity::Matrix;
use crate::{Device, Padding, Plan, Result};
use std::array::from_fn;

const ANCHORS: usize = 5;
/// Beyond this a path would see one anchor alone.
pub(super) const MOST_SLOPE: f32 = 30.0;

/// One number for each anchor.
pub(in crate::similarity) type AtAnchors = [f32; ANCHORS];

/// Each note's coefficients, averaged over time.
pub(super) fn means(
    plan: &Plan,
    mut notes: Vec<Vec<f32>>,
    device: &Device,
) -> Result<Vec<Vec<f32>>> {
    let weights: Vec<_> = notes.iter_mut().map(|note| frame_weights(plan, note)).collect();
    let scattered = plan.scatter_batch(&notes, device)?;
    let means = scattered.iter().zip(&weights).map(|(coefficients, weights)| {
        coefficients.rows().map(|(_, row)| dot(row, weights).abs()).collect()
    });
    Ok(means.collect())
}

/// A note's frames, gathered at the anchors.
#[derive(Clone)]
pub(in crate::similarity) struct Gathered {
    /// For each path.
    pub sums: Vec<AtAnchors>,
    /// The sums of a path that is 1 throughout.
    masses: AtAnchors,
}

impl Gathered {
    pub fn of(plan: &Plan, mut notes: Vec<Vec<f32>>, device: &Device) -> Result<Vec<Self>> {
        let weights: Vec<_> = notes.iter_mut().map(|note| anchor_weights(plan, note)).collect();
        let scattered = plan.scatter_batch(&notes, device)?;
        let gathered = scattered.iter().zip(&weights).map(|(coefficients, weights)| {
            let sums = |row: &[f32]| -> AtAnchors { from_fn(|at| dot(row, weights.row(at)).abs()) };
            Self {
                sums: coefficients.rows().map(|(_, row)| sums(row)).collect(),
                masses: from_fn(|at| weights.row(at).iter().sum()),
            }
        });
        Ok(gathered.collect())
    }

    /// The value of each path, under its [curve](curves).
    pub fn pooled(&self, curves: &[AtAnchors]) -> Vec<f32> {
        let value = |(sums, curve)| inner(sums, curve) / inner(&self.masses, curve);
        self.sums.iter().zip(curves).map(value).collect()
    }

    /// The derivatives of a path's `value`: by its slope, and by each of its sums.
    pub fn derivatives(&self, path: usize, curve: &AtAnchors, value: f32) -> (f32, AtAnchors) {
        let mass = inner(&self.masses, curve);
        let by_sums = curve.map(|gain| gain / mass);
        let excess = from_fn(|at| place(at) * (self.sums[path][at] - value * self.masses[at]));
        (inner(&excess, &by_sums), by_sums)
    }
}

/// exp(a·u) at the anchors, for each slope a.
pub(in crate::similarity) fn curves(slopes: &[f32]) -> Vec<AtAnchors> {
    slopes.iter().map(|slope| from_fn(|at| (slope * place(at)).exp())).collect()
}

fn place(anchor: usize) -> f32 {
    anchor as f32 / (ANCHORS - 1) as f32
}

fn inner(a: &AtAnchors, b: &AtAnchors) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The share of each frame in each anchor's sum: [anchor, frame]. It pads the note.
pub(in crate::similarity) fn anchor_weights(plan: &Plan, note: &mut Vec<f32>) -> Matrix {
    let hops = note.len() as f32 / plan.hop() as f32;
    let weights = frame_weights(plan, note);
    Matrix::from_fn(ANCHORS, weights.len(), |anchor, frame| {
        let away = ((frame as f32 / hops).min(1.0) - place(anchor)).abs() / place(1);
        weights[frame] * (1.0 - away).max(0.0)
    })
}

/// The share of each frame in a note's mean. A note has only a few frames, so one more would
/// make the mean jump; the note is padded up to the next frame, which counts in part.
fn frame_weights(plan: &Plan, note: &mut Vec<f32>) -> Vec<f32> {
    let hops = (note.len() - 1) as f64 / plan.hop() as f64;
    if plan.settings().padding == Padding::Zero {
        // Just far enough for the count of frames to round up.
        let needed = (hops.ceil() as usize * plan.hop() + 2).saturating_sub(plan.hop() / 2);
        note.resize(note.len().max(needed), 0.0);
    }
    let frames = 0..plan.frame_times(note.len()).len();
    let weights: Vec<f64> =
        frames.map(|frame| (hops + 1.0 - frame as f64).clamp(0.0, 1.0)).collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| (weight / total) as f32).collect()
}
