//! Values and errors across the border.

use pyo3::{
    buffer::PyBuffer,
    exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError},
    prelude::*,
    types::PyByteArray,
};
use timbrel::{Coefficients, Error, ScatteringPath};

/// Turns the library's errors into Python's usual ones.
pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for timbrel::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match &error {
            Error::Io { path, cause } => match cause.raw_os_error().filter(|_| cfg!(unix)) {
                // From the number, Python picks a subclass such as FileNotFoundError.
                Some(number) => {
                    PyOSError::new_err((number, cause.to_string(), path.as_os_str().to_owned()))
                }
                None => std::io::Error::new(cause.kind(), error.to_string()).into(),
            },
            Error::Device(_) => PyRuntimeError::new_err(error.to_string()),
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
            _ => PyValueError::new_err(error.to_string()),
        })
    }
}

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text).map_err(|cause| PyValueError::new_err(cause.to_string()))
}

pub fn to_json(value: &impl serde::Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|cause| PyValueError::new_err(cause.to_string()))
}

/// Copies the buffers, since Python may change them once the GIL is released.
pub fn rows(py: Python<'_>, buffers: &[PyBuffer<f32>]) -> PyResult<Vec<Vec<f32>>> {
    buffers.iter().map(|buffer| buffer.to_vec(py)).collect()
}

/// Copies two batches whose rows belong together.
pub fn pairs(
    py: Python<'_>,
    first: &[PyBuffer<f32>],
    second: &[PyBuffer<f32>],
) -> PyResult<Vec<(Vec<f32>, Vec<f32>)>> {
    if first.len() != second.len() {
        let cause = format!("batches of {} and {} do not match", first.len(), second.len());
        return Err(PyValueError::new_err(cause));
    }
    Ok(rows(py, first)?.into_iter().zip(rows(py, second)?).collect())
}

/// Floats that NumPy can take over with no further copy.
pub type Floats = Py<PyByteArray>;

/// Joins runs of floats end to end.
pub fn floats<'a>(
    py: Python<'_>,
    parts: impl Iterator<Item = &'a [f32]> + Clone,
) -> PyResult<Floats> {
    let fill = |mut rest: &mut [u8]| {
        for part in parts.clone() {
            let (own, after) = rest.split_at_mut(size_of_val(part));
            own.copy_from_slice(bytemuck::cast_slice(part));
            rest = after;
        }
        Ok(())
    };
    Ok(PyByteArray::new_with(py, parts.clone().map(size_of_val).sum(), fill)?.unbind())
}

pub fn values(py: Python<'_>, all: &[Coefficients]) -> PyResult<Floats> {
    floats(py, all.iter().map(Coefficients::values))
}

/// Order, frequency, rate, scale and scale across octaves.
pub type PathFields = (u8, f64, f64, f64, f64);

pub fn path_fields(paths: &[ScatteringPath]) -> Vec<PathFields> {
    let fields = |path: &ScatteringPath| {
        (path.order, path.frequency_hz, path.rate_hz, path.scale_cpo, path.octave_scale_cpo)
    };
    paths.iter().map(fields).collect()
}
