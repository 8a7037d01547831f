//! The LMNN loss of points that are already in the metric's space, and its gradient.
//!
//! With d the squared distance, pull sums d(x, y) over each x and its targets y, and push sums
//! max(0, 1 + d(x, y) − d(x, z)) over those and every z of another cluster. Both forms, this and the
//! CPU's kernel, take a block of anchors x at a time, so memory grows only with the number of points.

use super::descent::Objective;
use crate::similarity::Matrix;
use crate::{Device, DeviceKind, Error, Result};
use burn::tensor::activation::relu;
use burn::tensor::{Int, Tensor, TensorData};

/// Distances in one block on a device: 32 MB, well within any adapter's buffers.
const DEVICE_BLOCK: usize = 1 << 23;

/// Who should be near whom.
pub(in crate::similarity) struct Triplets {
    pub clusters: Vec<usize>,
    /// The target neighbours of each point.
    pub targets: Vec<Vec<usize>>,
}

impl Triplets {
    /// The number of pairs of a point and a target, and at least 1.
    pub fn pairs(&self) -> usize {
        self.targets.iter().map(Vec::len).sum::<usize>().max(1)
    }

    /// The loss of `points` as a function of the metric, with its gradient.
    pub(super) fn of_metric(self, points: Matrix, device: &Device) -> Objective<'_> {
        if device.kind() == DeviceKind::Cpu {
            return Box::new(move |components| {
                let (loss, gradient) = self.fused(&points.project(components));
                Ok((loss, points.weighted_sums(&gradient)))
            });
        }
        let points = points.tensor(&device.burn().autodiff());
        Box::new(move |components| {
            let components = components.tensor(&points.device()).require_grad();
            let (loss, handle) =
                self.loss(points.clone().matmul(components.clone().transpose()), device)?;
            Ok((loss, Matrix::from_tensor(gradient_of(&components, &handle.backward())?)?))
        })
    }

    /// ½·pull + ½·push, and a scalar on the tape whose gradient is that of the loss.
    pub fn loss(&self, embedded: Tensor<2>, device: &Device) -> Result<(f64, Tensor<1>)> {
        let (value, gradient) = if device.kind() == DeviceKind::Cpu {
            let (value, gradient) = self.fused(&Matrix::from_tensor(embedded.clone())?);
            (value, gradient.tensor(&embedded.device()))
        } else {
            self.composed(&embedded)?
        };
        Ok((value, (embedded * gradient).sum()))
    }

    /// In plain tensor operations, which Burn differentiates block by block on the device.
    fn composed(&self, embedded: &Tensor<2>) -> Result<(f64, Tensor<2>)> {
        let (count, device) = (self.clusters.len(), embedded.device());
        let clusters = Matrix::from_fn(1, count, |_, point| self.clusters[point] as f32);
        let clusters = clusters.tensor(&device);
        let mut gradient = Tensor::<2>::zeros(embedded.dims(), &device).inner();
        let mut total = 0.0;
        let block = (DEVICE_BLOCK / count).max(1);
        for (index, targets) in self.targets.chunks(block).enumerate() {
            let (first, rows) = (index * block, targets.len());
            let points = embedded.clone().detach().require_grad();
            let norms = points.clone().square().sum_dim(1);
            let products = points.clone().narrow(0, first, rows).matmul(points.clone().transpose());
            let distances =
                norms.clone().narrow(0, first, rows) + norms.transpose() - products * 2.0;
            let own = clusters.clone().narrow(1, first, rows).transpose();
            let foreign = (own - clusters.clone()).abs().clamp_max(1.0);
            let Some(loss) = block_loss(&distances, &foreign, targets) else { continue };
            gradient = gradient + gradient_of(&points, &loss.backward())?;
            total += f64::from(Matrix::from_tensor(loss.unsqueeze())?.values()[0]);
        }
        Ok((total, Tensor::from_inner(gradient)))
    }

    /// On the CPU.
    pub fn fused(&self, points: &Matrix) -> (f64, Matrix) {
        super::kernel::loss(self, points)
    }
}

/// The loss of a block of anchors, or `None` if none has a target.
fn block_loss(
    distances: &Tensor<2>,
    foreign: &Tensor<2>,
    targets: &[Vec<usize>],
) -> Option<Tensor<1>> {
    let (rows, device) = (targets.len(), distances.device());
    let terms = (0..targets.iter().map(Vec::len).max()?).map(|place| {
        let chosen = targets.iter().map(|list| list.get(place).map_or(0, |&at| at as i32));
        let chosen = TensorData::new(chosen.collect::<Vec<i32>>(), [rows, 1]);
        let present = Matrix::from_fn(rows, 1, |row, _| f32::from(place < targets[row].len()));
        let pull = distances.clone().gather(1, Tensor::<2, Int>::from_data(chosen, &device));
        let push = (relu(pull.clone() + 1.0 - distances.clone()) * foreign.clone()).sum_dim(1);
        ((pull + push) * present.tensor(&device)).sum() * 0.5
    });
    terms.reduce(|total, term| total + term)
}

pub(in crate::similarity) fn gradient_of<const D: usize>(
    leaf: &Tensor<D>,
    gradients: &burn::tensor::Gradients,
) -> Result<Tensor<D>> {
    leaf.grad(gradients).ok_or_else(|| Error::Device("the device gave no gradient".into()))
}
