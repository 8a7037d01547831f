//! Takes samples in memory through the graph: fills blocks, batches them, collects the frames.

use super::blocks::{Block, Framing, Shape};
use super::{Coefficients, Plan};
use crate::kernels::zeros;
use crate::{Device, DeviceKind, Error, Result};
use burn::tensor::{Tensor, TensorData};
use rayon::prelude::*;

/// Up to this length each thread takes a block of its own; past it they share one.
const SHORT_BLOCK: usize = 3 << 17;

/// One block of one signal among several.
#[derive(Clone)]
pub struct Job {
    pub signal: usize,
    pub block: Block,
}

impl Plan {
    /// The coefficients of one signal of any length. An empty signal, or a sample that is not
    /// finite, is an error.
    pub fn scatter(&self, signal: &[f32], device: &Device) -> Result<Coefficients> {
        Ok(self.scatter_batch(&[signal], device)?.remove(0))
    }

    /// The coefficients of several signals, whose lengths may differ. On a GPU they share their
    /// dispatches.
    pub fn scatter_batch<S: AsRef<[f32]> + Sync>(
        &self,
        signals: &[S],
        device: &Device,
    ) -> Result<Vec<Coefficients>> {
        let signals: Vec<&[f32]> = signals.iter().map(AsRef::as_ref).collect();
        self.scatter_slices(&signals, device)
    }

    fn scatter_slices(&self, signals: &[&[f32]], device: &Device) -> Result<Vec<Coefficients>> {
        let (framings, jobs) = self.jobs(signals)?;
        let mut results = self.blank(&framings)?;
        self.on_best(device, jobs.iter().map(|job| &job.block), |device| {
            let run = |jobs: &&[Job]| {
                self.run_rows(fill(jobs, signals, &framings), jobs[0].block.shape, device)
            };
            for wave in self.waves(&jobs, device)? {
                let outputs: Vec<_> = wave.par_iter().with_max_len(1).map(run).collect();
                for (jobs, output) in wave.iter().zip(outputs) {
                    let (output, gains) = output?;
                    collect(jobs, &output, &gains, &mut results)?;
                }
            }
            Ok(())
        })?;
        Ok(results)
    }

    /// Puts blocks of one shape in batches that fit the device.
    fn batches<'a>(&self, jobs: &'a [Job], device: &Device) -> Result<Vec<&'a [Job]>> {
        let mut batches = Vec::new();
        for alike in jobs.chunk_by(|a, b| a.block.shape == b.block.shape) {
            let rows = match device.buffer_limit() {
                Some(_) => self.graph(alike[0].block.shape)?.batch_size(device)?,
                None => 1,
            };
            batches.extend(alike.chunks(rows));
        }
        Ok(batches)
    }

    /// The batches, in groups that run side by side. On a GPU one is filled and uploaded while
    /// another runs.
    pub(super) fn waves<'a>(
        &self,
        jobs: &'a [Job],
        device: &Device,
    ) -> Result<Vec<Vec<&'a [Job]>>> {
        let shares = |jobs: &[Job]| match device.kind() {
            DeviceKind::Cpu => jobs[0].block.shape.length <= SHORT_BLOCK,
            kind => kind == DeviceKind::Gpu,
        };
        let (batches, most) = (self.batches(jobs, device)?, 8 * rayon::current_num_threads());
        let runs = batches.chunk_by(|a, b| shares(a) && shares(b));
        Ok(runs.flat_map(|run| run.chunks(most)).map(Vec::from).collect())
    }

    /// The output of padded blocks of one shape, and the gain to give each.
    fn run_rows(
        &self,
        rows: Vec<f32>,
        shape: Shape,
        device: &Device,
    ) -> Result<(Vec<f32>, Vec<f32>)> {
        let graph = self.graph(shape)?;
        graph.batch_size(device)?;
        device.guard(|| {
            let (input, gains) = upload(rows, shape, &device.burn());
            Ok((download(graph.run(input))?, gains))
        })
    }

    /// Checks the signals, and lists their blocks with those of one shape together.
    pub(super) fn jobs(&self, signals: &[&[f32]]) -> Result<(Vec<Framing>, Vec<Job>)> {
        let (mut framings, mut jobs) = (Vec::new(), Vec::new());
        for (signal, samples) in signals.iter().enumerate() {
            check_length(samples.len())?;
            check_finite(samples, 0)?;
            let framing = self.cutter().framing(samples.len());
            jobs.extend(self.cutter().blocks(&framing).map(|block| Job { signal, block }));
            framings.push(framing);
        }
        jobs.sort_by_key(|job| job.block.shape);
        Ok((framings, jobs))
    }

    /// Coefficients of 0 for each signal.
    pub(super) fn blank(&self, framings: &[Framing]) -> Result<Vec<Coefficients>> {
        let paths = &self.design().paths;
        let blank = |framing: &Framing| {
            let size = paths.len().saturating_mul(framing.frames);
            if size > 1 << 31 {
                return Err(Error::Settings(format!(
                    "{} paths by {} frames are over 8 GiB; take a longer hop, or use a stream",
                    paths.len(),
                    framing.frames
                )));
            }
            Coefficients::new(
                vec![0.0; size],
                paths.clone(),
                self.times(framing, 0..framing.frames),
            )
        };
        framings.iter().map(blank).collect()
    }

    /// The frames of one block whose samples are at hand.
    pub(super) fn run_block(
        &self,
        block: &Block,
        mut samples: Vec<f32>,
        device: &Device,
    ) -> Result<Vec<f32>> {
        let (output, gains) = self.on_best(device, [block], |chosen| {
            // Only a GPU that stands in for the CPU may hand the work back.
            let again = chosen.kind() != device.kind();
            let samples = if again { samples.clone() } else { std::mem::take(&mut samples) };
            self.run_rows(samples, block.shape, chosen)
        })?;
        let mut values = vec![0.0; self.paths().len() * block.frames.len()];
        copy_frames(block, &output, gains[0], values.chunks_mut(block.frames.len()))?;
        Ok(values)
    }
}

pub fn check_length(samples: usize) -> Result<()> {
    if samples == 0 { Err(Error::Signal("the signal has no samples".into())) } else { Ok(()) }
}

/// `before` is the number of samples that came earlier.
pub fn check_finite(samples: &[f32], before: usize) -> Result<()> {
    if samples.iter().fold(true, |finite, sample| finite & sample.is_finite()) {
        return Ok(());
    }
    let index = samples.iter().position(|sample| !sample.is_finite()).unwrap_or(0);
    let (value, index) = (samples[index], before + index);
    Err(Error::Signal(format!(
        "sample {index} is {value}; remove or replace what is not a finite number"
    )))
}

/// The padded samples of blocks of one shape, row after row.
pub fn fill(jobs: &[Job], signals: &[&[f32]], framings: &[Framing]) -> Vec<f32> {
    let length = jobs[0].block.shape.length;
    let mut rows = zeros(jobs.len() * length);
    for (job, row) in jobs.iter().zip(rows.chunks_mut(length)) {
        for piece in framings[job.signal].pieces(&job.block) {
            piece.copy(&signals[job.signal][piece.samples.clone()], row);
        }
    }
    rows
}

/// Brings each row's peak near 1, so that squares neither overflow nor turn denormal, and returns
/// the gains that undo it. They are powers of two, so nothing is rounded.
pub fn upload(
    mut rows: Vec<f32>,
    shape: Shape,
    device: &burn::tensor::Device,
) -> (Tensor<2>, Vec<f32>) {
    let normalise = |row: &mut [f32]| {
        let peak = row.iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits()));
        let gain = f32::from_bits((peak >> 23).clamp(1, 253) << 23);
        let inverse = gain.recip();
        row.iter_mut().for_each(|sample| *sample *= inverse);
        gain
    };
    let gains: Vec<f32> = rows.chunks_mut(shape.length).map(normalise).collect();
    (Tensor::from_data(TensorData::new(rows, [gains.len(), shape.length]), device), gains)
}

pub fn download(tensor: Tensor<2>) -> Result<Vec<f32>, String> {
    let data = tensor.try_into_data().map_err(|cause| cause.to_string())?;
    data.try_into_vec().map_err(|cause| cause.to_string())
}

/// Puts the output of a batch of blocks in its place in the results.
pub fn collect(
    jobs: &[Job],
    output: &[f32],
    gains: &[f32],
    results: &mut [Coefficients],
) -> Result<()> {
    for ((job, output), &gain) in
        jobs.iter().zip(output.chunks(output.len() / jobs.len())).zip(gains)
    {
        let frames = results[job.signal].frames();
        let rows = results[job.signal].values_mut().chunks_mut(frames);
        copy_frames(&job.block, output, gain, rows.map(|row| &mut row[job.block.frames.clone()]))?;
    }
    Ok(())
}

fn copy_frames<'a>(
    block: &Block,
    output: &[f32],
    gain: f32,
    rows: impl Iterator<Item = &'a mut [f32]>,
) -> Result<()> {
    let mut finite = true;
    for (row, output) in rows.zip(output.chunks(block.shape.frames)) {
        for (value, output) in row.iter_mut().zip(output) {
            *value = output * gain;
            finite &= value.is_finite();
        }
    }
    let overflow = || {
        Error::Signal("the signal is so loud that its coefficients overflow; scale it down".into())
    };
    finite.then_some(()).ok_or_else(overflow)
}
