//! The transform as Burn tensor operations, for blocks of one shape.

use super::blocks::Shape;
use super::design::{Average, Branch, Channel, Design};
use super::flow::Flow;
use crate::kernels::ops::{Combine, Filter, Mix, Passband, Side, Sparse, Spectrum, Windows};
use crate::kernels::{Kind, Operation};
use crate::wavelets::gaussian;
use crate::{Device, Error, Result};
use rayon::prelude::*;

/// A design's operations at one block length. It cannot tell which convention it came from.
pub struct Graph {
    pub shape: Shape,
    pub spectrum: Operation,
    pub scalogram: Operation,
    band_spectra: Operation,
    modulate: Operation,
    average: Operation,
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
        // Y = U1 *t φ_T, and U1 *t ψ_α for each rate
        let modulations = scalogram.through(&self.band_spectra).through(&self.modulate);
        // |Y *f ψ_β| *t φ_T
        let averaged = modulations.through(&self.average);
        // S = that *f φ_F, with |· *f ψ_β| first where it follows the average over time
        self.branches.iter().map(|steps| chain(steps, &averaged)).collect()
    }

    pub fn new(design: &Design, shape: Shape) -> Self {
        let length = shape.length;
        let (responses, passbands) = sample(design.bands.par_iter(), length);
        let mut spectrum = Spectrum::default();
        spectrum.push(length, length);
        let mut scalogram = Filter::new(&spectrum, responses, true);
        for (band, passband) in design.bands.iter().zip(passbands) {
            scalogram.push(0, passband, band.sampling.samples(length));
        }
        let (band_spectra, modulate) = modulate(design, &scalogram, length);
        let average = average(design, shape, modulate.output_length);
        Self {
            shape,
            waveform: design.waveform.as_ref().map(|channel| waveform(channel, &spectrum, shape)),
            branches: design.branches.iter().map(|each| branch(each, &average)).collect(),
            spectrum: Operation::new(Kind::Spectrum(spectrum)),
            scalogram: Operation::new(Kind::Filter(scalogram)),
            band_spectra: Operation::new(Kind::Spectrum(band_spectra)),
            modulate: Operation::new(Kind::Filter(modulate)),
            average: Operation::new(Kind::Mix(average)),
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

    /// Every step.
    pub fn operations(&self) -> impl Iterator<Item = &Operation> {
        let trunk =
            [&self.spectrum, &self.scalogram, &self.band_spectra, &self.modulate, &self.average];
        trunk.into_iter().chain(self.waveform.iter().chain(&self.branches).flatten())
    }
}

fn chain<F: Flow>(steps: &[Operation], input: &F) -> F {
    steps.iter().fold(input.clone(), F::through)
}

/// The channels' responses on the bins of a block, end to end.
fn sample<'a>(
    channels: impl IndexedParallelIterator<Item = &'a Channel>,
    length: usize,
) -> (Vec<f32>, Vec<Passband>) {
    let sampled: Vec<_> =
        channels.with_max_len(1).map(|channel| channel.response.sample(length)).collect();
    let mut responses = Vec::with_capacity(sampled.iter().map(|(_, values)| values.len()).sum());
    let place = |(first, values): (i64, Vec<f32>)| {
        responses.extend_from_slice(&values);
        Passband { first, count: values.len(), values: responses.len() - values.len() }
    };
    let passbands = sampled.into_iter().map(place).collect();
    (responses, passbands)
}

fn modulate(design: &Design, scalogram: &Filter, length: usize) -> (Spectrum, Filter) {
    let (responses, passbands) =
        sample(design.modulations.par_iter().map(|group| &group.channel), length);
    let groups = || design.modulations.iter().zip(&passbands);
    let mut spectra = Spectrum::default();
    for (index, band) in scalogram.bands.iter().enumerate() {
        let users = groups().filter(|(group, _)| group.bands.contains(&index));
        spectra.push(band.length, users.map(|(_, passband)| passband.highest()).max().unwrap_or(0));
    }
    let mut filter = Filter::new(&spectra, responses, false);
    for (group, &passband) in groups() {
        let samples = group.channel.sampling.samples(length);
        group.bands.clone().for_each(|band| filter.push(band, passband, samples));
    }
    (spectra, filter)
}

fn average(design: &Design, shape: Shape, input_length: usize) -> Mix {
    let mut mix = Mix::new(design.taps.clone(), shape.frames, input_length);
    for group in &design.modulations {
        let samples = group.channel.sampling.samples(shape.length);
        let density = samples as f64 / shape.length as f64;
        let centre = |frame: usize| (shape.origin + frame * design.hop) as f64 * density;
        let centres: Vec<f64> = (0..shape.frames).map(centre).collect();
        let windows = match group.average {
            Average::Gaussian { deviation, reach } => {
                Windows::new(samples, &centres, reach * density, |at| {
                    gaussian(at, deviation * density)
                })
            }
            Average::Pick => Windows::new(samples, &centres, 0.0, |_| 1.0),
            Average::Sum => Windows::sum(samples),
        };
        mix.push((group.bands.len(), samples), true, group.rows.clone(), windows);
    }
    mix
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

fn waveform(channel: &Channel, spectrum: &Spectrum, shape: Shape) -> Vec<Operation> {
    let (responses, passbands) = sample([channel].into_par_iter(), shape.length);
    let samples = channel.sampling.samples(shape.length);
    let mut filter = Filter::new(spectrum, responses, false);
    filter.push(0, passbands[0], samples);
    let mut real_part = Sparse::default();
    real_part.push([(0, 1.0)]);
    let input =
        Side { offset: shape.origin * samples / shape.length, length: filter.output_length };
    let frames = Combine::new(real_part.into(), shape.frames, input);
    vec![Operation::new(Kind::Filter(filter)), Operation::new(Kind::Combine(frames))]
}
