//! From a library and its labels to a model.

use super::labels::Pair;
use super::metadata::Metadata;
use super::metric::{Examples, learn_from_grades};
use super::model::Annotations;
use super::progress::Observer;
use super::search::HEAD;
use super::{
    Compression, Labels, Library, Matrix, Method, Metric, MetricOptions, Model, Progress, Training,
    end_to_end, numbered,
};
use crate::{Device, Error, Result};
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

/// The labelled notes that a model learns from.
pub(super) struct Lesson {
    pub notes: Vec<usize>,
    pub clusters: Vec<usize>,
    /// Notes that share one are held out together, or else takes of one pitch would flatter.
    pub takes: Vec<usize>,
}

impl Lesson {
    /// Learns the metric of these notes under a compression of their `vectors`.
    pub fn learn(
        &self,
        library: &Library,
        vectors: Matrix,
        compression: Compression,
        options: &MetricOptions,
        device: &Device,
        progress: Observer<'_>,
    ) -> Result<Model> {
        let points = compression.applied(vectors);
        let metric = (options.method != Method::None).then(|| {
            Examples::new(&points, &self.clusters, &self.takes)?.learn(options, device, progress)
        });
        let mut model = assemble(library, compression, &points, metric.transpose()?)?;
        model.training.method = options.method;
        model.training.clusters = self.clusters.iter().max().map_or(0, |last| last + 1);
        Ok(model)
    }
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
    let notes = rows_of(library, labels, options.split.as_deref(), Side::Train, &labelled)?;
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
        return end_to_end::refine(library, &lesson, &model, options, device, progress);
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
    let allowed = rows_of(library, labels, options.split.as_deref(), Side::Train, &|_| true)?;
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

fn assemble(
    library: &Library,
    compression: Compression,
    points: &Matrix,
    metric: Option<Metric>,
) -> Result<Model> {
    let mut model = Model { compression, ..Model::untrained(library) };
    model.training = Training { notes: points.rows(), ..Training::default() };
    if let Some(Metric { mut components, steps, validation }) = metric {
        if components.rows() > HEAD {
            // A rotation changes no distance. With the strongest rows first, a search can stop early.
            let (_, rotation) = points.project(&components).scatter().eigen()?;
            components = rotation.times(&components);
        }
        model.components = Some(Arc::new(components));
        (model.training.steps, model.training.validation) = (steps, validation);
    }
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

/// Lists the notes of some pairs, and turns the pairs' numbers into places in that list.
pub(super) fn renumber(pairs: &mut [Pair]) -> Vec<usize> {
    let mut notes: Vec<usize> = pairs.iter().flat_map(|pair| pair.notes).collect();
    notes.sort_unstable();
    notes.dedup();
    for note in pairs.iter_mut().flat_map(|pair| &mut pair.notes) {
        *note = notes.partition_point(|other| other < note);
    }
    notes
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Train,
    Test,
}

impl Side {
    pub fn of(value: &str) -> Option<Self> {
        match value.to_lowercase().as_str() {
            "train" | "training" => Some(Self::Train),
            "test" | "testing" => Some(Self::Test),
            _ => None,
        }
    }
}

/// The labelled notes on one side of a split, in order, or all of them if there is no split.
pub(super) fn rows_of(
    library: &Library,
    labels: &Labels,
    split: Option<&str>,
    side: Side,
    labelled: &dyn Fn(usize) -> bool,
) -> Result<Vec<usize>> {
    let column = split.map(|column| column.trim().to_lowercase());
    let on_side =
        |note, column| labels.field(library, note, column).and_then(Side::of) == Some(side);
    let wanted =
        |&note: &usize| labelled(note) && column.as_deref().is_none_or(|it| on_side(note, it));
    let notes: Vec<usize> = (0..library.len()).filter(wanted).collect();
    match column {
        _ if !notes.is_empty() => Ok(notes),
        None => Err(Error::Signal("no note has a label".into())),
        Some(column) => Err(Error::Settings(format!(
            "no labelled note has {:?} in a column named {column:?}",
            if side == Side::Train { "train" } else { "test" }
        ))),
    }
}
