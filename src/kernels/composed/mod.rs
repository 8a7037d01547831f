//! The operations in plain tensor operations, as their descriptors define them. Burn derives the
//! gradients, so this is the oracle for the kernels and for their adjoints.
#![allow(deprecated, reason = "Burn deprecates ndarray, the backend that is independent of ours")]

mod fourier;

use super::ops::{Band, Combine, Filter, Group, Mix, Row, Spectrum, thinning};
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
    run(kind, &input, None)
}

/// For an operation with a modulus, the output's tangent, given the input and its tangent.
pub fn tangent(kind: &Kind, [input, tangent]: [Tensor<2>; 2]) -> Tensor<2> {
    run(kind, &input, Some(&tangent))
}

pub fn adjoint(kind: &Kind, input: Tensor<2>, gradient: Tensor<2>) -> Tensor<2> {
    let input = input.autodiff().require_grad();
    let product = apply(kind, input.clone()) * gradient.autodiff();
    input.grad_remove(&mut product.backward()).expect("the output depends on the input")
}

fn run(kind: &Kind, input: &Tensor<2>, tangent: Option<&Tensor<2>>) -> Tensor<2> {
    let batch = input.dims()[0];
    // What comes before a modulus is linear, so it takes the tangent as it takes the input.
    let rectified =
        |linear: &dyn Fn(&Tensor<2>) -> Parts| modulus(linear(input), tangent.map(linear));
    let parts = match kind {
        Kind::Spectrum(spectrum) => {
            let alike = spectrum
                .rows
                .chunk_by(|a, b| (a.length, a.bins, a.thinning) == (b.length, b.bins, b.thinning));
            alike.map(|rows| spectra(spectrum, rows, input)).collect()
        }
        Kind::Filter(filter) => {
            let shape = |band: &Band| (band.cut.size, band.length, band.passband.count);
            let output = |bands: &[Band]| {
                let output = match filter.modulus {
                    true => rectified(&|input| filtered(filter, bands, input)),
                    false => Tensor::cat(filtered(filter, bands, input).into(), 2),
                };
                output.reshape([batch, bands.len() * bands[0].length * filter.parts()])
            };
            filter.bands.chunk_by(|a, b| shape(a) == shape(b)).map(output).collect()
        }
        Kind::Mix(mix) => {
            let output = |group: &Group| {
                let windows = group.windows.dense(group.length, mix.frames);
                rectified(&|input| mixed(mix, group, input))
                    .matmul(constant(windows, [group.length, mix.frames], input))
                    .reshape([batch, 2 * group.rows.len() * mix.frames])
            };
            mix.groups.iter().map(output).collect()
        }
        Kind::Combine(combine) => vec![combined(combine, input)],
        Kind::Pyramid(_) => unreachable!("only the CPU is given one"),
    };
    Tensor::cat(parts, 1)
}

/// Real and imaginary parts, as `[batch, row, sample]`.
type Parts = [Tensor<3>; 2];

fn constant(values: Vec<f32>, [rows, columns]: [usize; 2], like: &Tensor<2>) -> Tensor<3> {
    Tensor::from_data(TensorData::new(values, [1, rows, columns]), &like.device())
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

/// |z|, with a gradient of 0 and not NaN at z = 0. Given z's `change`, that of |z|.
fn modulus([real, imaginary]: Parts, change: Option<Parts>) -> Tensor<3> {
    let power = real.clone() * real.clone() + imaginary.clone() * imaginary.clone();
    let modulus = (power + TINY_POWER).sqrt();
    match change {
        Some([along, across]) => (real * along + imaginary * across) / modulus,
        None => modulus - TINY_POWER.sqrt(),
    }
}

fn spectra(spectrum: &Spectrum, rows: &[Row], input: &Tensor<2>) -> Tensor<2> {
    let ([batch, _], Row { length, bins, thinning: factor, .. }) = (input.dims(), rows[0]);
    let chunks: Vec<_> =
        rows.iter().flat_map(|row| (0..row.chunks).map(move |chunk| (row, chunk))).collect();
    let width = if factor == 1 { length } else { (length + thinning::WIDTH) * factor };
    let mut picks = Picks::new(1, chunks.len() * width);
    for (index, (row, chunk)) in chunks.iter().enumerate() {
        let signal = spectrum.signals[row.signal];
        for (at, part) in signal.parts(row.origin(*chunk, 0), width) {
            let places = (index * width + at..).zip(part);
            places.for_each(|(output, stored)| picks.set(0, output, signal.offset + stored, 1.0));
        }
    }
    let count = batch * chunks.len();
    let mut real = picks.of(input).reshape([count, width / factor, factor]);
    if factor > 1 {
        // The convolution as a sum over runs of `factor` taps.
        let run = |(shift, taps): (usize, &[f32])| {
            real.clone().narrow(1, shift, length).matmul(constant(taps.into(), [factor, 1], input))
        };
        let runs = thinning::taps(factor).chunks(factor).enumerate().map(run);
        real = runs.reduce(|sum, run| sum + run).expect("a filter has taps");
    }
    let complex = Tensor::cat(vec![real.clone(), real.zeros_like()], 2);
    let spectra = fourier(complex.reshape([count, 2 * length]), length, FftDirection::Forward);
    spectra.narrow(1, 0, 2 * bins).reshape([batch, chunks.len() * 2 * bins]) / length as f32
}

fn filtered(filter: &Filter, bands: &[Band], input: &Tensor<2>) -> Parts {
    let ([batch, _], size, length) = (input.dims(), bands[0].cut.size, bands[0].length);
    let chunks = bands.iter().enumerate();
    let chunks: Vec<_> =
        chunks.flat_map(|(row, band)| band.chunks().map(move |chunk| (row, band, chunk))).collect();
    let mut folded = Picks::new(bands[0].passband.count.div_ceil(size), 2 * chunks.len() * size);
    let mut parts = [0, 1].map(|_| Picks::new(1, bands.len() * length));
    for (index, &(row, band, chunk)) in chunks.iter().enumerate() {
        let source = &filter.sources[band.source];
        for (offset, &gain) in filter.response(band).iter().enumerate() {
            let signed = band.passband.first + offset as i64;
            let bin = signed.rem_euclid(source.length as i64) as usize;
            let (bin, sign) =
                if 2 * bin > source.length { (source.length - bin, -1.0) } else { (bin, 1.0) };
            let slot = 2 * (index * size + signed.rem_euclid(size as i64) as usize);
            let place = source.spectrum + 2 * (chunk * source.bins + bin);
            folded.set(offset / size, slot, place, gain);
            folded.set(offset / size, slot + 1, place + 1, sign * gain);
        }
        let (kept, places) = band.kept(chunk);
        for (sample, place) in kept.zip(places) {
            for (part, picks) in parts.iter_mut().enumerate() {
                picks.set(0, row * length + place, 2 * (index * size + sample) + part, 1.0);
            }
        }
    }
    let samples = fourier(folded.of(input), size, FftDirection::Inverse);
    parts.map(|picks| picks.of(&samples).reshape([batch, bands.len(), length]))
}

fn mixed(mix: &Mix, group: &Group, input: &Tensor<2>) -> Parts {
    let (outputs, parts) = (2 * group.rows.len(), 2 * group.inputs);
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
    let rows = input.clone().narrow(1, group.input, parts * group.length);
    let rows = rows.reshape([input.dims()[0], parts, group.length]);
    [real, imaginary].map(|matrix| constant(matrix, [outputs, parts], input).matmul(rows.clone()))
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
