//! What passes through the graph's operations.

use crate::kernels::Operation;
use burn::tensor::Tensor;
use std::cell::{Cell, RefCell};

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

/// The graph's derivative at one input. Only the moduli are not linear, so it is what went into
/// each of them, in the order in which the graph ran them.
pub struct Linearisation(Vec<Tensor<2>>);

impl Linearisation {
    /// The output of `graph`, and its derivative there.
    pub fn record(
        input: Tensor<2>,
        graph: impl FnOnce(Recording) -> Recording,
    ) -> (Tensor<2>, Self) {
        let kept = RefCell::default();
        let output = graph(Recording { rows: input, kept: &kept }).rows;
        (output, Self(kept.into_inner()))
    }

    /// How the output moves when the input moves along `direction`. `graph` must be the same.
    pub fn tangent(
        &self,
        direction: Tensor<2>,
        graph: impl FnOnce(Tangent) -> Tangent,
    ) -> Tensor<2> {
        graph(Tangent { rows: direction, kept: &self.0, next: &Cell::new(0) }).rows
    }
}

/// The forward pass of a [`Linearisation`].
#[derive(Clone)]
pub struct Recording<'a> {
    rows: Tensor<2>,
    kept: &'a RefCell<Vec<Tensor<2>>>,
}

impl Flow for Recording<'_> {
    fn rows(&self) -> &Tensor<2> {
        &self.rows
    }

    fn through(self, operation: &Operation) -> Self {
        if operation.has_modulus() {
            self.kept.borrow_mut().push(self.rows.clone().inner());
        }
        Self { rows: operation.apply(self.rows), ..self }
    }

    fn join(parts: Vec<Self>) -> Self {
        let kept = parts[0].kept;
        Self { rows: Flow::join(parts.into_iter().map(|part| part.rows).collect()), kept }
    }
}

/// Its tangent pass.
#[derive(Clone)]
pub struct Tangent<'a> {
    rows: Tensor<2>,
    kept: &'a [Tensor<2>],
    next: &'a Cell<usize>,
}

impl Flow for Tangent<'_> {
    fn rows(&self) -> &Tensor<2> {
        &self.rows
    }

    fn through(self, operation: &Operation) -> Self {
        if !operation.has_modulus() {
            return Self { rows: operation.apply(self.rows), ..self };
        }
        let input = self.kept[self.next.replace(self.next.get() + 1)].clone();
        Self { rows: operation.tangent(input, self.rows), ..self }
    }

    fn join(parts: Vec<Self>) -> Self {
        let Self { kept, next, .. } = parts[0];
        Self { rows: Flow::join(parts.into_iter().map(|part| part.rows).collect()), kept, next }
    }
}
