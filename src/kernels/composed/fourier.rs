//! The one step that plain tensor operations lack: a complex FFT on the ndarray backend.

use crate::kernels::cpu::fft;
use burn::backend::autodiff::{
    checkpoint::{base::Checkpointer, strategy::CheckpointStrategy},
    grads::Gradients,
    ops::{Backward, Ops, OpsKind, unary},
};
use burn::backend::ndarray::NdArrayTensor;
use burn::backend::{
    Autodiff, Backend, Dispatch, NdArray, TensorMetadata, backend_extension, tensor::FloatTensor,
};
use burn::tensor::Tensor;
use rustfft::FftDirection;

#[backend_extension(NdArray, Autodiff)]
trait Fourier: Backend {
    fn fourier(
        rows: FloatTensor<Self>,
        length: usize,
        direction: FftDirection,
    ) -> FloatTensor<Self>;
}

/// The unnormalised FFT of every `length` (real, imaginary) pairs.
pub fn fourier(rows: Tensor<2>, length: usize, direction: FftDirection) -> Tensor<2> {
    Tensor::from_dispatch(<Dispatch as Fourier>::fourier(rows.into_dispatch(), length, direction))
}

impl Fourier for NdArray {
    fn fourier(
        rows: FloatTensor<Self>,
        length: usize,
        direction: FftDirection,
    ) -> FloatTensor<Self> {
        let dtype = rows.dtype();
        let NdArrayTensor::F32(rows) = rows else {
            unreachable!("plans refuse {dtype:?} tensors");
        };
        let mut rows = rows.into_owned().as_standard_layout().into_owned().into_shared();
        let values = rows.as_slice_mut().expect("the layout is standard");
        fft::complex(length, direction).process(bytemuck::cast_slice_mut(values));
        rows.into()
    }
}

#[derive(Debug)]
struct Reverse;

impl<B: Fourier> Backward<B, 1> for Reverse {
    type State = (usize, FftDirection);

    fn backward(self, ops: Ops<Self::State, 1>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let (length, direction) = ops.state;
        unary::<B, _>(ops.parents, ops.node, gradients, |gradient| {
            B::fourier(gradient, length, direction.opposite_direction())
        });
    }
}

impl<B: Fourier, C: CheckpointStrategy> Fourier for Autodiff<B, C> {
    fn fourier(
        rows: FloatTensor<Self>,
        length: usize,
        direction: FftDirection,
    ) -> FloatTensor<Self> {
        let (rows, node) = rows.into_parts();
        let output = B::fourier(rows, length, direction);
        match Reverse.prepare::<C>([node]).compute_bound().stateful() {
            OpsKind::Tracked(step) => step.finish((length, direction), output),
            OpsKind::UnTracked(step) => step.finish(output),
        }
    }
}
