//! Kymatio's `T=0`: no average over time, so that each row keeps its own sample rate.

use super::{Circle, Kymatio};
use crate::kernels::{Kind, Operation};
use crate::scattering::blocks::{Block, Shape};
use crate::scattering::design::Average;
use crate::scattering::flow::Flow;
use crate::scattering::graph::Graph;
use crate::scattering::linearisation::Linearisation;
use crate::scattering::run::{check_finite, check_length, download, upload};
use crate::scattering::{Plan, tensors};
use crate::{Device, Error, Result};
use burn::tensor::{Tensor, TensorData};
use std::{ops::Range, sync::Arc};

/// The most numbers that one signal may give: 2 GiB.
const MOST_VALUES: usize = 1 << 29;

/// Where a row lies in the graphs' joined output, and what it is multiplied by.
type Run = (Range<usize>, f32);

/// What Kymatio gives with `T=0`, for signals of one length. The rows are those of a [`Plan`]
/// with the same arguments, but differ in length, so they come end to end.
///
/// ```
/// let transform = timbrel::Unaveraged::new(&"Scattering1D(J=5, Q=2)".parse()?, 1_024)?;
/// let values = transform.scatter(&[0.5; 1_024], &timbrel::Device::cpu())?;
/// assert_eq!(values.len(), transform.lengths().sum::<usize>());
/// assert_eq!(values[..1_024], [0.5; 1_024]);
/// # Ok::<(), timbrel::Error>(())
/// ```
///
/// Row 0 is the signal. The first order of joint scattering is still averaged over 2^J samples,
/// as in Kymatio.
pub struct Unaveraged {
    samples: usize,
    pad: Operation,
    /// One for the low-pass and one for each rate, each with its own distance between frames.
    graphs: Vec<Arc<Graph>>,
    /// Whether the first order is the scalogram itself.
    time_only: bool,
    runs: Vec<Run>,
}

impl Unaveraged {
    /// Builds the filters. `arguments` must give neither `T` nor `stride`.
    pub fn new(arguments: &Kymatio, samples: usize) -> Result<Self> {
        if arguments.window.is_some() || arguments.stride.is_some() {
            let cause = "T and stride have no meaning with no average over time; leave them out";
            return Err(Error::Settings(cause.into()));
        }
        check_length(samples)?;
        let plan = Plan::new(&arguments.clone().into(), 1)?;
        let (design, time_only) = (plan.design(), arguments.time_only.is_some());
        let Circle { left, length } = arguments.circle(samples);
        let shape = |step: usize| {
            let first = left.div_ceil(step).min(length / step - 1);
            let frames = ((left + samples).div_ceil(step) - first).max(1);
            Shape { length, origin: first * step, frames, extent: None }
        };

        let (mut runs, mut graphs) =
            (vec![(left..left + samples, 1.0); plan.paths().len()], Vec::new());
        let scalogram: usize = design.bands.iter().map(|band| band.sampling.samples(length)).sum();
        let mut end = length + if time_only { scalogram } else { 0 };
        for (index, modulation) in design.modulations.iter().enumerate() {
            let (mut own, places) = plan.selected_design(&[index]);
            let step = length / modulation.channel.sampling.samples(length);
            (own.hop, own.modulations[0].average) = (step, Average::Pick);
            // The graphs share one scalogram, whatever their frames.
            own.scalogram_reach = None;
            // The gain of `Scattering1D` holds the low-pass's share, and here there is no low-pass.
            let (shape, gain) = (shape(step), if time_only { step as f32 } else { 1.0 });
            for place in places {
                runs[place] = (end..end + shape.frames, gain);
                end += shape.frames;
            }
            if end > MOST_VALUES {
                return Err(Error::Settings(format!(
                    "with no average over time, {samples} samples give over 2 GiB; cut the signal"
                )));
            }
            graphs.push(plan.with_design(own).graph(shape)?);
        }
        if let (true, Kind::Filter(filter)) = (time_only, graphs[0].scalogram.kind()) {
            for (run, band) in runs[1..].iter_mut().zip(&filter.bands) {
                let step = length / band.length;
                let start = length + band.output + shape(step).origin / step;
                *run = (start..start + shape(step).frames, 1.0);
            }
        }
        let block = Block { shape: shape(1), start: -(left as i64), needed: length, frames: 0..1 };
        let pad = tensors::padding(&plan.cutter().framing(samples), &block);
        Ok(Self { samples, pad, graphs, time_only, runs })
    }

    /// The number of values in each row.
    pub fn lengths(&self) -> impl Iterator<Item = usize> {
        self.runs.iter().map(|(run, _)| run.len())
    }

    /// The rows of one signal, end to end.
    pub fn scatter(&self, signal: &[f32], device: &Device) -> Result<Vec<f32>> {
        self.check(signal, device)?;
        let (output, gain) = device.guard(|| {
            let (input, gain) = self.upload(signal, &device.burn());
            Ok((download(self.run(input))?, gain))
        })?;
        Ok(self.rows(&output, gain))
    }

    /// How fast those rows change as `signal` moves along `direction`.
    pub fn tangent(&self, signal: &[f32], direction: &[f32], device: &Device) -> Result<Vec<f32>> {
        self.check(signal, device)?;
        self.check(direction, device)?;
        let (output, gain) = device.guard(|| {
            let [(input, _), (direction, gain)] =
                [signal, direction].map(|samples| self.upload(samples, &device.burn()));
            let (_, linearisation) = Linearisation::record(input, |rows| self.run(rows));
            Ok((download(linearisation.tangent(direction))?, gain))
        })?;
        Ok(self.rows(&output, gain))
    }

    /// From a loss's gradient with respect to those rows, its gradient with respect to `signal`.
    pub fn gradient(&self, signal: &[f32], cotangent: &[f32], device: &Device) -> Result<Vec<f32>> {
        let (given, wanted) = (cotangent.len(), self.lengths().sum::<usize>());
        if given != wanted {
            return Err(Error::Signal(format!(
                "a gradient of {given} values does not fit {wanted}"
            )));
        }
        self.check(signal, device)?;
        device.guard(|| self.pull_back(signal, cotangent, &device.burn()))
    }

    fn pull_back(
        &self,
        signal: &[f32],
        cotangent: &[f32],
        burn: &burn::tensor::Device,
    ) -> Result<Vec<f32>, String> {
        let input = self.upload(signal, burn).0;
        let (output, linearisation) = Linearisation::record(input, |rows| self.run(rows));
        let (mut seed, mut cotangent) = (vec![0.0; output.dims()[1]], cotangent.iter());
        for (run, gain) in &self.runs {
            seed[run.clone()]
                .iter_mut()
                .zip(&mut cotangent)
                .for_each(|(to, from)| *to = from * gain);
        }
        let seed = Tensor::from_data(TensorData::new(seed, output.dims()), &output.device());
        download(linearisation.adjoint(seed))
    }

    /// From `[1, samples]` to the padded signal, perhaps the scalogram, and each graph's rows.
    fn run<F: Flow>(&self, signal: F) -> F {
        let (padded, first) = (signal.through(&self.pad), &self.graphs[0]);
        let scalogram = padded.clone().through(&first.spectrum).through(&first.scalogram);
        let plain = std::iter::once(padded).chain(self.time_only.then(|| scalogram.clone()));
        let orders = self.graphs.iter().flat_map(|graph| graph.orders(scalogram.clone()));
        F::join(plain.chain(orders).collect())
    }

    /// Picks the rows out of what [`Self::run`] gave.
    fn rows(&self, output: &[f32], gain: f32) -> Vec<f32> {
        let mut rows = Vec::with_capacity(self.lengths().sum());
        for (run, own) in &self.runs {
            rows.extend(output[run.clone()].iter().map(|value| value * own * gain));
        }
        rows
    }

    fn check(&self, signal: &[f32], device: &Device) -> Result<()> {
        if signal.len() != self.samples {
            let cause = format!("the signal has {} samples, not {}", signal.len(), self.samples);
            return Err(Error::Signal(cause));
        }
        check_finite(signal, 0)?;
        self.graphs.iter().try_for_each(|graph| graph.batch_size(device).map(drop))
    }

    fn upload(&self, signal: &[f32], burn: &burn::tensor::Device) -> (Tensor<2>, f32) {
        let shape = Shape { length: self.samples, ..self.graphs[0].shape };
        let (tensor, gains) = upload(signal.to_vec(), shape, burn);
        (tensor, gains[0])
    }
}
