//! The loss for Burn models.

use super::{Compression, Loss, Norm, Options, Request, Sounds, Targets};
use crate::{Device, Error, Plan, Result};
use burn::tensor::{DType, Tensor, TensorData};

impl Loss {
    /// Each sound's loss, `[batch]`, from `[batch, channels, samples]`. On an autodiff device,
    /// Burn's reverse mode runs through it. The samples pass through the host.
    ///
    /// `subset` is as in [`Request`].
    pub fn forward(
        &self,
        sounds: Tensor<3>,
        targets: Targets,
        subset: Option<usize>,
    ) -> Result<Tensor<1>> {
        let (shape @ [batch, channels, samples], burn) = (sounds.dims(), sounds.device());
        let request = Request { subset, sound_gradient: sounds.is_tracked(), ..Request::default() };
        let values = on_host(sounds.clone())?;
        let own = Sounds::new(&values, channels, samples)?;
        let found = self.compare(own, targets, request, &Device::of(&burn))?;
        let losses: Vec<f32> = found.losses.iter().map(|&loss| loss as f32).collect();
        let losses = Tensor::from_data(TensorData::new(losses, [batch]), &burn);
        if !request.sound_gradient {
            return Ok(losses);
        }
        // A term that is 0, and whose gradient is the loss's.
        let gradient = Tensor::from_data(TensorData::new(found.sound_gradient, shape), &burn);
        let tangent_plane = (sounds.clone() - sounds.detach()) * gradient;
        Ok(losses + tangent_plane.sum_dim(2).sum_dim(1).reshape([batch]))
    }
}

fn on_host(sounds: Tensor<3>) -> Result<Vec<f32>> {
    if sounds.dtype() != DType::F32 {
        let cause = format!("the tensor holds {:?}; cast it to f32", sounds.dtype());
        return Err(Error::Signal(cause));
    }
    let [batch, channels, samples] = sounds.dims();
    crate::scattering::download(sounds.reshape([batch, channels * samples]))
        .map_err(crate::Error::Device)
}

/// ‖S y − S x‖² / ‖S x‖² between sounds y and fixed targets x, differentiable in y.
///
/// It is blind to phase and to shifts within the plan's window, and does not depend on the
/// targets' level. `examples/fit_vibrato.rs` fits a synthesiser with it. [`Loss`] has more options.
#[derive(Clone, Debug)]
pub struct ScatteringLoss {
    loss: Loss,
    samples: usize,
    coefficients: Vec<f32>,
    /// What each target's loss is divided by.
    energies: Vec<f32>,
}

impl ScatteringLoss {
    /// Scatters the targets, `[batch, samples]`, once. They must be on the model's device.
    pub fn new(plan: &Plan, targets: Tensor<2>) -> Result<Self> {
        let (compression, norm) = (Compression::None, Norm::Squared);
        let options = Options { compression, norm, normalize: false, ..Options::default() };
        let loss = Loss::new(std::slice::from_ref(plan), &options)?;
        let ([_, samples], device) = (targets.dims(), Device::of(&targets.device()));
        let values = on_host(targets.unsqueeze_dim(1))?;
        let targets = Sounds::new(&values, 1, samples)?;
        let coefficients = loss.coefficients(targets, &device)?;
        // The loss is ‖S y − S x‖² over the seconds that the frames span.
        let span = loss.windows[0].frames(samples) * plan.hop();
        let seconds = span as f32 / plan.sample_rate() as f32;
        let energy = |record: &super::targets::Record| {
            let energy: f32 = record.windows[0].iter().map(|value| value * value).sum();
            // A silent target has no level to be relative to, so its distance is absolute.
            (if energy < f32::MIN_POSITIVE { 1.0 } else { energy }) / seconds
        };
        let energies = loss.records(&coefficients, targets)?.iter().map(energy).collect();
        Ok(Self { loss, samples, coefficients, energies })
    }

    /// The loss of `[batch, samples]`, averaged over the batch. One target serves any batch.
    pub fn forward(&self, sounds: Tensor<2>) -> Result<Tensor<1>> {
        let ([batch, samples], targets) = (sounds.dims(), self.energies.len());
        if samples != self.samples || (targets != 1 && targets != batch) {
            return Err(Error::Signal(format!(
                "{batch} sounds of {samples} samples do not match {targets} targets of {}",
                self.samples
            )));
        }
        let energies = TensorData::new(self.energies.clone(), [targets]);
        let energies = Tensor::<1>::from_data(energies, &sounds.device());
        let targets = Targets::Coefficients(&self.coefficients);
        Ok((self.loss.forward(sounds.unsqueeze_dim(1), targets, None)? / energies).mean())
    }
}
