//! A metric from graded judgments: distances are fitted to the grades' ranks by least squares.

use super::descent::{Descent, Objective};
use super::{Metric, MetricOptions, gradient_of};
use crate::job::Task;
use crate::similarity::Matrix;
use crate::{Device, Error, Result};
use burn::tensor::{Int, Tensor, TensorData};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The distance asked of the most alike pair, where the least alike is asked for 1.
const NEAREST: f32 = 0.1;
/// The weight of ‖L‖², for standardised features.
const RIDGE: f32 = 1e-3;
const FEWEST_HELD_OUT: usize = 10;

/// Two notes and how alike they were judged, by the judgment with this number.
#[derive(Clone, Copy, Debug)]
pub(in crate::similarity) struct Pair {
    pub notes: [usize; 2],
    pub similarity: f64,
    pub judgment: usize,
}

/// Lists the notes of some pairs, and turns the pairs' numbers into places in that list.
pub(in crate::similarity) fn renumber(pairs: &mut [Pair]) -> Vec<usize> {
    let mut notes: Vec<usize> = pairs.iter().flat_map(|pair| pair.notes).collect();
    notes.sort_unstable();
    notes.dedup();
    for note in pairs.iter_mut().flat_map(|pair| &mut pair.notes) {
        *note = notes.partition_point(|other| other < note);
    }
    notes
}

pub(in crate::similarity) fn learn_from_grades(
    points: &Matrix,
    pairs: &[Pair],
    options: &MetricOptions,
    task: &Task,
) -> Result<Metric> {
    if pairs.iter().all(|pair| pair.similarity == pairs[0].similarity) {
        return Err(Error::Signal("training needs two pairs with different grades".into()));
    }
    let device = task.device();
    let (_, axes) = points.principal_axes()?;
    let start =
        axes.select(&Vec::from_iter(0..options.rank.rows(points.columns()).min(axes.rows())));
    let distances = pair_distances(&points.project(&start), pairs);
    let start = start.scaled(0.5 * pairs.len() as f32 / distances.iter().sum::<f32>().max(1e-6));
    let ridge = if options.generalize { RIDGE } else { 0.0 };
    let descent = |pairs| Descent::new(start.clone(), stress(points, pairs, ridge, device));
    let is_held = |pair: &&Pair| {
        xxh3_64_with_seed(&(pair.judgment as u64).to_le_bytes(), options.seed).is_multiple_of(5)
    };
    let (held, kept): (Vec<Pair>, Vec<Pair>) = pairs.iter().partition(is_held);
    let (mut steps, mut validation) = (options.max_steps, None);
    if options.generalize && held.len().min(kept.len()) >= FEWEST_HELD_OUT {
        let score = |metric: &Matrix| {
            rank_correlation(&held, &pair_distances(&points.project(metric), &held))
        };
        let (best_steps, best) = descent(&kept)?.best_step(steps, &score, task)?;
        (steps, validation) = (best_steps, Some(best));
    }
    let (components, steps) = descent(pairs)?.run(steps, task)?;
    Ok(Metric { components, steps, validation })
}

/// The mean squared miss of the pairs' distances. Only the grades' order counts, so any scale will do.
fn stress<'a>(points: &Matrix, pairs: &[Pair], ridge: f32, device: &Device) -> Objective<'a> {
    let device = device.burn().autodiff();
    let ranks = ranks(&Vec::from_iter(pairs.iter().map(|pair| -pair.similarity)));
    let wanted =
        |pair: usize, _| NEAREST + (1.0 - NEAREST) * ranks[pair] as f32 / pairs.len() as f32;
    let wanted = Matrix::from_fn(pairs.len(), 1, wanted).tensor(&device);
    let ends = [0, 1].map(|end| {
        let notes = Vec::from_iter(pairs.iter().map(|pair| pair.notes[end] as i32));
        Tensor::<1, Int>::from_data(TensorData::new(notes, [pairs.len()]), &device)
    });
    let points = points.tensor(&device);
    Box::new(move |metric| {
        let metric = metric.tensor(&device).require_grad();
        let embedded = points.clone().matmul(metric.clone().transpose());
        let [first, second] = ends.clone().map(|notes| embedded.clone().select(0, notes));
        // The square root has no gradient at 0, where two copies of a note lie.
        let distances = ((first - second).square().sum_dim(1) + 1e-8).sqrt();
        let loss =
            (distances - wanted.clone()).square().mean() + metric.clone().square().sum() * ridge;
        let gradient = Matrix::from_tensor(gradient_of(&metric, &loss.backward())?)?;
        Ok((f64::from(Matrix::from_tensor(loss.unsqueeze())?.values()[0]), gradient))
    })
}

pub(in crate::similarity) fn pair_distances(points: &Matrix, pairs: &[Pair]) -> Vec<f32> {
    let distance = |pair: &Pair| {
        let [a, b] = pair.notes.map(|note| points.row(note));
        a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f32>().sqrt()
    };
    pairs.iter().map(distance).collect()
}

/// Spearman's correlation between similarity and nearness, or 0 if either never varies.
pub(in crate::similarity) fn rank_correlation(pairs: &[Pair], distances: &[f32]) -> f64 {
    let alike = ranks(&Vec::from_iter(pairs.iter().map(|pair| pair.similarity)));
    let near = ranks(&Vec::from_iter(distances.iter().map(|&distance| -f64::from(distance))));
    let middle = (pairs.len() as f64 - 1.0) / 2.0;
    let moment = |a: &[f64], b: &[f64]| {
        a.iter().zip(b).map(|(a, b)| (a - middle) * (b - middle)).sum::<f64>()
    };
    moment(&alike, &near) / (moment(&alike, &alike) * moment(&near, &near)).sqrt().max(1e-12)
}

/// From 0, with ties sharing their mean.
fn ranks(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = |value: &f64| {
        let ends =
            sorted.partition_point(|it| it < value) + sorted.partition_point(|it| it <= value);
        (ends as f64 - 1.0) / 2.0
    };
    values.iter().map(rank).collect()
}
