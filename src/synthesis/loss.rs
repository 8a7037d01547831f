//! The scattering distance as a loss for Burn models.

use crate::{Error, Plan, Result};
use burn::tensor::Tensor;

/// ‖S y − S x‖² / ‖S x‖² between sounds y and fixed targets x, differentiable in y.
///
/// It is blind to phase and to shifts within the plan's window, and does not depend on the
/// targets' level. `examples/fit_vibrato.rs` fits a synthesiser with it.
#[derive(Clone, Debug)]
pub struct ScatteringLoss {
    plan: Plan,
    samples: usize,
    /// `[batch, paths, frames]`.
    target: Tensor<3>,
    /// `[batch, 1, 1]`.
    energy: Tensor<3>,
}

impl ScatteringLoss {
    /// Scatters the targets, `[batch, samples]`, once. They must be on the model's device.
    pub fn new(plan: &Plan, targets: Tensor<2>) -> Result<Self> {
        let [_, samples] = targets.dims();
        let target = plan.forward(targets.detach())?.detach();
        let energy = target.clone().square().sum_dim(2).sum_dim(1);
        // A silent target has no level to be relative to, so its distance is absolute.
        let energy = energy.clone().mask_fill(energy.lower_elem(f32::MIN_POSITIVE), 1.0);
        Ok(Self { plan: plan.clone(), samples, target, energy })
    }

    /// The loss of `[batch, samples]`, averaged over the batch. One target serves any batch.
    pub fn forward(&self, sounds: Tensor<2>) -> Result<Tensor<1>> {
        let ([batch, samples], [targets, ..]) = (sounds.dims(), self.target.dims());
        if samples != self.samples || (targets != 1 && targets != batch) {
            return Err(Error::Signal(format!(
                "{batch} sounds of {samples} samples do not match {targets} targets of {}",
                self.samples
            )));
        }
        let difference = self.plan.forward(sounds)? - self.target.clone();
        Ok((difference.square().sum_dim(2).sum_dim(1) / self.energy.clone()).mean())
    }
}
