//! The GPU's kernels: each operation becomes a short program of dispatches of the shaders in
//! shaders/. Its tables are uploaded once, and data stay on the device throughout.

mod adapter;
mod fault;
mod fft;
mod filter;
mod mix;
mod program;
mod shader;
mod sparse;
mod spectrum;
mod step;
mod traffic;

use super::extension::{Adjoint, Fused, Tangent};
use super::{Kind, Operation};
pub use adapter::{Opened, adapters};
use burn::backend::wgpu::{CubeBackend, CubeTensor};
pub use fault::is_injected;
#[cfg(test)]
pub use mix::products_per_load;
use program::{Program, Uploaded};
use std::sync::{Arc, Mutex, PoisonError};
use step::Slot;
pub use traffic::measure;

/// The numbers, for each row of a batch, in the largest buffer that the operation binds.
pub fn largest_buffer(operation: &Operation) -> usize {
    let working = match operation.kind() {
        Kind::Spectrum(spectrum) => spectrum::working_length(spectrum),
        Kind::Filter(filter) => filter::working_length(filter),
        Kind::Mix(mix) => mix::working_length(mix),
        Kind::Combine(_) | Kind::Pyramid(_) => 0,
    };
    working.max(operation.input_length()).max(operation.output_length())
}

#[derive(Clone, Copy)]
enum Pass {
    Forward,
    Tangent,
    Adjoint,
}

/// An operation's program for each [`Pass`], on the device where it last ran.
#[derive(Default)]
pub struct Programs([Mutex<Option<Arc<Uploaded>>>; 3]);

fn build(operation: &Operation, pass: Pass) -> Program {
    let (input, output) = (operation.input_length(), operation.output_length());
    let mut built = match pass {
        Pass::Forward | Pass::Tangent => Program::new(input, input, output),
        Pass::Adjoint => Program::new(input, output, input),
    };
    let program = &mut built;
    match (operation.kind(), pass) {
        (Kind::Spectrum(spectrum), Pass::Adjoint) => spectrum::adjoint(spectrum, program),
        (Kind::Spectrum(spectrum), _) => spectrum::forward(spectrum, program),
        (Kind::Filter(filter), Pass::Forward) => filter::forward(filter, program),
        (Kind::Filter(filter), Pass::Tangent) => filter::tangent(filter, program),
        (Kind::Filter(filter), Pass::Adjoint) => filter::adjoint(filter, program),
        (Kind::Mix(mix), Pass::Forward) => mix::forward(mix, false, program),
        (Kind::Mix(mix), Pass::Tangent) => mix::forward(mix, true, program),
        (Kind::Mix(mix), Pass::Adjoint) => mix::adjoint(mix, program),
        (Kind::Combine(combine), Pass::Adjoint) => {
            sparse::combine(&combine.transposed(), Slot::Derivative, program);
        }
        (Kind::Combine(combine), _) => sparse::combine(combine, Slot::Input, program),
        (Kind::Pyramid(_), _) => unreachable!("only the CPU is given one"),
    }
    built
}

fn program(operation: &Operation, pass: Pass, like: &CubeTensor) -> Arc<Uploaded> {
    let cache = &operation.0.programs.0[pass as usize];
    let mut cache = cache.lock().unwrap_or_else(PoisonError::into_inner);
    cache.take_if(|uploaded| uploaded.device != like.device);
    cache.get_or_insert_with(|| Arc::new(build(operation, pass).upload(like))).clone()
}

impl Fused for CubeBackend {
    fn fused(input: CubeTensor, operation: Operation) -> CubeTensor {
        program(&operation, Pass::Forward, &input).run(Some(input), None)
    }
}

impl Tangent for CubeBackend {
    fn tangent(input: CubeTensor, tangent: CubeTensor, operation: Operation) -> CubeTensor {
        program(&operation, Pass::Tangent, &input).run(Some(input), Some(tangent))
    }
}

impl Adjoint for CubeBackend {
    fn adjoint(
        input: Option<CubeTensor>,
        gradient: CubeTensor,
        operation: &Operation,
    ) -> CubeTensor {
        program(operation, Pass::Adjoint, &gradient).run(input, Some(gradient))
    }
}
