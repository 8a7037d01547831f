//! The calls that take a device and a callback, each a wrapper of one that takes a [`Task`].

use super::{Dataset, DatasetOptions, Detection, Model, Report, TrainOptions};
use crate::job::{Observer, Progress, Task};
use crate::{Device, Error, Result, audio::Reader};
use std::path::Path;

struct Adapter<F>(F);

impl<F: FnMut(f64, &str)> Observer for Adapter<F> {
    fn progress(&mut self, progress: &Progress<'_>) {
        self.0(progress.fraction, progress.detail);
    }
}

/// [`Model::train`]. `progress` is told the share that is done and the technique in hand.
pub fn train(
    dataset: &Dataset,
    options: &TrainOptions,
    device: &Device,
    progress: impl FnMut(f64, &str),
) -> Result<Model> {
    Model::train(dataset, options, &Task::new(device).observed_by(Adapter(progress)))
}

/// [`Report::cross_validated`], with `progress` as in [`train`].
pub fn cross_validate(
    dataset: &Dataset,
    options: &TrainOptions,
    device: &Device,
    progress: impl FnMut(f64, &str),
) -> Result<Report> {
    Report::cross_validated(dataset, options, &Task::new(device).observed_by(Adapter(progress)))
}

/// [`Report::of_model`], with `progress` as in [`train`].
pub fn evaluate(
    dataset: &Dataset,
    model: &Model,
    device: &Device,
    progress: impl FnMut(f64, &str),
) -> Result<Report> {
    Report::of_model(dataset, model, &Task::new(device).observed_by(Adapter(progress)))
}

impl Model {
    /// [`detect_in`](Self::detect_in). `progress` is told the share that has been read.
    pub fn detect_file(
        &self,
        reader: Reader,
        device: &Device,
        mut progress: impl FnMut(f64),
    ) -> Result<Detection> {
        let adapter = Adapter(move |share, _: &str| progress(share));
        self.detect_in(reader, &Task::new(device).observed_by(adapter))
    }
}

impl Dataset {
    /// [`read`](Self::read), with nobody watching. It keeps one released message that names a flag.
    pub fn open(folder: impl AsRef<Path>, options: &DatasetOptions) -> Result<Self> {
        Self::read(folder.as_ref(), options, &Task::new(&Device::cpu())).map_err(
            |error| match error {
                Error::File { path, cause } => {
                    Error::file(path, cause.replace("(times ", "(--times "))
                }
                other => other,
            },
        )
    }
}
