//! Makes the fused kernels an operation of Burn's, with a backward pass.

use super::Operation;
use burn::backend::autodiff::{
    checkpoint::{base::Checkpointer, strategy::CheckpointStrategy},
    grads::Gradients,
    ops::{Backward, Ops, OpsKind, unary},
};
use burn::backend::{Autodiff, Backend, Dispatch, backend_extension, tensor::FloatTensor};
use burn::tensor::Tensor;

#[backend_extension(Flex, Cube: cfg(feature = "gpu"), Autodiff)]
pub trait Fused: Backend {
    fn fused(input: FloatTensor<Self>, operation: Operation) -> FloatTensor<Self>;
}

/// The derivative of [`Fused::fused`] along `tangent`, for an operation with a modulus.
#[backend_extension(Flex, Cube: cfg(feature = "gpu"))]
pub trait Tangent: Backend {
    fn tangent(
        input: FloatTensor<Self>,
        tangent: FloatTensor<Self>,
        operation: Operation,
    ) -> FloatTensor<Self>;
}

/// The adjoint of [`Fused::fused`]. `input` is there if the operation has a modulus.
pub trait Adjoint: Backend {
    fn adjoint(
        input: Option<FloatTensor<Self>>,
        gradient: FloatTensor<Self>,
        operation: &Operation,
    ) -> FloatTensor<Self>;
}

/// [`Adjoint`] with no record of Burn's. `input` counts only if the operation has a modulus.
#[backend_extension(Flex, Cube: cfg(feature = "gpu"))]
pub trait Pullback: Backend {
    fn pullback(
        input: FloatTensor<Self>,
        gradient: FloatTensor<Self>,
        operation: Operation,
    ) -> FloatTensor<Self>;
}

impl<B: Adjoint> Pullback for B {
    fn pullback(
        input: FloatTensor<Self>,
        gradient: FloatTensor<Self>,
        operation: Operation,
    ) -> FloatTensor<Self> {
        B::adjoint(operation.has_modulus().then_some(input), gradient, &operation)
    }
}

pub fn apply(operation: &Operation, input: Tensor<2>) -> Tensor<2> {
    Tensor::from_dispatch(<Dispatch as Fused>::fused(input.into_dispatch(), operation.clone()))
}

pub fn tangent(operation: &Operation, input: Tensor<2>, tangent: Tensor<2>) -> Tensor<2> {
    let [input, tangent] = [input, tangent].map(|tensor| tensor.inner().into_dispatch());
    Tensor::from_dispatch(<Dispatch as Tangent>::tangent(input, tangent, operation.clone()))
}

pub fn adjoint(operation: &Operation, input: Option<Tensor<2>>, gradient: Tensor<2>) -> Tensor<2> {
    let input = input.unwrap_or_else(|| gradient.clone());
    let [input, gradient] = [input, gradient].map(Tensor::into_dispatch);
    Tensor::from_dispatch(<Dispatch as Pullback>::pullback(input, gradient, operation.clone()))
}

#[derive(Debug)]
struct Reverse;

impl<B: Adjoint> Backward<B, 1> for Reverse {
    type State = (Option<FloatTensor<B>>, Operation);

    fn backward(self, ops: Ops<Self::State, 1>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let (input, operation) = ops.state;
        unary::<B, _>(ops.parents, ops.node, gradients, |gradient| {
            B::adjoint(input, gradient, &operation)
        });
    }
}

impl<B: Fused + Adjoint, C: CheckpointStrategy> Fused for Autodiff<B, C> {
    fn fused(input: FloatTensor<Self>, operation: Operation) -> FloatTensor<Self> {
        let (input, node) = input.into_parts();
        match Reverse.prepare::<C>([node]).compute_bound().stateful() {
            OpsKind::Tracked(step) => {
                let kept = operation.has_modulus().then(|| input.clone());
                step.finish((kept, operation.clone()), B::fused(input, operation))
            }
            OpsKind::UnTracked(step) => step.finish(B::fused(input, operation)),
        }
    }
}
