//! Metamers.

use crate::{
    convert::{self, Floats, OrRaise},
    work,
};
use pyo3::{buffer::PyBuffer, prelude::*};
use timbrel::synthesis::{self, Options};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct MetamerRequest {
    sample_rate: u32,
    settings: String,
    device: String,
    optimizer: Option<String>,
    iterations: Option<usize>,
    tolerance: f64,
    seed: u64,
    looped: bool,
    duration_s: Option<f64>,
    stray: f64,
}

/// The channels end to end, and the report as JSON.
#[pyfunction]
pub fn metamer(
    py: Python<'_>,
    channels: Vec<PyBuffer<f32>>,
    request: MetamerRequest,
) -> PyResult<(Floats, String)> {
    let (channels, settings) =
        (convert::rows(py, &channels)?, convert::from_json(&request.settings)?);
    let mut options = Options::default();
    if let Some(name) = &request.optimizer {
        options.optimizer = name.parse().or_raise()?;
    }
    options.iterations = request.iterations.unwrap_or(options.iterations);
    (options.tolerance, options.seed) = (request.tolerance, request.seed);
    (options.looped, options.duration_s) = (request.looped, request.duration_s);
    options.stray = request.stray;
    let (sound, report) = work::run(py, |stop| {
        let (device, rate) = (work::device(&request.device)?, request.sample_rate);
        synthesis::metamer(&channels, rate, &settings, &options, &device, |_| stop.flow())
    })?;
    Ok((convert::floats(py, sound.iter().map(Vec::as_slice))?, convert::to_json(&report)?))
}
