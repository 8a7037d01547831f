//! From a library and its labels to a model.

mod end_to_end;
mod lesson;

use super::labels::Side;
use super::metadata::Metadata;
use super::metric::{learn_from_grades, renumber};
use super::model::Annotations;
use super::progress::Observer;
use super::{Compression, Labels, Library, Method, MetricOptions, Model, Progress, numbered};
use crate::{Device, Error, Result};
use lesson::{Lesson, assemble};
use std::sync::Arc;

/// The options of [`train`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrainOptions {
    /// How to learn the matrix.
    pub metric: MetricOptions,
    /// The ε of log(1 + S/(ε·median)).
    pub epsilon: f32,
    /// A column of the labels or the metadata. Only the rows where it says `train` are used.
    pub split: Option<String>,
    /// Whether to tune the wavelets, and each path's ε, by the gradient of the LMNN loss.
    pub end_to_end: bool,
    /// The minibatches of waveforms that end-to-end training takes.
    pub tuning_steps: usize,
}

impl Default for TrainOptions {
    fn default() -> Self {
        Self {
            metric: MetricOptions::default(),
            epsilon: Compression::EPSILON,
            split: None,
            end_to_end: false,
            tuning_steps: 40,
        }
    }
}

/// Learns a metric under which notes that were judged alike are near. With several listeners it
/// learns their balanced [`consensus`](super::consensus).
pub fn train(
    library: &Library,
    labels: &Labels,
    options: &TrainOptions,
    device: &Device,
    progress: &mut dyn FnMut(Progress) -> bool,
) -> Result<Model> {
    labels.check(library)?;
    options.metric.check()?;
    let tunable = options.metric.method == Method::Lmnn && !labels.is_graded();
    if options.end_to_end && !(tunable && library.features().kind.transform().is_some()) {
        let cause = "end-to-end training needs scattering features, groups, and the method lmnn";
        return Err(Error::Settings(cause.into()));
    }
    let mut model = if labels.is_graded() {
        from_grades(library, labels, options, device, progress)?
    } else {
        from_groups(library, labels, options, device, progress)?
    };
    model.training.split.clone_from(&options.split);
    Ok(Model { annotations: Arc::new(annotations(library, labels)), ..model })
}

fn from_groups(
    library: &Library,
    labels: &Labels,
    options: &TrainOptions,
    device: &Device,
    progress: Observer<'_>,
) -> Result<Model> {
    let clusters = labels.clusters()?;
    let labelled = |note: usize| clusters[note].is_some();
    let notes = labels.rows(library, options.split.as_deref(), Side::Train, &labelled)?;
    let take = |&note: &usize| labels.field(library, note, "pitch").ok_or(note);
    let lesson = Lesson {
        clusters: numbered(&Vec::from_iter(notes.iter().map(|&note| clusters[note]))),
        takes: numbered(&Vec::from_iter(notes.iter().map(take))),
        notes,
    };
    let vectors = library.vectors(&lesson.notes)?;
    let compression = Compression::fit(&vectors, library.features().epsilon(options.epsilon))?;
    let model = lesson.learn(library, vectors, compression, &options.metric, device, progress)?;
    if options.end_to_end {
        return end_to_end::refine(
            library,
            &lesson,
            &model,
            &options.metric,
            options.tuning_steps,
            device,
            progress,
        );
    }
    Ok(model)
}

fn from_grades(
    library: &Library,
    labels: &Labels,
    options: &TrainOptions,
    device: &Device,
    progress: Observer<'_>,
) -> Result<Model> {
    if options.metric.method == Method::Lda {
        return Err(Error::Settings("lda needs groups, and these are graded pairs".into()));
    }
    let allowed = labels.rows(library, options.split.as_deref(), Side::Train, &|_| true)?;
    let mut pairs = labels.pairs.clone();
    pairs.retain(|pair| pair.notes.iter().all(|note| allowed.binary_search(note).is_ok()));
    let vectors = library.vectors(&renumber(&mut pairs))?;
    let compression = Compression::fit(&vectors, library.features().epsilon(options.epsilon))?;
    let points = compression.applied(vectors);
    let metric = (options.metric.method != Method::None)
        .then(|| learn_from_grades(&points, &pairs, &options.metric, device, progress));
    let mut model = assemble(library, compression, &points, metric.transpose()?)?;
    model.training.method = options.metric.method;
    Ok(model)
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
