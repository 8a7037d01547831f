//! Kymatio's transforms with no average over time, and their derivatives.

use crate::{
    convert::{self, Floats, OrRaise},
    work,
};
use pyo3::{buffer::PyBuffer, prelude::*};
use timbrel::Device;

#[pyclass(frozen, module = "timbrel._native")]
pub struct Unaveraged {
    transform: timbrel::Unaveraged,
    device: String,
}

#[pymethods]
impl Unaveraged {
    #[new]
    fn new(py: Python<'_>, arguments: &str, samples: usize, device: String) -> PyResult<Self> {
        let arguments = arguments.parse().or_raise()?;
        let transform = work::run(py, |_| timbrel::Unaveraged::new(&arguments, samples))?;
        Ok(Self { transform, device })
    }

    /// The number of values in each row.
    fn lengths(&self) -> Vec<usize> {
        self.transform.lengths().collect()
    }

    /// The rows of all the signals end to end.
    fn values(&self, py: Python<'_>, signals: Vec<PyBuffer<f32>>) -> PyResult<Floats> {
        self.each(py, convert::rows(py, &signals)?, |signal, device| {
            self.transform.scatter(&signal, device)
        })
    }

    fn tangent(
        &self,
        py: Python<'_>,
        signals: Vec<PyBuffer<f32>>,
        directions: Vec<PyBuffer<f32>>,
    ) -> PyResult<Floats> {
        self.each(py, convert::pairs(py, &signals, &directions)?, |(signal, direction), device| {
            self.transform.tangent(&signal, &direction, device)
        })
    }

    fn gradient(
        &self,
        py: Python<'_>,
        signals: Vec<PyBuffer<f32>>,
        cotangents: Vec<PyBuffer<f32>>,
    ) -> PyResult<Floats> {
        self.each(py, convert::pairs(py, &signals, &cotangents)?, |(signal, cotangent), device| {
            self.transform.gradient(&signal, &cotangent, device)
        })
    }
}

impl Unaveraged {
    fn each<T: Send>(
        &self,
        py: Python<'_>,
        inputs: Vec<T>,
        run: impl Fn(T, &Device) -> timbrel::Result<Vec<f32>> + Sync,
    ) -> PyResult<Floats> {
        let outputs: Vec<_> = work::run(py, |stop| {
            let device = work::device(&self.device)?;
            inputs
                .into_iter()
                .map(|input| stop.check().and_then(|()| run(input, &device)))
                .collect()
        })?;
        convert::floats(py, outputs.iter().map(Vec::as_slice))
    }
}
