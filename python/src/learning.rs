//! The compression and the metric, on plain matrices.

use crate::{
    convert::{self, Floats, OrRaise},
    work,
};
use pyo3::{buffer::PyBuffer, prelude::*};
use timbrel::similarity::{Compression, Matrix, Metric, MetricOptions};

fn matrix(py: Python<'_>, points: &PyBuffer<f32>) -> PyResult<Matrix> {
    let length = |axis: usize| points.shape().get(axis).copied().unwrap_or(0);
    Matrix::new(points.to_vec(py)?, length(0), length(1)).or_raise()
}

pub fn floats(py: Python<'_>, matrix: &Matrix) -> PyResult<Floats> {
    convert::floats(py, std::iter::once(matrix.values()))
}

/// The statistics as JSON.
#[pyfunction]
pub fn fit_compression(
    py: Python<'_>,
    points: PyBuffer<f32>,
    epsilon: Option<f32>,
) -> PyResult<String> {
    let points = matrix(py, &points)?;
    convert::to_json(&work::run(py, |_| Compression::fit(&points, epsilon))?)
}

#[pyfunction]
pub fn apply_compression(
    py: Python<'_>,
    points: PyBuffer<f32>,
    statistics: &str,
) -> PyResult<Floats> {
    let (points, compression) =
        (matrix(py, &points)?, convert::from_json::<Compression>(statistics)?);
    floats(py, &work::run(py, |_| compression.apply(&points))?)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct MetricRequest {
    rank: String,
    neighbors: usize,
    targets: String,
    generalize: bool,
    max_steps: Option<usize>,
    seed: u64,
    device: String,
}

/// The matrix, and the steps that were taken.
#[pyfunction]
pub fn fit_metric(
    py: Python<'_>,
    points: PyBuffer<f32>,
    clusters: Vec<usize>,
    request: MetricRequest,
) -> PyResult<(Floats, usize)> {
    let (points, mut options) = (matrix(py, &points)?, MetricOptions::default());
    options.rank = request.rank.parse().or_raise()?;
    options.targets = request.targets.parse().or_raise()?;
    options.max_steps = request.max_steps.unwrap_or(options.max_steps);
    (options.neighbors, options.seed) = (request.neighbors, request.seed);
    options.generalize = request.generalize;
    let metric = work::job(py, &request.device, false, |task| {
        Metric::learn(&points, &clusters, &options, task)
    })?;
    Ok((floats(py, &metric.components)?, metric.steps))
}
