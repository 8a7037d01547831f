//! What passes through the graph's operations.

use crate::kernels::Operation;
use burn::tensor::Tensor;

/// A batch of rows on its way through the graph.
pub trait Flow: Clone {
    fn rows(&self) -> &Tensor<2>;

    fn through(self, operation: &Operation) -> Self;

    /// Puts the parts' rows end to end.
    fn join(parts: Vec<Self>) -> Self;
}

impl Flow for Tensor<2> {
    fn rows(&self) -> &Tensor<2> {
        self
    }

    fn through(self, operation: &Operation) -> Self {
        operation.apply(self)
    }

    fn join(parts: Vec<Self>) -> Self {
        Self::cat(parts, 1)
    }
}
