//! The differentiable interface: the one place where Burn's types are public.

use super::Plan;
use super::blocks::{Block, Framing};
use super::graph::Graph;
use super::run::check_length;
use crate::kernels::ops::{Combine, Side, Sparse};
use crate::kernels::{Kind, Operation};
use crate::{Error, Result};
use burn::tensor::{DType, Tensor};

impl Plan {
    /// The transform on Burn tensors, from `[batch, samples]` to `[batch, paths, frames]`.
    /// On an autodiff device, Burn's reverse mode runs through it.
    ///
    /// Make the tensors on [`Device::burn`](crate::Device::burn), as `f32`. Their values are not
    /// checked or rescaled, and should peak between 10⁻⁹ and 10⁹.
    pub fn forward(&self, signals: Tensor<2>) -> Result<Tensor<3>> {
        self.forward_with(signals, |graph, blocks| graph.run(blocks))
    }

    /// [`Plan::forward`], with `run` in place of [`Graph::run`].
    pub(super) fn forward_with(
        &self,
        signals: Tensor<2>,
        run: impl Fn(&Graph, Tensor<2>) -> Tensor<2>,
    ) -> Result<Tensor<3>> {
        let [batch, samples] = signals.dims();
        check_length(batch * samples)?;
        if signals.dtype() != DType::F32 {
            return Err(Error::Signal(format!(
                "the tensor holds {:?}; cast it to f32",
                signals.dtype()
            )));
        }
        let device = crate::Device::of(&signals.device());
        let framing = self.cutter().framing(samples);
        let scatter = |block: Block| {
            let graph = self.graph(block.shape)?;
            let pad = padding(&framing, &block);
            let most = match device.buffer_limit() {
                Some(_) => graph.batch_size(&device)?,
                None => batch,
            };
            let rows = |first: usize| match most < batch {
                true => signals.clone().narrow(0, first, most.min(batch - first)),
                false => signals.clone(),
            };
            let parts = (0..batch).step_by(most).map(|first| run(&graph, pad.apply(rows(first))));
            let output = Tensor::cat(parts.collect(), 0);
            Ok(output.reshape([batch, self.paths().len(), block.shape.frames]).narrow(
                2,
                0,
                block.frames.len(),
            ))
        };
        Ok(Tensor::cat(self.cutter().blocks(&framing).map(scatter).collect::<Result<_>>()?, 2))
    }
}

/// From the signal to one padded block.
pub(super) fn padding(framing: &Framing, block: &Block) -> Operation {
    let mut matrix = Sparse::default();
    for piece in framing.pieces(block) {
        (matrix.rows()..piece.at).for_each(|_| matrix.push([]));
        piece.places().for_each(|(_, sample)| matrix.push([(sample, 1.0)]));
    }
    (matrix.rows()..block.shape.length).for_each(|_| matrix.push([]));
    let input = Side { offset: 0, length: framing.samples };
    Operation::new(Kind::Combine(Combine::new(matrix.into(), 1, input)))
}
