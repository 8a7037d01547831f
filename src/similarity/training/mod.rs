//! From a library and its labels to a model.

mod end_to_end;
mod lesson;
mod refinement;

use super::labels::Side;
use super::metadata::Metadata;
use super::metric::{learn_from_grades, renumber};
use super::model::Annotations;
use super::{
    Compression, Description, Labels, Library, Matrix, Method, MetricOptions, Model, numbered,
};
use crate::job::Task;
use crate::{Error, Result};
use lesson::{Lesson, assemble};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The options of [`Model::train`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrainOptions {
    /// How to learn the matrix.
    pub metric: MetricOptions,
    /// What to learn from. With the full description, what is learnt is added to the
    /// [built-in metric](Model::builtin), whose compression takes the place of `epsilon`.
    pub description: Description,
    /// The ε of log(1 + S/(ε·median)).
    pub epsilon: f32,
    /// A column of the labels or the metadata. Only the rows where it says `train` are used.
    pub split: Option<String>,
    /// Whether to tune the front end too: each path's pooling over time and its ε, and the
    /// shrinkage. The tuning is dropped if held-out notes do clearly better without it.
    pub end_to_end: bool,
    /// The minibatches of waveforms in which end-to-end training first moves the wavelets.
    pub tuning_steps: usize,
}

impl Default for TrainOptions {
    fn default() -> Self {
        Self {
            metric: MetricOptions::default(),
            description: Description::Mean,
            epsilon: Compression::EPSILON,
            split: None,
            end_to_end: false,
            tuning_steps: 0,
        }
    }
}

impl TrainOptions {
    fn compression(
        &self,
        library: &Library,
        vectors: &Matrix,
        knee_factors: &[f32],
    ) -> Result<Compression> {
        match self.description {
            Description::Mean => Compression::fit_bent(
                vectors,
                library.features().epsilon(self.epsilon),
                knee_factors,
            ),
            Description::Full if self.epsilon == Compression::EPSILON => {
                refinement::compression(library, vectors, knee_factors)
            }
            Description::Full => {
                Err(Error::Settings("the full description has a fixed epsilon; give none".into()))
            }
        }
    }
}

impl Model {
    /// Learns a metric under which notes that were judged alike are near. With several listeners it
    /// learns their balanced [`consensus`](super::consensus).
    pub fn train(
        library: &Library,
        labels: &Labels,
        options: &TrainOptions,
        task: &Task,
    ) -> Result<Model> {
        labels.check(library)?;
        options.metric.check()?;
        let tunable = options.metric.method == Method::Lmnn && !labels.is_graded();
        if options.end_to_end && !(tunable && library.features().kind.transform().is_some()) {
            let cause =
                "end-to-end training needs scattering features, groups, and the method lmnn";
            return Err(Error::Settings(cause.into()));
        }
        let described = &library.under(library.features(), options.description, task)?;
        let (mut model, notes) = if labels.is_graded() {
            from_grades(described, labels, options, task)?
        } else {
            from_groups(library, described, labels, options, task)?
        };
        if options.description == Description::Full {
            let seen = labels.rows(library, options.split.as_deref(), Side::Train, &|_| true)?;
            model = refinement::keep_builtin(model, library, &seen, &options.metric, task)?;
        }
        model.training.split.clone_from(&options.split);
        let trained_on = BTreeSet::from_iter(notes.into_iter().map(|note| library.identity(note)));
        model.trained_on = trained_on.into_iter().collect();
        Ok(Model { annotations: Arc::new(annotations(library, labels)), ..model })
    }
}

/// The model, and the notes that it learnt from.
fn from_groups(
    library: &Library,
    described: &Library,
    labels: &Labels,
    options: &TrainOptions,
    task: &Task,
) -> Result<(Model, Vec<usize>)> {
    let clusters = labels.clusters()?;
    let labelled = |note: usize| clusters[note].is_some();
    let notes = labels.rows(library, options.split.as_deref(), Side::Train, &labelled)?;
    let take = |&note: &usize| labels.field(library, note, "pitch").ok_or(note);
    let lesson = Lesson {
        clusters: numbered(&Vec::from_iter(notes.iter().map(|&note| clusters[note]))),
        takes: numbered(&Vec::from_iter(notes.iter().map(take))),
        notes,
    };
    let vectors = described.vectors(&lesson.notes)?;
    let compression = options.compression(library, &vectors, &[])?;
    let mut metric = options.metric.clone();
    if options.description == Description::Full {
        metric.shrinkage_factor = refinement::SHRINKAGE_FACTOR;
    }
    let mut model = lesson.learn(described, vectors, compression, &metric, task)?;
    if options.end_to_end {
        model = with_tuning(model, library, described, &lesson, options, task)?;
    }
    Ok((model, lesson.notes))
}

/// Tunes the front end and learns the metric again, unless held-out notes do best as they are.
fn with_tuning(
    untuned: Model,
    library: &Library,
    described: &Library,
    lesson: &Lesson,
    options: &TrainOptions,
    task: &Task,
) -> Result<Model> {
    let Some(tuned) = end_to_end::tune(described, lesson, options, task)? else {
        task.note("Held-out notes did worse with a tuned front end, so it stays as it was.");
        return Ok(untuned);
    };
    let library = library.under(&tuned.features, options.description, task)?;
    let vectors = library.vectors(&lesson.notes)?;
    let compression = options.compression(&library, &vectors, &tuned.knee_factors)?;
    let metric =
        MetricOptions { shrinkage_factor: tuned.shrinkage_factor, ..options.metric.clone() };
    let mut model = lesson.learn(&library, vectors, compression, &metric, task)?;
    model.training.validation_untuned = untuned.training.validation;
    Ok(model)
}

fn from_grades(
    library: &Library,
    labels: &Labels,
    options: &TrainOptions,
    task: &Task,
) -> Result<(Model, Vec<usize>)> {
    if options.metric.method == Method::Lda {
        return Err(Error::Settings("lda needs groups, and these are graded pairs".into()));
    }
    let allowed = labels.rows(library, options.split.as_deref(), Side::Train, &|_| true)?;
    let mut pairs = labels.pairs.clone();
    pairs.retain(|pair| pair.notes.iter().all(|note| allowed.binary_search(note).is_ok()));
    let notes = renumber(&mut pairs);
    let vectors = library.vectors(&notes)?;
    let compression = options.compression(library, &vectors, &[])?;
    let points = compression.applied(vectors);
    let metric = (options.metric.method != Method::None)
        .then(|| learn_from_grades(&points, &pairs, &options.metric, task));
    let mut model = assemble(library, compression, &points, metric.transpose()?)?;
    model.training.method = options.metric.method;
    Ok((model, notes))
}

fn annotations(library: &Library, labels: &Labels) -> Annotations {
    let adds = |column: &&String| {
        let differs = |note| {
            labels
                .metadata
                .get(note, column)
                .is_some_and(|it| Some(it) != library.field(note, column))
        };
        (0..library.len()).any(differs)
    };
    let columns: Vec<String> = labels.metadata.columns.iter().filter(adds).cloned().collect();
    let notes = if columns.is_empty() { &[] } else { library.notes() };
    Annotations {
        files: notes.iter().map(|note| note.path.clone()).collect(),
        metadata: Metadata::from_fn(notes.len(), columns, |note, it| labels.metadata.get(note, it)),
    }
}
