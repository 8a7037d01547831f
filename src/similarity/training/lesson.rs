//! From labelled notes to a model, with the front end as it is.

use crate::Result;
use crate::job::Task;
use crate::similarity::metric::Examples;
use crate::similarity::search::HEAD;
use crate::similarity::{
    Compression, Library, Matrix, Method, Metric, MetricOptions, Model, Training,
};
use std::sync::Arc;

/// The labelled notes that a model learns from.
pub(super) struct Lesson {
    pub notes: Vec<usize>,
    pub clusters: Vec<usize>,
    /// Notes that share one are held out together, or else takes of one pitch would flatter.
    pub takes: Vec<usize>,
}

impl Lesson {
    /// The notes at these places.
    pub fn part(&self, places: &[usize]) -> Self {
        let pick = |all: &[usize]| places.iter().map(|&at| all[at]).collect();
        Self { notes: pick(&self.notes), clusters: pick(&self.clusters), takes: pick(&self.takes) }
    }

    /// Learns the metric of these notes under a compression of their `vectors`.
    pub fn learn(
        &self,
        library: &Library,
        vectors: Matrix,
        compression: Compression,
        options: &MetricOptions,
        task: &Task,
    ) -> Result<Model> {
        let points = compression.applied(vectors);
        let metric = (options.method != Method::None)
            .then(|| Examples::new(&points, &self.clusters, &self.takes)?.learn(options, task));
        let mut model = assemble(library, compression, &points, metric.transpose()?)?;
        model.training.method = options.method;
        model.training.clusters = self.clusters.iter().max().map_or(0, |last| last + 1);
        Ok(model)
    }
}

pub(super) fn assemble(
    library: &Library,
    compression: Compression,
    points: &Matrix,
    metric: Option<Metric>,
) -> Result<Model> {
    let mut model =
        Model { compression, description: library.shown(), ..Model::untrained(library) };
    model.training = Training { notes: points.rows(), ..Training::default() };
    if let Some(Metric { mut components, steps, validation }) = metric {
        if components.rows() > HEAD {
            components = components.strongest_first(points)?;
        }
        model.components = Some(Arc::new(components));
        (model.training.steps, model.training.validation) = (steps, validation);
    }
    Ok(model)
}
