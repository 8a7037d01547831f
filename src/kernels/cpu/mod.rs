//! The CPU's kernels, on Burn's flex tensors.
//!
//! Work is cut into tasks whose bounds depend on the operation alone, and partial sums are added
//! in a fixed order, so a result has the same bits on any number of threads.

mod combine;
pub mod fft;
mod filter;
mod mix;
mod pool;
mod spectrum;
mod tile;

use super::extension::{Adjoint, Fused};
use super::{Kind, Operation};
use burn::backend::{Flex, TensorMetadata, flex::FlexTensor};
use burn::tensor::TensorData;
use rayon::prelude::*;

/// The name of the vector instructions that the kernels use on this machine.
pub fn instruction_set() -> &'static str {
    match pulp::Arch::new() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(_) => "NEON",
        _ => "no vector instructions",
    }
}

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

impl Fused for Flex {
    fn fused(input: FlexTensor, operation: Operation) -> FlexTensor {
        let (batch, input) = (input.shape()[0], Rows::new(input));
        let output = produce(batch, operation.output_length(), |index, output| {
            let input = input.row(index);
            match operation.kind() {
                Kind::Spectrum(spectrum) => spectrum::forward(spectrum, input, output),
                Kind::Filter(filter) => filter::forward(filter, input, output),
                Kind::Mix(mix) => mix::forward(mix, input, output),
                Kind::Combine(combine) => combine::forward(combine, input, output),
            }
        });
        pool::give(input.tensor);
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
                Kind::Mix(mix) => mix::adjoint(mix, input, gradient, output),
                Kind::Combine(combine) => combine::forward(&combine.transposed(), gradient, output),
            }
        });
        input.into_iter().chain([gradient]).for_each(|rows| pool::give(rows.tensor));
        output
    }
}
