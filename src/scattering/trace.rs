//! Derivatives for samples in memory, with no tensor in sight.

use super::blocks::Framing;
use super::linearisation::Linearisation;
use super::run::{Job, check_finite, collect, download, fill, upload};
use super::{Coefficients, Plan};
use crate::kernels::zeros;
use crate::{Device, Error, Result};
use burn::tensor::{Tensor, TensorData};
use rayon::prelude::*;

/// A batch of blocks, and the graph's derivative there.
struct Pass {
    jobs: Vec<Job>,
    /// That of its output.
    shape: [usize; 2],
    linearisation: Linearisation,
}

/// What was asked for.
type Request = (Plan, Vec<Vec<f32>>, Device);

/// A forward pass that waits for any number of tangent passes, and one backward pass.
pub struct Trace {
    coefficients: Vec<Coefficients>,
    framings: Vec<Framing>,
    /// The passes, in groups that run side by side.
    waves: Vec<Vec<Pass>>,
    device: Device,
    /// Where a GPU stands in for the CPU, what it takes to start again without it.
    again: Option<Box<Request>>,
}

impl Plan {
    /// Like [`Plan::scatter_batch`], but keeps what derivatives need, so that its memory grows
    /// with the signals' length.
    pub fn trace<S: AsRef<[f32]> + Sync>(&self, signals: &[S], device: &Device) -> Result<Trace> {
        let signals: Vec<&[f32]> = signals.iter().map(AsRef::as_ref).collect();
        Trace::new(self, &signals, device)
    }
}

impl Pass {
    /// The pass, its output, and the gain to give each row of that.
    fn forward(
        plan: &Plan,
        jobs: &[Job],
        rows: Vec<f32>,
        device: &Device,
    ) -> Result<(Self, Vec<f32>, Vec<f32>)> {
        let graph = plan.graph(jobs[0].block.shape)?;
        device.guard(|| {
            let (input, gains) = upload(rows, graph.shape, &device.burn());
            let (output, linearisation) = Linearisation::record(input, |rows| graph.run(rows));
            let pass = Self { jobs: jobs.to_vec(), shape: output.dims(), linearisation };
            Ok((pass, download(output)?, gains))
        })
    }

    /// The output's tangent along these padded rows, and the gain to give each row of that. The
    /// transform is homogeneous, so the input's own gain does not count.
    fn tangent(&self, rows: Vec<f32>, device: &Device) -> Result<(Vec<f32>, Vec<f32>)> {
        device.guard(|| {
            let (direction, gains) = upload(rows, self.jobs[0].block.shape, &device.burn());
            Ok((download(self.linearisation.tangent(direction))?, gains))
        })
    }

    /// The blocks, and the gradient with respect to their padded samples.
    fn backward(
        self,
        cotangents: &[&[f32]],
        framings: &[Framing],
        device: &Device,
    ) -> Result<(Vec<Job>, Vec<f32>)> {
        let Self { jobs, shape, linearisation } = self;
        let mut seed = zeros(shape.iter().product());
        for (job, seed) in jobs.iter().zip(seed.chunks_mut(shape[1])) {
            let rows = cotangents[job.signal].chunks(framings[job.signal].frames);
            for (seed, row) in seed.chunks_mut(job.block.shape.frames).zip(rows) {
                seed[..job.block.frames.len()].copy_from_slice(&row[job.block.frames.clone()]);
            }
        }
        // The transform is homogeneous, so its gradient is the same at any input gain.
        device.guard(|| {
            let seed = Tensor::from_data(TensorData::new(seed, shape), &device.burn());
            Ok((jobs, download(linearisation.adjoint(seed))?))
        })
    }
}

impl Trace {
    fn new(plan: &Plan, signals: &[&[f32]], device: &Device) -> Result<Self> {
        let (framings, jobs) = plan.jobs(signals)?;
        plan.on_best(device, jobs.iter().map(|job| &job.block), |chosen| {
            let (mut coefficients, mut waves) = (plan.blank(&framings)?, Vec::new());
            let run =
                |jobs: &&[Job]| Pass::forward(plan, jobs, fill(jobs, signals, &framings), chosen);
            for wave in plan.waves(&jobs, chosen)? {
                let outcomes: Vec<_> = wave.par_iter().with_max_len(1).map(run).collect();
                let keep = |outcome: Result<(Pass, Vec<f32>, Vec<f32>)>| {
                    let (pass, values, gains) = outcome?;
                    collect(&pass.jobs, &values, &gains, &mut coefficients).map(|()| pass)
                };
                waves.push(outcomes.into_iter().map(keep).collect::<Result<_>>()?);
            }
            let copies = || signals.iter().map(|signal| signal.to_vec()).collect();
            let again = (chosen.kind() != device.kind())
                .then(|| Box::new((plan.clone(), copies(), device.clone())));
            Ok(Self {
                coefficients,
                framings: framings.clone(),
                waves,
                device: chosen.clone(),
                again,
            })
        })
    }

    /// The coefficients of each signal.
    pub fn coefficients(&self) -> &[Coefficients] {
        &self.coefficients
    }

    /// How fast each signal's coefficients change as it moves along its direction, which has as
    /// many samples: the Jacobian times that direction.
    ///
    /// ```
    /// use timbrel::{Device, Plan, Settings};
    ///
    /// let tone: Vec<f32> = (0..4_000).map(|i| (i as f32 * 0.3).sin()).collect();
    /// let trace = Plan::new(&Settings::default(), 8_000)?.trace(&[&tone], &Device::cpu())?;
    /// // Along the signal itself, the coefficients grow in proportion.
    /// let growth = trace.tangent(&[&tone])?[0].energy() / trace.coefficients()[0].energy();
    /// assert!((growth - 1.0).abs() < 1e-3);
    /// # Ok::<(), timbrel::Error>(())
    /// ```
    pub fn tangent<S: AsRef<[f32]>>(&self, directions: &[S]) -> Result<Vec<Coefficients>> {
        let directions: Vec<&[f32]> = directions.iter().map(AsRef::as_ref).collect();
        match (self.tangent_slices(&directions), self.again.as_deref()) {
            (Err(Error::Device(_)), Some((plan, signals, device))) => {
                plan.trace(signals, device)?.tangent_slices(&directions)
            }
            (outcome, _) => outcome,
        }
    }

    fn tangent_slices(&self, directions: &[&[f32]]) -> Result<Vec<Coefficients>> {
        let given: Vec<usize> = directions.iter().map(|samples| samples.len()).collect();
        let wanted: Vec<usize> = self.framings.iter().map(|each| each.samples).collect();
        if given != wanted {
            let cause =
                format!("directions of sizes {given:?} do not fit signals of sizes {wanted:?}");
            return Err(Error::Signal(cause));
        }
        directions.iter().try_for_each(|samples| check_finite(samples, 0))?;
        // Every value is written over.
        let mut tangents = self.coefficients.clone();
        let run =
            |pass: &Pass| pass.tangent(fill(&pass.jobs, directions, &self.framings), &self.device);
        for wave in &self.waves {
            let outcomes: Vec<_> = wave.par_iter().with_max_len(1).map(run).collect();
            for (pass, outcome) in wave.iter().zip(outcomes) {
                let (values, gains) = outcome?;
                collect(&pass.jobs, &values, &gains, &mut tangents)?;
            }
        }
        Ok(tangents)
    }

    /// Given a loss's gradient with respect to each signal's coefficients, laid out as
    /// [`Coefficients::values`], returns its gradient with respect to each signal's samples.
    pub fn backward<S: AsRef<[f32]>>(mut self, cotangents: &[S]) -> Result<Vec<Vec<f32>>> {
        let cotangents: Vec<&[f32]> = cotangents.iter().map(AsRef::as_ref).collect();
        let again = self.again.take().map(|request| *request);
        match (self.backward_slices(&cotangents), again) {
            (Err(Error::Device(_)), Some((plan, signals, device))) => {
                plan.trace(&signals, &device)?.backward_slices(&cotangents)
            }
            (outcome, _) => outcome,
        }
    }

    fn backward_slices(self, cotangents: &[&[f32]]) -> Result<Vec<Vec<f32>>> {
        let given: Vec<usize> = cotangents.iter().map(|values| values.len()).collect();
        let wanted: Vec<usize> = self.coefficients.iter().map(|each| each.values().len()).collect();
        if given != wanted {
            let cause =
                format!("gradients of sizes {given:?} do not fit coefficients of sizes {wanted:?}");
            return Err(Error::Signal(cause));
        }
        let mut gradients: Vec<_> =
            self.framings.iter().map(|each| vec![0.0; each.samples]).collect();
        let run = |pass: Pass| pass.backward(cotangents, &self.framings, &self.device);
        for wave in self.waves {
            for outcome in wave.into_par_iter().with_max_len(1).map(run).collect::<Vec<_>>() {
                let (jobs, found) = outcome?;
                for (job, row) in jobs.iter().zip(found.chunks(jobs[0].block.shape.length)) {
                    let gradient = &mut gradients[job.signal];
                    for piece in self.framings[job.signal].pieces(&job.block) {
                        piece.places().for_each(|(at, sample)| gradient[sample] += row[at]);
                    }
                }
            }
        }
        Ok(gradients)
    }
}
