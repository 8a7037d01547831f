//! The transform as Burn tensor operations, for blocks of one shape.

use super::blocks::Shape;
use super::design::{Branch, Design};
use super::flow::Flow;
use super::layout::Layout;
use super::pyramid;
use crate::kernels::ops::{Combine, Mix, Side, Windows};
use crate::kernels::{Kind, Operation};
use crate::{Device, Error, Result};

/// A design's operations at one block length. It cannot tell which convention it came from.
pub struct Graph {
    pub shape: Shape,
    pub spectrum: Operation,
    pub scalogram: Operation,
    band_spectra: Operation,
    modulate: Operation,
    average: Operation,
    /// On the CPU, those three in one, if the design allows it.
    pub pyramid: Option<Operation>,
    /// The steps from the signal's spectrum to order 0.
    waveform: Option<Vec<Operation>>,
    /// The steps from the averaged rows to each run of paths.
    branches: Vec<Vec<Operation>>,
}

impl Graph {
    /// `[batch, samples]` to `[batch, paths × frames]`.
    pub fn run<F: Flow>(&self, signals: F) -> F {
        let spectra = signals.through(&self.spectrum);
        let waveform = self.waveform.as_ref().map(|steps| chain(steps, &spectra));
        // U1 = |x *t ψ_λ|
        let scalogram = spectra.through(&self.scalogram);
        F::join(waveform.into_iter().chain(self.orders(scalogram)).collect())
    }

    /// From U1 to the first and second order.
    pub fn orders<F: Flow>(&self, scalogram: F) -> Vec<F> {
        let on_cpu = || scalogram.rows().device().inner() == Device::cpu().burn();
        let averaged = match self.pyramid.as_ref().filter(|_| on_cpu()) {
            Some(pyramid) => scalogram.through(pyramid),
            None => {
                // Y = U1 *t φ_T, and U1 *t ψ_α for each rate
                let modulations = scalogram.through(&self.band_spectra).through(&self.modulate);
                // |Y *f ψ_β| *t φ_T
                modulations.through(&self.average)
            }
        };
        // S = that *f φ_F, with |· *f ψ_β| first where it follows the average over time
        self.branches.iter().map(|steps| chain(steps, &averaged)).collect()
    }

    pub fn new(design: &Design, shape: Shape) -> Self {
        let layout = Layout::new(design, shape);
        let operation = Operation::new;
        let pyramid = pyramid::lay_out(design, shape, &layout.band_spectra, &layout.average);
        Self {
            shape,
            pyramid: pyramid.map(|pyramid| operation(Kind::Pyramid(pyramid))),
            waveform: layout.waveform.map(|(filter, frames)| {
                vec![operation(Kind::Filter(filter)), operation(Kind::Combine(frames))]
            }),
            branches: design.branches.iter().map(|each| branch(each, &layout.average)).collect(),
            spectrum: operation(Kind::Spectrum(layout.spectrum)),
            scalogram: operation(Kind::Filter(layout.scalogram)),
            band_spectra: operation(Kind::Spectrum(layout.band_spectra)),
            modulate: operation(Kind::Filter(layout.modulate)),
            average: operation(Kind::Mix(layout.average)),
        }
    }

    /// How many blocks go in one tensor.
    pub fn batch_size(&self, device: &Device) -> Result<usize> {
        let Some(limit) = device.buffer_limit() else { return Ok(1) };
        let size = self.operations().map(Operation::largest_buffer).max().unwrap_or(1);
        if size > limit {
            return Err(Error::Device(format!(
                "these settings need buffers of {} MiB, and this GPU binds {} MiB; use the cpu \
                 device or a shorter window",
                size >> 18,
                limit >> 18
            )));
        }
        Ok((limit.min(32 << 20) / size).clamp(1, 1024))
    }

    /// Every step that all devices have.
    pub fn operations(&self) -> impl Iterator<Item = &Operation> {
        let trunk =
            [&self.spectrum, &self.scalogram, &self.band_spectra, &self.modulate, &self.average];
        trunk.into_iter().chain(self.waveform.iter().chain(&self.branches).flatten())
    }
}

fn chain<F: Flow>(steps: &[Operation], input: &F) -> F {
    steps.iter().fold(input.clone(), F::through)
}

fn branch(branch: &Branch, average: &Mix) -> Vec<Operation> {
    let frames = average.frames;
    let combine = |length| {
        let input = Side { offset: 0, length };
        Operation::new(Kind::Combine(Combine::new(branch.matrix.clone(), frames, input)))
    };
    if branch.refilter.is_empty() {
        return vec![combine(average.output_length())];
    }
    let centres: Vec<f64> = (0..frames).map(|frame| frame as f64).collect();
    let mut mix = Mix::new(average.taps.clone(), frames, average.output_length());
    for (rows, group) in branch.refilter.iter().zip(&average.groups) {
        let windows = Windows::new(frames, &centres, 0.0, |_| 1.0);
        mix.push((group.inputs, frames), false, rows.clone(), windows);
    }
    let last = combine(mix.output_length());
    vec![Operation::new(Kind::Mix(mix)), last]
}
