//! Gradients for samples in memory, with no tensor in sight.

use super::blocks::Framing;
use super::run::{Job, collect, download, fill, upload};
use super::{Coefficients, Plan};
use crate::{Device, Error, Result};
use burn::tensor::{Tensor, TensorData};

/// A batch of blocks, still tied to Burn's record of the forward pass.
struct Pass {
    jobs: Vec<Job>,
    input: Tensor<2>,
    output: Tensor<2>,
}

/// A forward pass that waits for its backward pass.
pub struct Trace {
    coefficients: Vec<Coefficients>,
    framings: Vec<Framing>,
    passes: Vec<Pass>,
}

impl Plan {
    /// Like [`Plan::scatter_batch`], but keeps what the gradient needs, so that its memory grows
    /// with the signals' length.
    pub fn trace<S: AsRef<[f32]> + Sync>(&self, signals: &[S], device: &Device) -> Result<Trace> {
        let signals: Vec<&[f32]> = signals.iter().map(AsRef::as_ref).collect();
        Trace::new(self, &signals, device)
    }
}

impl Trace {
    fn new(plan: &Plan, signals: &[&[f32]], device: &Device) -> Result<Self> {
        let (framings, mut waiting) = plan.jobs(signals)?;
        let mut coefficients = plan.blank(&framings)?;
        let mut passes = Vec::new();
        while let Some(shape) = waiting.first().map(|job| job.block.shape) {
            let graph = plan.graph(shape)?;
            let alike = waiting.iter().take(graph.batch_size(device)?);
            let count = alike.take_while(|job| job.block.shape == shape).count();
            let jobs: Vec<Job> = waiting.drain(..count).collect();
            let (input, gains) =
                upload(fill(&jobs, signals, &framings), shape, &device.burn().autodiff());
            let input = input.require_grad();
            let output = graph.run(input.clone());
            collect(&jobs, &download(output.clone())?, &gains, &mut coefficients)?;
            passes.push(Pass { jobs, input, output });
        }
        Ok(Self { coefficients, framings, passes })
    }

    /// The coefficients of each signal.
    pub fn coefficients(&self) -> &[Coefficients] {
        &self.coefficients
    }

    /// Given a loss's gradient with respect to each signal's coefficients, laid out as
    /// [`Coefficients::values`], returns its gradient with respect to each signal's samples.
    pub fn backward<S: AsRef<[f32]>>(self, cotangents: &[S]) -> Result<Vec<Vec<f32>>> {
        let cotangents: Vec<&[f32]> = cotangents.iter().map(AsRef::as_ref).collect();
        self.backward_slices(&cotangents)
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
        for Pass { jobs, input, output } in self.passes {
            let shape = jobs[0].block.shape;
            let mut seed = vec![0.0; output.dims().iter().product()];
            for (job, seed) in jobs.iter().zip(seed.chunks_mut(output.dims()[1])) {
                let rows = cotangents[job.signal].chunks(self.framings[job.signal].frames);
                for (seed, row) in seed.chunks_mut(shape.frames).zip(rows) {
                    seed[..job.block.frames.len()].copy_from_slice(&row[job.block.frames.clone()]);
                }
            }
            // The transform is homogeneous, so its gradient is the same at any input gain.
            let seed = Tensor::from_data(TensorData::new(seed, output.dims()), &output.device());
            let found = input.grad_remove(&mut (output * seed).backward());
            let found =
                found.ok_or_else(|| Error::Device("the backward pass gave no gradient".into()))?;
            for (job, row) in jobs.iter().zip(download(found)?.chunks(shape.length)) {
                let gradient = &mut gradients[job.signal];
                for piece in self.framings[job.signal].pieces(&job.block) {
                    piece.places().for_each(|(at, sample)| gradient[sample] += row[at]);
                }
            }
        }
        Ok(gradients)
    }
}
