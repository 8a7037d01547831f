//! The calls that take a device and a callback, each a wrapper of one that takes a [`Task`].

use super::{
    Description, EvaluateOptions, Evaluation, Features, IndexOptions, IndexReport, Labels, Library,
    Matrix, Metric, MetricOptions, Model, Searcher, System, TrainOptions,
};
use crate::job::{self, Observer, Task};
use crate::{Device, Result};
use std::path::{Path, PathBuf};

/// One report to a progress callback, which returns `false` to stop the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in a word or two.
    pub stage: &'static str,
    /// The files or steps of this stage that are finished.
    pub done: usize,
    /// The most that the stage can take. Training often ends sooner.
    pub total: usize,
}

type Callback<'a> = &'a mut dyn FnMut(Progress) -> bool;

struct Adapter<'a, 'b> {
    callback: Callback<'a>,
    warnings: Option<&'b mut Vec<String>>,
    stopped: bool,
}

impl Observer for Adapter<'_, '_> {
    fn progress(&mut self, progress: &job::Progress<'_>) {
        let (done, total) = progress.count.unwrap_or_default();
        self.stopped |= !(self.callback)(Progress { stage: progress.stage, done, total });
    }

    fn warning(&mut self, message: &str) {
        self.warnings.iter_mut().for_each(|all| all.push(message.into()));
    }

    fn should_stop(&mut self) -> bool {
        self.stopped
    }
}

fn task<'a>(device: &Device, callback: Callback<'a>) -> Task<'a> {
    Task::new(device).observed_by(Adapter { callback, warnings: None, stopped: false })
}

/// [`Library::index`], with the warnings in the report.
pub fn index(
    inputs: &[PathBuf],
    output: &Path,
    options: &IndexOptions,
    device: &Device,
    progress: Callback<'_>,
) -> Result<IndexReport> {
    let mut warnings = Vec::new();
    let adapter = Adapter { callback: progress, warnings: Some(&mut warnings), stopped: false };
    let report = Library::index(inputs, output, options, &Task::new(device).observed_by(adapter))?;
    Ok(IndexReport { warnings, ..report })
}

/// [`Library::merge`].
pub fn merge(parts: &[PathBuf], output: &Path) -> Result<Library> {
    Library::merge(parts, output)
}

/// [`Model::train`].
pub fn train(
    library: &Library,
    labels: &Labels,
    options: &TrainOptions,
    device: &Device,
    progress: Callback<'_>,
) -> Result<Model> {
    Model::train(library, labels, options, &task(device, progress))
}

/// [`Evaluation::of`].
pub fn evaluate(
    library: &Library,
    labels: &Labels,
    model: Option<&Model>,
    options: &EvaluateOptions,
    device: &Device,
    progress: Callback<'_>,
) -> Result<Evaluation> {
    Evaluation::of(library, labels, model, options, &task(device, progress))
}

/// [`Evaluation::correlation`].
pub fn correlate(
    library: &Library,
    labels: &Labels,
    model: Option<&Model>,
    options: &EvaluateOptions,
    device: &Device,
    progress: Callback<'_>,
) -> Result<f64> {
    Evaluation::correlation(library, labels, model, options, &task(device, progress))
}

/// [`System::compare`].
pub fn compare(
    library: &Library,
    labels: &Labels,
    options: &EvaluateOptions,
    device: &Device,
    progress: Callback<'_>,
) -> Result<Vec<System>> {
    System::compare(library, labels, options, &task(device, progress))
}

/// [`Metric::learn`].
pub fn learn_metric(
    points: &Matrix,
    clusters: &[usize],
    options: &MetricOptions,
    device: &Device,
    progress: Callback<'_>,
) -> Result<Metric> {
    Metric::learn(points, clusters, options, &task(device, progress))
}

impl Model {
    /// Refuses a library with other features, and gives the one whose vectors this model takes:
    /// the same, or after end-to-end training its [notes under the tuned wavelets](Library::with_features).
    pub fn prepare(
        &self,
        library: &Library,
        device: &Device,
        progress: Callback<'_>,
    ) -> Result<Library> {
        self.prepared(library, &task(device, progress))
    }
}

impl Library {
    /// These notes, under the same numbers, with other features. The first call analyses every
    /// recording and leaves the result in `LIBRARY.XXXXXXXX.cache`, which is safe to delete.
    pub fn with_features(
        &self,
        features: &Features,
        device: &Device,
        progress: Callback<'_>,
    ) -> Result<Self> {
        self.under(features, Description::Mean, &task(device, progress))
    }
}

impl Searcher {
    /// [`Searcher::prepare`], with nobody watching.
    pub fn new(library: &Library, model: Option<&Model>, device: &Device) -> Result<Self> {
        Self::prepare(library, model, &Task::new(device))
    }
}
