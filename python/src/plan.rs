//! The transform and its derivatives.

use crate::{
    convert::{self, Floats, OrRaise, PathFields},
    work::{self, Stop},
};
use pyo3::{buffer::PyBuffer, exceptions::PyRuntimeError, prelude::*};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};
use timbrel::{Coefficients, Device, KymatioFilter, Settings, audio::resample};

/// The samples that each thread takes between two looks at Ctrl-C.
const STEP_PER_THREAD: usize = 1 << 19;

/// ξ, σ and j.
type FilterFields = (f64, f64, u32);

#[pyclass(frozen, module = "timbrel._native")]
pub struct Plan {
    plan: timbrel::Plan,
    /// The rate of the signals that come in, which may not be the plan's.
    input_rate: u32,
    /// Opened anew for each call, since this object may have crossed a fork.
    device: String,
}

#[pymethods]
impl Plan {
    #[new]
    fn new(py: Python<'_>, settings: &str, input_rate: u32, device: String) -> PyResult<Self> {
        let settings: Settings = convert::from_json(settings)?;
        crate::work::device_kind(&device).or_raise()?;
        let rate = settings.analysis_rate(input_rate);
        let plan = work::run(py, |_| timbrel::Plan::new(&settings, rate))?;
        Ok(Self { plan, input_rate, device })
    }

    fn paths(&self) -> Vec<PathFields> {
        convert::path_fields(self.plan.paths())
    }

    /// The filters of the first order, of the second, and along frequency.
    fn kymatio_filters(&self) -> Vec<Vec<FilterFields>> {
        let banks = self.plan.settings().kymatio.iter().flat_map(timbrel::Kymatio::filters);
        let fields = |filter: &KymatioFilter| (filter.xi, filter.sigma, filter.j);
        banks.map(|bank| bank.iter().map(fields).collect()).collect()
    }

    /// Each row's `n1`, `n2` and `n_fr`.
    fn kymatio_rows(&self) -> Vec<(Option<usize>, Option<usize>, Option<usize>)> {
        let index = |filter: Option<KymatioFilter>| filter.map(|filter| filter.index);
        let rows = self.plan.kymatio_rows().iter();
        rows.map(|row| (index(row.band), index(row.rate), index(row.scale))).collect()
    }

    /// The values of all the signals end to end, and the times of each one's frames.
    fn scatter(
        &self,
        py: Python<'_>,
        signals: Vec<PyBuffer<f32>>,
    ) -> PyResult<(Floats, Vec<Vec<f64>>)> {
        let all = self.coefficients(py, &signals)?;
        Ok((convert::values(py, &all)?, all.iter().map(|one| one.times().to_vec()).collect()))
    }

    /// The values alone.
    fn values(&self, py: Python<'_>, signals: Vec<PyBuffer<f32>>) -> PyResult<Floats> {
        convert::values(py, &self.coefficients(py, &signals)?)
    }

    /// The values, and what their derivatives need. Signals must be at the plan's own rate.
    fn trace(&self, py: Python<'_>, signals: Vec<PyBuffer<f32>>) -> PyResult<(Floats, Trace)> {
        let signals = convert::rows(py, &signals)?;
        let traces: Vec<_> = work::run(py, |stop| {
            let device = work::device(&self.device)?;
            steps(&signals)
                .map(|step| stop.check().and_then(|()| self.plan.trace(step, &device)))
                .collect()
        })?;
        let all = traces.iter().flat_map(timbrel::Trace::coefficients);
        Ok((convert::floats(py, all.map(Coefficients::values))?, Trace(Mutex::new(Some(traces)))))
    }
}

impl Plan {
    fn coefficients(
        &self,
        py: Python<'_>,
        signals: &[PyBuffer<f32>],
    ) -> PyResult<Vec<Coefficients>> {
        let signals = convert::rows(py, signals)?;
        work::run(py, |stop| {
            let (device, signals) = (work::device(&self.device)?, self.resampled(signals)?);
            let each = steps(&signals).map(|step| self.scatter_step(step, &device, stop));
            Ok(each.collect::<timbrel::Result<Vec<_>>>()?.into_iter().flatten().collect())
        })
    }

    fn resampled(&self, signals: Vec<Vec<f32>>) -> timbrel::Result<Vec<Vec<f32>>> {
        let (from, to) = (self.input_rate, self.plan.sample_rate());
        if from == to {
            return Ok(signals);
        }
        signals.into_par_iter().map(|signal| resample(&signal, from, to)).collect()
    }

    fn scatter_step(
        &self,
        signals: &[Vec<f32>],
        device: &Device,
        stop: &Stop,
    ) -> timbrel::Result<Vec<Coefficients>> {
        stop.check()?;
        let long = match signals {
            [long] if long.len() > 4 * step_samples() => long,
            _ => return self.plan.scatter_batch(signals, device),
        };
        // A stream can be stopped part of the way.
        let (mut stream, mut parts) = (self.plan.stream(device), Vec::new());
        for block in long.chunks(step_samples()).map(Some).chain([None]) {
            match block {
                Some(block) => stream.push(block)?,
                None => stream.close()?,
            }
            while let Some(part) = stop.check().and_then(|()| stream.pull())? {
                parts.push(part);
            }
        }
        Ok(vec![Coefficients::concat(&parts)?])
    }
}

pub fn step_samples() -> usize {
    STEP_PER_THREAD * rayon::current_num_threads()
}

/// Cuts a batch into runs of about one step's samples.
fn steps(signals: &[Vec<f32>]) -> impl Iterator<Item = &[Vec<f32>]> {
    let mut filled = 0;
    signals.chunk_by(move |last, next| {
        filled += last.len();
        let fits = filled + next.len() <= step_samples();
        filled = if fits { filled } else { 0 };
        fits
    })
}

#[pyclass(frozen, module = "timbrel._native")]
pub struct Trace(Mutex<Option<Vec<timbrel::Trace>>>);

#[pymethods]
impl Trace {
    /// The tangents end to end. The directions may go through the signals several times.
    fn tangent(&self, py: Python<'_>, directions: Vec<PyBuffer<f32>>) -> PyResult<Floats> {
        let (directions, traces) = (convert::rows(py, &directions)?, self.take()?);
        let tangents = work::run(py, |stop| {
            let (mut rest, mut tangents) = (&directions[..], Vec::new());
            for trace in traces.iter().cycle() {
                let Some(own) = rest.split_off(..trace.coefficients().len()) else { break };
                stop.check()?;
                tangents.extend(trace.tangent(own)?);
            }
            Ok(tangents)
        });
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(traces);
        convert::values(py, &tangents?)
    }

    /// The gradients of all the signals end to end. It uses the trace up.
    fn backward(&self, py: Python<'_>, cotangents: Vec<PyBuffer<f32>>) -> PyResult<Floats> {
        let (cotangents, traces) = (convert::rows(py, &cotangents)?, self.take()?);
        let gradients = work::run(py, |stop| {
            let (mut cotangents, mut gradients) = (cotangents.iter(), Vec::new());
            for trace in traces {
                stop.check()?;
                let own: Vec<_> = cotangents.by_ref().take(trace.coefficients().len()).collect();
                gradients.extend(trace.backward(&own)?);
            }
            Ok(gradients)
        })?;
        convert::floats(py, gradients.iter().map(Vec::as_slice))
    }
}

impl Trace {
    /// The lock is never held while the GIL is released.
    fn take(&self) -> PyResult<Vec<timbrel::Trace>> {
        let traces = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        traces.ok_or_else(|| PyRuntimeError::new_err("this trace is used up"))
    }
}
