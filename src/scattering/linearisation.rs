//! The graph's derivative at one input, in both directions.
//!
//! Burn's own record would serve the adjoint, but it is freed only by a backward pass, which a
//! tangent never has, and each such pass visits every other record that is waiting.

use super::flow::Flow;
use crate::kernels::{Operation, recycle};
use burn::tensor::Tensor;
use std::cell::RefCell;

/// What makes one node from earlier ones. Node 0 is the input, and step n makes node n + 1.
enum Step {
    /// The input is kept if the operation has a modulus. The others are their own derivatives.
    Through { from: usize, operation: Operation, input: Option<Box<Tensor<2>>> },
    /// Each part's node and length.
    Join(Vec<(usize, usize)>),
}

/// The steps of one forward pass, of which the last gave the output.
pub struct Linearisation(Vec<Step>);

impl Linearisation {
    /// The output of `graph`, and its derivative there.
    pub fn record(
        input: Tensor<2>,
        graph: impl FnOnce(Recording) -> Recording,
    ) -> (Tensor<2>, Self) {
        let steps = RefCell::default();
        let output = graph(Recording { rows: input, node: 0, steps: &steps }).rows;
        (output, Self(steps.into_inner()))
    }

    /// How the output moves when the input moves along `direction`.
    pub fn tangent(&self, direction: Tensor<2>) -> Tensor<2> {
        // A node is given up at its last use, so that the kernels can use its buffer again.
        let mut uses = vec![0; self.0.len()];
        for step in &self.0 {
            match step {
                Step::Through { from, .. } => uses[*from] += 1,
                Step::Join(parts) => parts.iter().for_each(|&(node, _)| uses[node] += 1),
            }
        }
        let mut nodes = vec![vec![direction; uses[0]]];
        for (index, step) in self.0.iter().enumerate() {
            let mut take = |node: usize| nodes[node].pop().expect("its uses were counted");
            let rows = match step {
                Step::Through { from, operation, input: None } => operation.apply(take(*from)),
                Step::Through { from, operation, input: Some(input) } => {
                    operation.tangent(*input.clone(), take(*from))
                }
                Step::Join(parts) => Flow::join(parts.iter().map(|part| take(part.0)).collect()),
            };
            nodes.push(vec![rows; uses.get(index + 1).copied().unwrap_or(1)]);
        }
        nodes.concat().remove(0)
    }

    /// From a gradient with respect to the output, that with respect to the input.
    pub fn adjoint(mut self, gradient: Tensor<2>) -> Tensor<2> {
        let mut sums: Vec<Option<Tensor<2>>> = vec![None; self.0.len()];
        sums.push(Some(gradient));
        while let Some(step) = self.0.pop() {
            let Some(gradient) = sums.pop().flatten() else { continue };
            let mut add = |node: usize, share: Tensor<2>| {
                sums[node] = sums[node].take().into_iter().chain([share]).reduce(|a, b| a + b);
            };
            match step {
                Step::Through { from, operation, input } => {
                    add(from, operation.adjoint(input.map(|input| *input), gradient));
                }
                Step::Join(parts) => {
                    let mut start = 0;
                    for (node, length) in parts {
                        add(node, gradient.clone().narrow(1, start, length));
                        start += length;
                    }
                }
            }
        }
        sums.pop().flatten().expect("the output was made from the input")
    }
}

impl Drop for Linearisation {
    fn drop(&mut self) {
        for step in self.0.drain(..) {
            if let Step::Through { input: Some(input), .. } = step {
                recycle(*input);
            }
        }
    }
}

/// The forward pass of a [`Linearisation`].
#[derive(Clone)]
pub struct Recording<'a> {
    rows: Tensor<2>,
    node: usize,
    steps: &'a RefCell<Vec<Step>>,
}

impl<'a> Recording<'a> {
    fn after(step: Step, rows: Tensor<2>, steps: &'a RefCell<Vec<Step>>) -> Self {
        steps.borrow_mut().push(step);
        Self { rows, node: steps.borrow().len(), steps }
    }
}

impl Flow for Recording<'_> {
    fn rows(&self) -> &Tensor<2> {
        &self.rows
    }

    fn through(self, operation: &Operation) -> Self {
        let input = operation.has_modulus().then(|| Box::new(self.rows.clone()));
        let step = Step::Through { from: self.node, operation: operation.clone(), input };
        Self::after(step, operation.apply(self.rows), self.steps)
    }

    fn join(parts: Vec<Self>) -> Self {
        let step = Step::Join(parts.iter().map(|part| (part.node, part.rows.dims()[1])).collect());
        let steps = parts[0].steps;
        Self::after(step, Flow::join(parts.into_iter().map(|part| part.rows).collect()), steps)
    }
}
