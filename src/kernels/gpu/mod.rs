//! The GPU's kernels: each operation becomes a short program of dispatches of the shaders in
//! shaders/. Its tables are uploaded once, and data stay on the device throughout.

mod adapter;
mod combine;
mod fft;
mod filter;
mod mix;
mod program;
mod shader;
mod spectrum;
mod step;

use super::extension::{Adjoint, Fused};
use super::{Kind, Operation};
pub use adapter::adapter;
use burn::backend::wgpu::{CubeBackend, CubeTensor};
use program::Program;
pub use program::Tables;

/// The numbers, for each row of a batch, in the largest buffer that the operation binds.
pub fn largest_buffer(operation: &Operation) -> usize {
    let scratch = match operation.kind() {
        Kind::Spectrum(spectrum) => 2 * spectrum.input_length,
        Kind::Filter(filter) => 2 * filter.output_length / filter.parts(),
        Kind::Mix(mix) => mix::shares_length(mix),
        Kind::Combine(_) => 0,
    };
    scratch.max(operation.input_length()).max(operation.output_length())
}

impl Fused for CubeBackend {
    fn fused(input: CubeTensor, operation: Operation) -> CubeTensor {
        let build = || {
            let mut program = Program::new(operation.input_length(), 0, operation.output_length());
            match operation.kind() {
                Kind::Spectrum(spectrum) => spectrum::forward(spectrum, &mut program),
                Kind::Filter(filter) => filter::forward(filter, &mut program),
                Kind::Mix(mix) => mix::forward(mix, &mut program),
                Kind::Combine(combine) => combine::apply(combine, step::Slot::Input, &mut program),
            }
            program
        };
        operation.0.tables.forward(&input, build).run(Some(input), None)
    }
}

impl Adjoint for CubeBackend {
    fn adjoint(
        input: Option<CubeTensor>,
        gradient: CubeTensor,
        operation: &Operation,
    ) -> CubeTensor {
        let build = || {
            let length = operation.input_length();
            let mut program = Program::new(length, operation.output_length(), length);
            match operation.kind() {
                Kind::Spectrum(spectrum) => spectrum::adjoint(spectrum, &mut program),
                Kind::Filter(filter) => filter::adjoint(filter, &mut program),
                Kind::Mix(mix) => mix::adjoint(mix, &mut program),
                Kind::Combine(combine) => {
                    combine::apply(&combine.transposed(), step::Slot::Gradient, &mut program)
                }
            }
            program
        };
        operation.0.tables.adjoint(&gradient, build).run(input, Some(gradient))
    }
}
