//! The operations in plain tensor operations, as their descriptors define them. Burn derives the
//! gradients, so this is the oracle for the kernels and for their adjoints.
#![allow(deprecated, reason = "Burn deprecates ndarray, the backend that is independent of ours")]

mod fourier;

use super::ops::{Band, Combine, Filter, Group, Mix, Row, Spectrum};
use super::{Kind, TINY_POWER};
use burn::tensor::{Device, Int, Tensor, TensorData};
use fourier::fourier;
use rustfft::FftDirection;

pub fn device() -> Device {
    Device::ndarray()
}

pub fn is_for(tensor: &Tensor<2>) -> bool {
    tensor.device().inner() == device()
}

pub fn apply(kind: &Kind, input: Tensor<2>) -> Tensor<2> {
    let parts = match kind {
        Kind::Spectrum(Spectrum { rows, .. }) => {
            let alike = rows.chunk_by(|a, b| (a.length, a.bins) == (b.length, b.bins));
            alike.map(|rows| spectra(rows, &input)).collect()
        }
        Kind::Filter(filter) => {
            let alike = filter
                .bands
                .chunk_by(|a, b| (a.length, a.passband.count) == (b.length, b.passband.count));
            alike.map(|bands| filtered(filter, bands, &input)).collect()
        }
        Kind::Mix(mix) => mix.groups.iter().map(|group| mixed(mix, group, &input)).collect(),
        Kind::Combine(combine) => vec![combined(combine, &input)],
    };
    Tensor::cat(parts, 1)
}

/// A sum of `terms` weighted picks from the input, for each of `length` outputs.
struct Picks {
    places: Vec<i64>,
    weights: Vec<f32>,
    length: usize,
}

impl Picks {
    fn new(terms: usize, length: usize) -> Self {
        let size = terms.max(1) * length;
        Self { places: vec![0; size], weights: vec![0.0; size], length }
    }

    fn set(&mut self, term: usize, output: usize, place: usize, weight: f32) {
        self.places[term * self.length + output] = place as i64;
        self.weights[term * self.length + output] = weight;
    }

    fn of(self, input: &Tensor<2>) -> Tensor<2> {
        let ([batch, _], size, device) = (input.dims(), self.places.len(), input.device());
        let places = TensorData::new(self.places.repeat(batch), [batch, size]);
        let picked = input.clone().gather(1, Tensor::<2, Int>::from_data(places, &device));
        let terms = picked * Tensor::from_data(TensorData::new(self.weights, [1, size]), &device);
        if size == self.length {
            return terms;
        }
        terms
            .reshape([batch, size / self.length, self.length])
            .sum_dim(1)
            .reshape([batch, self.length])
    }
}

/// |z|, with a gradient of 0 and not NaN at z = 0.
fn modulus(real: Tensor<3>, imaginary: Tensor<3>) -> Tensor<3> {
    (real.clone() * real + imaginary.clone() * imaginary + TINY_POWER).sqrt() - TINY_POWER.sqrt()
}

fn spectra(rows: &[Row], input: &Tensor<2>) -> Tensor<2> {
    let ([batch, _], Row { samples, length, bins, .. }) = (input.dims(), rows[0]);
    let real = input.clone().narrow(1, samples, rows.len() * length);
    let real = real.reshape([batch, rows.len() * length, 1]);
    let complex = Tensor::cat(vec![real.clone(), real.zeros_like()], 2);
    let spectra =
        fourier(complex.reshape([batch * rows.len(), 2 * length]), length, FftDirection::Forward);
    spectra.narrow(1, 0, 2 * bins).reshape([batch, rows.len() * 2 * bins]) / length as f32
}

fn filtered(filter: &Filter, bands: &[Band], input: &Tensor<2>) -> Tensor<2> {
    let ([batch, _], length) = (input.dims(), bands[0].length);
    let mut folded = Picks::new(bands[0].passband.count.div_ceil(length), 2 * bands.len() * length);
    for (index, band) in bands.iter().enumerate() {
        let source = &filter.sources[band.source];
        for (offset, &gain) in filter.response(band).iter().enumerate() {
            let signed = band.passband.first + offset as i64;
            let bin = signed.rem_euclid(source.length as i64) as usize;
            let (bin, sign) =
                if 2 * bin > source.length { (source.length - bin, -1.0) } else { (bin, 1.0) };
            let slot = 2 * (index * length + signed.rem_euclid(length as i64) as usize);
            folded.set(offset / length, slot, source.spectrum + 2 * bin, gain);
            folded.set(offset / length, slot + 1, source.spectrum + 2 * bin + 1, sign * gain);
        }
    }
    let samples = fourier(folded.of(input), length, FftDirection::Inverse);
    let parts = samples.reshape([batch * bands.len(), length, 2]).swap_dims(1, 2);
    let output = match filter.modulus {
        true => modulus(parts.clone().narrow(1, 0, 1), parts.narrow(1, 1, 1)),
        false => parts,
    };
    output.reshape([batch, bands.len() * length * filter.parts()])
}

fn mixed(mix: &Mix, group: &Group, input: &Tensor<2>) -> Tensor<2> {
    let ([batch, _], device) = (input.dims(), input.device());
    let (outputs, parts) = (2 * group.rows.len(), 2 * group.inputs);
    let constant = |values: Vec<f32>, [rows, columns]: [usize; 2]| {
        Tensor::<3>::from_data(TensorData::new(values, [1, rows, columns]), &device)
    };

    // Complex products as two real matrices, on rows that alternate real and imaginary parts.
    let (mut real, mut imaginary) = (vec![0.0; outputs * parts], vec![0.0; outputs * parts]);
    let read = f32::from(group.complex);
    for (output, row) in group.rows.iter().flat_map(|row| [row, row]).enumerate() {
        for (offset, &[even, odd]) in mix.taps_of(row).iter().enumerate() {
            let odd = if output % 2 == 0 { odd } else { -odd };
            let at = output * parts + 2 * (row.first + offset);
            real[at..at + 2].copy_from_slice(&[even, -odd * read]);
            imaginary[at..at + 2].copy_from_slice(&[odd, even * read]);
        }
    }
    let mut average = vec![0.0; group.length * mix.frames];
    let windows = group.windows.weights.chunks(group.windows.width).zip(&group.windows.starts);
    for (frame, (weights, &start)) in windows.enumerate() {
        for (sample, &weight) in (start..group.length).zip(weights) {
            average[sample * mix.frames + frame] = weight;
        }
    }

    let rows = input.clone().narrow(1, group.input, parts * group.length);
    let rows = rows.reshape([batch, parts, group.length]);
    let moduli = modulus(
        constant(real, [outputs, parts]).matmul(rows.clone()),
        constant(imaginary, [outputs, parts]).matmul(rows),
    );
    moduli
        .matmul(constant(average, [group.length, mix.frames]))
        .reshape([batch, outputs * mix.frames])
}

fn combined(combine: &Combine, input: &Tensor<2>) -> Tensor<2> {
    let Combine { matrix, width, .. } = combine;
    let terms = (0..matrix.rows()).map(|row| matrix.row(row).len()).max().unwrap_or(0);
    let mut picks = Picks::new(terms, combine.output.length);
    for row in 0..matrix.rows() {
        for (term, &(column, weight)) in matrix.row(row).iter().enumerate() {
            let from = combine.input.offset + column as usize * width;
            let to = combine.output.offset + row * width;
            (0..*width).for_each(|step| picks.set(term, to + step, from + step, weight));
        }
    }
    picks.of(input)
}
