//! Training on the full description, which refines the built-in metric.
//!
//! What is learnt from a few judgments says nothing of the sounds that were not judged. So the
//! built-in rows stay in L beside the learnt ones, with a share that falls as judgments grow.

use crate::Result;
use crate::job::Task;
use crate::similarity::{Compression, Library, Matrix, MetricOptions, Model, Rank};
use std::sync::Arc;

/// The learnt rows get half of the variance from this many notes, or from this many clusters.
const HALF_NOTES: f32 = 30.0;
const HALF_CLUSTERS: f32 = 3.0;
/// Their share in a library that is only searched within itself.
const FIXED_SHARE: f32 = 0.99;
/// The course varies more within a cluster than the means do, so the covariance is shrunk more.
pub(super) const SHRINKAGE_FACTOR: f32 = 3.0;
/// The variances come from at most this many notes.
const SAMPLE: usize = 1000;

/// The built-in metric's compression, with statistics of `vectors` for any means that it ignores.
pub(super) fn compression(
    library: &Library,
    vectors: &Matrix,
    knee_factors: &[f32],
) -> Result<Compression> {
    let mut compression = Model::builtin(library)?.compression;
    if !Model::builtin_takes_means(library) {
        let count = library.means();
        let means = Matrix::from_fn(vectors.rows(), count, |note, path| vectors.row(note)[path]);
        let own = Compression::fit_bent(
            &means,
            library.features().epsilon(Compression::EPSILON),
            knee_factors,
        )?;
        compression.knee = own.knee;
        compression.mean[..count].copy_from_slice(&own.mean);
        compression.deviation[..count].copy_from_slice(&own.deviation);
    }
    Ok(compression)
}

/// Adds the built-in rows to those that `model` learnt. Their shares are of the variance among
/// `notes`.
pub(super) fn keep_builtin(
    mut model: Model,
    library: &Library,
    notes: &[usize],
    options: &MetricOptions,
    task: &Task,
) -> Result<Model> {
    let library = &model.prepared(library, task)?;
    let builtin = Model::builtin(library)?.components;
    let Some((learnt, builtin)) = model.components().zip(builtin.as_deref()) else {
        return Ok(Model { components: builtin, ..model });
    };
    let sample = Vec::from_iter(notes.iter().copied().step_by(notes.len().div_ceil(SAMPLE)));
    let vectors = library.vectors(&sample)?;
    let points = model.compression.applied(vectors).centered();
    let with_share = |rows: &Matrix, share: f32| {
        let variance =
            points.project(rows).squared_norms().iter().sum::<f32>() / sample.len() as f32;
        rows.clone().scaled((share / variance.max(1e-12)).sqrt()).into_values()
    };
    let share = if options.generalize { learnt_share(&model) } else { FIXED_SHARE };
    let rows = [with_share(learnt, share), with_share(builtin, 1.0 - share)].concat();
    let rows = Matrix::from_rows(rows, points.columns()).strongest_first(&points)?;
    let rank = if let Rank::Fixed(rank) = options.rank { rank } else { rows.columns() };
    model.components = Some(Arc::new(rows.select(&Vec::from_iter(0..rank.min(rows.rows())))));
    Ok(model)
}

fn learnt_share(model: &Model) -> f32 {
    let (notes, clusters) = (model.training.notes as f32, model.training.clusters as f32);
    let by_notes = notes / (notes + HALF_NOTES);
    // Graded pairs have no clusters.
    if clusters > 0.0 { by_notes.min(clusters / (clusters + HALF_CLUSTERS)) } else { by_notes }
}
