//! The CPU's kernels, on Burn's flex tensors.
//!
//! Work is cut into tasks whose bounds depend on the operation alone, and partial sums are added
//! in a fixed order, so a result has the same bits on any number of threads.

mod combine;
mod dot;
pub mod fft;
mod filter;
mod lanes;
mod levels;
mod mix;
mod pairs;
mod pool;
mod pyramid;
mod real;
mod segment;
mod spectrum;
mod stage;
mod sweep;
mod thinning;
mod tile;

use super::extension::{Adjoint, Fused, Tangent};
use super::ops::Mix;
use super::{Kind, Operation};
use burn::backend::{Flex, TensorMetadata, flex::FlexTensor};
use burn::tensor::TensorData;
pub use dot::dot;
pub use lanes::instruction_set;
pub use pairs::Pairs;
pub use pool::{recycle, zeros};
use rayon::prelude::*;

/// A tensor as plain rows.
struct Rows {
    tensor: FlexTensor,
    width: usize,
}

impl Rows {
    fn new(tensor: FlexTensor) -> Self {
        Self { width: tensor.shape()[1], tensor: tensor.to_contiguous() }
    }

    fn row(&self, index: usize) -> &[f32] {
        let start = self.tensor.layout().start_offset() + index * self.width;
        &self.tensor.storage()[start..start + self.width]
    }
}

/// A new tensor whose rows are written, whole, by `fill`.
fn produce(batch: usize, width: usize, fill: impl Fn(usize, &mut [f32]) + Sync) -> FlexTensor {
    let mut values = pool::take(batch * width);
    values.par_chunks_mut(width).enumerate().for_each(|(index, row)| fill(index, row));
    FlexTensor::from_data(TensorData::new(values, [batch, width]))
}

/// Cuts the front of `values` into pieces of these lengths.
fn split(mut values: &mut [f32], lengths: impl Iterator<Item = usize>) -> Vec<&mut [f32]> {
    lengths.map_while(|length| values.split_off_mut(..length)).collect()
}

fn paired<'a>(operation: &'a Operation, mix: &'a Mix) -> (&'a Mix, &'a [Pairs]) {
    let pairs = || mix.groups.iter().map(|group| Pairs::new(mix, group)).collect();
    (mix, operation.0.pairs.get_or_init(pairs))
}

impl Fused for Flex {
    fn fused(input: FlexTensor, operation: Operation) -> FlexTensor {
        let (batch, input) = (input.shape()[0], Rows::new(input));
        let output = produce(batch, operation.output_length(), |index, output| {
            let input = input.row(index);
            match operation.kind() {
                Kind::Spectrum(spectrum) => spectrum::forward(spectrum, input, output),
                Kind::Filter(filter) => filter::forward(filter, input, output),
                Kind::Mix(mix) => mix::forward(paired(&operation, mix), input, None, output),
                Kind::Combine(combine) => combine::forward(combine, input, output),
                Kind::Pyramid(pyramid) => pyramid::forward(pyramid, input, None, output),
            }
        });
        pool::give(input.tensor);
        output
    }
}

impl Tangent for Flex {
    fn tangent(input: FlexTensor, tangent: FlexTensor, operation: Operation) -> FlexTensor {
        let (batch, both) = (input.shape()[0], [input, tangent].map(Rows::new));
        let output = produce(batch, operation.output_length(), |index, output| {
            let [input, tangent] = both.each_ref().map(|rows| rows.row(index));
            match operation.kind() {
                Kind::Filter(filter) => filter::tangent(filter, [input, tangent], output),
                Kind::Mix(mix) => {
                    mix::forward(paired(&operation, mix), input, Some(tangent), output)
                }
                Kind::Pyramid(pyramid) => pyramid::forward(pyramid, input, Some(tangent), output),
                Kind::Spectrum(_) | Kind::Combine(_) => unreachable!("it is its own tangent"),
            }
        });
        both.into_iter().for_each(|rows| pool::give(rows.tensor));
        output
    }
}

impl Adjoint for Flex {
    fn adjoint(
        input: Option<FlexTensor>,
        gradient: FlexTensor,
        operation: &Operation,
    ) -> FlexTensor {
        let (batch, gradient) = (gradient.shape()[0], Rows::new(gradient));
        let input = input.map(Rows::new);
        let output = produce(batch, operation.input_length(), |index, output| {
            let input = input.as_ref().map_or(&[][..], |input| input.row(index));
            let gradient = gradient.row(index);
            match operation.kind() {
                Kind::Spectrum(spectrum) => spectrum::adjoint(spectrum, gradient, output),
                Kind::Filter(filter) => filter::adjoint(filter, input, gradient, output),
                Kind::Mix(mix) => mix::adjoint(paired(operation, mix), input, gradient, output),
                Kind::Combine(combine) => combine::forward(&combine.transposed(), gradient, output),
                Kind::Pyramid(pyramid) => pyramid::adjoint(pyramid, input, gradient, output),
            }
        });
        input.into_iter().chain([gradient]).for_each(|rows| pool::give(rows.tensor));
        output
    }
}
