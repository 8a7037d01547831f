//! The four tensor operations of the graph, in three forms.
//!
//! Every operation maps `[batch, input length]` to `[batch, output length]`. A row of a tensor
//! holds many signals end to end, each at its own sample rate, and the operation's descriptor in
//! [`ops`] says where they lie. So one call does a whole filterbank.
//!
//! - [`cpu`] and `gpu` are fused kernels with hand-written adjoints.
//! - `composed` is plain tensor operations around an FFT, which Burn differentiates by itself.
//!
//! The CPU also has [`ops::pyramid`], which stands in for three of them in `Scattering1D`.

#[cfg(feature = "ndarray")]
pub mod composed;
mod cpu;
mod extension;
#[cfg(feature = "gpu")]
pub mod gpu;
pub mod ops;

use burn::tensor::Tensor;
pub use cpu::{dot, fft, instruction_set, recycle, zeros};
use ops::{Combine, Filter, Mix, Spectrum, pyramid::Pyramid};
use std::fmt;
use std::sync::{Arc, OnceLock};

/// What an [`Operation`] does.
pub enum Kind {
    Spectrum(Spectrum),
    Filter(Filter),
    Mix(Mix),
    Combine(Combine),
    /// Only for the CPU.
    Pyramid(Pyramid),
}

struct Shared {
    kind: Kind,
    /// For a [`Mix`], each group as the CPU wants it.
    pairs: OnceLock<Vec<cpu::Pairs>>,
    #[cfg(feature = "gpu")]
    programs: gpu::Programs,
}

/// A differentiable step of the graph. Cloning it is cheap.
#[derive(Clone)]
pub struct Operation(Arc<Shared>);

impl Operation {
    pub fn new(kind: Kind) -> Self {
        Self(Arc::new(Shared {
            kind,
            pairs: OnceLock::new(),
            #[cfg(feature = "gpu")]
            programs: gpu::Programs::default(),
        }))
    }

    /// Runs on the device of `input`.
    pub fn apply(&self, input: Tensor<2>) -> Tensor<2> {
        #[cfg(feature = "ndarray")]
        if composed::is_for(&input) {
            return composed::apply(self.kind(), input);
        }
        extension::apply(self, input)
    }

    /// How the output moves when `input` moves along `tangent`. No gradient goes through it.
    pub fn tangent(&self, input: Tensor<2>, tangent: Tensor<2>) -> Tensor<2> {
        if !self.has_modulus() {
            return self.apply(tangent);
        }
        #[cfg(feature = "ndarray")]
        if composed::is_for(&input) {
            return composed::tangent(self.kind(), [input, tangent]);
        }
        extension::tangent(self, input, tangent)
    }

    /// From the gradient with respect to the output, that with respect to the input, which must be
    /// given if the operation has a modulus.
    pub fn adjoint(&self, input: Option<Tensor<2>>, gradient: Tensor<2>) -> Tensor<2> {
        #[cfg(feature = "ndarray")]
        if composed::is_for(&gradient) {
            let shape = [gradient.dims()[0], self.input_length()];
            let input = input.unwrap_or_else(|| Tensor::zeros(shape, &gradient.device()));
            return composed::adjoint(self.kind(), input, gradient);
        }
        extension::adjoint(self, input, gradient)
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    pub fn input_length(&self) -> usize {
        match self.kind() {
            Kind::Spectrum(spectrum) => spectrum.input_length,
            Kind::Filter(filter) => filter.input_length,
            Kind::Mix(mix) => mix.input_length,
            Kind::Combine(combine) => combine.input.length,
            Kind::Pyramid(pyramid) => pyramid.input_length,
        }
    }

    pub fn output_length(&self) -> usize {
        match self.kind() {
            Kind::Spectrum(spectrum) => spectrum.output_length,
            Kind::Filter(filter) => filter.output_length,
            Kind::Mix(mix) => mix.output_length(),
            Kind::Combine(combine) => combine.output.length,
            Kind::Pyramid(pyramid) => pyramid.output_length,
        }
    }

    /// The numbers, for each row of a batch, in the largest buffer that a GPU binds for it.
    pub fn largest_buffer(&self) -> usize {
        #[cfg(feature = "gpu")]
        return gpu::largest_buffer(self);
        #[cfg(not(feature = "gpu"))]
        self.input_length().max(self.output_length())
    }

    /// Whether the operation is not linear, so that its adjoint recomputes from the input.
    pub fn has_modulus(&self) -> bool {
        matches!(
            self.kind(),
            Kind::Mix(_) | Kind::Pyramid(_) | Kind::Filter(Filter { modulus: true, .. })
        )
    }
}

impl fmt::Debug for Operation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Operation({} to {})", self.input_length(), self.output_length())
    }
}

/// Whether a test has asked for the GPU to fail.
pub fn is_fault_injected() -> bool {
    #[cfg(feature = "gpu")]
    return gpu::is_injected();
    #[cfg(not(feature = "gpu"))]
    false
}

/// Under this squared modulus, z/|z| is taken as 0. It is 2⁻¹²⁰, whose root is exact.
const TINY_POWER: f32 = 7.523_164e-37;

/// The least length from `at_least` up that every device transforms quickly: 2^a × 1, 3 or 5.
pub fn fft_length(at_least: usize) -> usize {
    let with_factor = |factor: usize| at_least.div_ceil(factor).next_power_of_two().max(8) * factor;
    with_factor(1).min(with_factor(3)).min(with_factor(5))
}
