//! The loss for training.

use crate::{
    convert::{self, Floats, OrRaise, PathFields},
    plan::step_samples,
    work,
};
use pyo3::{buffer::PyBuffer, exceptions::PyValueError, prelude::*};
use timbrel::synthesis::loss::{self, Comparison, Request, Sounds, Targets};

#[pyclass(frozen, module = "timbrel._native")]
pub struct Loss {
    loss: loss::Loss,
    device: String,
}

#[pymethods]
impl Loss {
    /// Each of `windows` is the JSON of a plan's settings.
    #[new]
    fn new(
        py: Python<'_>,
        windows: Vec<String>,
        sample_rate: u32,
        options: &str,
        device: String,
    ) -> PyResult<Self> {
        let windows = windows.iter().map(|settings| convert::from_json(settings));
        let (windows, options) =
            (windows.collect::<PyResult<Vec<_>>>()?, convert::from_json(options)?);
        crate::work::device_kind(&device).or_raise()?;
        let loss = work::run(py, |_| {
            let plans = windows.iter().map(|settings| timbrel::Plan::new(settings, sample_rate));
            loss::Loss::new(&plans.collect::<timbrel::Result<Vec<_>>>()?, &options)
        })?;
        Ok(Self { loss, device })
    }

    fn paths(&self) -> Vec<PathFields> {
        convert::path_fields(&self.loss.paths().copied().collect::<Vec<_>>())
    }

    fn weighted(&self, py: Python<'_>, weights: PyBuffer<f32>) -> PyResult<Self> {
        let loss = self.loss.clone().weighted(weights.to_vec(py)?).or_raise()?;
        Ok(Self { loss, device: self.device.clone() })
    }

    /// The records of `[targets, channels, samples]`, end to end.
    fn coefficients(&self, py: Python<'_>, targets: PyBuffer<f32>) -> PyResult<Floats> {
        let (batch, values) = (Batch::of(&targets)?, targets.to_vec(py)?);
        let records: Vec<_> = work::run(py, |stop| {
            let device = work::device(&self.device)?;
            let step = |values| {
                stop.check()?;
                self.loss.coefficients(batch.sounds(values)?, &device)
            };
            values.chunks(batch.step() * batch.size()).map(step).collect()
        })?;
        convert::floats(py, records.iter().map(Vec::as_slice))
    }

    /// The losses, and the gradients that are `wanted` by the sounds and by the targets. Targets
    /// have three axes if they are sounds and two if they are records. With their gradient wanted,
    /// each sound has its own.
    fn compare(
        &self,
        py: Python<'_>,
        sounds: PyBuffer<f32>,
        targets: PyBuffer<f32>,
        subset: Option<usize>,
        wanted: (bool, bool),
    ) -> PyResult<(Vec<f64>, Floats, Floats)> {
        let mut request = Request::default();
        (request.subset, (request.sound_gradient, request.target_gradient)) = (subset, wanted);
        let (batch, are_sounds) = (Batch::of(&sounds)?, targets.dimensions() == 3);
        let count = targets.shape().first().copied().unwrap_or(0);
        if targets.item_count() == 0 || (count != batch.count && (count != 1 || wanted.1)) {
            let cause = format!("{} sounds do not match {count} targets", batch.count);
            return Err(PyValueError::new_err(cause));
        }
        let (sounds, targets) = (sounds.to_vec(py)?, targets.to_vec(py)?);
        let found: Vec<Comparison> = work::run(py, |stop| {
            let device = work::device(&self.device)?;
            let step = |(sounds, targets)| {
                stop.check()?;
                let targets = match are_sounds {
                    true => Targets::Sounds(batch.sounds(targets)?),
                    false => Targets::Coefficients(targets),
                };
                self.loss.compare(batch.sounds(sounds)?, targets, request, &device)
            };
            let targets = targets.chunks(batch.step() * (targets.len() / count)).cycle();
            sounds.chunks(batch.step() * batch.size()).zip(targets).map(step).collect()
        })?;
        Ok((
            found.iter().flat_map(|step| &step.losses).copied().collect(),
            convert::floats(py, found.iter().map(|step| step.sound_gradient.as_slice()))?,
            convert::floats(py, found.iter().map(|step| step.target_gradient.as_slice()))?,
        ))
    }
}

/// The shape of an array of sounds.
struct Batch {
    count: usize,
    channels: usize,
    samples: usize,
}

impl Batch {
    fn of(buffer: &PyBuffer<f32>) -> PyResult<Self> {
        match *buffer.shape() {
            [count, channels, samples] if buffer.item_count() > 0 => {
                Ok(Self { count, channels, samples })
            }
            _ => Err(PyValueError::new_err("the sounds have no samples")),
        }
    }

    fn size(&self) -> usize {
        self.channels * self.samples
    }

    /// The sounds that are taken between two looks at Ctrl-C.
    fn step(&self) -> usize {
        (step_samples() / self.size()).max(1)
    }

    fn sounds<'a>(&self, values: &'a [f32]) -> timbrel::Result<Sounds<'a>> {
        Sounds::new(values, self.channels, self.samples)
    }
}
