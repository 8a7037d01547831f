//! The LMNN loss of points that are already in the metric's space, and its gradient.
//!
//! With d the squared distance, pull sums d(x, y) over each x and its targets y, and push sums
//! max(0, 1 + d(x, y) − d(x, z)) over those and every z of another cluster. Both forms below take
//! a block of anchors x at a time, so memory grows only with the number of points.

use crate::similarity::Matrix;
use crate::similarity::matrix::{add_scaled, dot, multiply_into};
use crate::similarity::neighbors::BLOCK;
use crate::{Device, DeviceKind, Error, Result};
use burn::tensor::activation::relu;
use burn::tensor::{Int, Tensor, TensorData};
use faer::{Accum, MatRef};
use rayon::prelude::*;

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

    /// The loss of `points` under the metric `components`, and its gradient with respect to them.
    pub fn under_metric(
        &self,
        points: &Tensor<2>,
        components: &Matrix,
        device: &Device,
    ) -> Result<(f64, Matrix)> {
        let components = components.tensor(&points.device()).require_grad();
        let (loss, handle) =
            self.loss(points.clone().matmul(components.clone().transpose()), device)?;
        Ok((loss, Matrix::from_tensor(gradient_of(&components, &handle.backward())?)?))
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

    /// On the CPU. Once the active triplets are known the loss is a weighted sum of distances,
    /// so each row of distances is overwritten by its weights, and those give the gradient.
    pub fn fused(&self, points: &Matrix) -> (f64, Matrix) {
        let count = points.rows();
        let norms = points.squared_norms();
        let mut gradient = Matrix::zeros(count, points.columns());
        let mut buffer = vec![0.0; BLOCK.min(count) * count];
        let mut total = 0.0;
        for first in (0..count).step_by(BLOCK) {
            let anchors = points.view().subrows(first, BLOCK.min(count - first));
            let block = &mut buffer[..anchors.nrows() * count];
            multiply_into(block, Accum::Replace, anchors, points.view().transpose(), -2.0);
            let rows = block.par_chunks_mut(count).enumerate();
            let rows: Vec<_> = rows.map(|(at, row)| self.weigh(first + at, row, &norms)).collect();
            total += rows.iter().map(|row| row.0).sum::<f64>();
            let active: Vec<Vec<u32>> = rows.into_iter().map(|row| row.1).collect();
            // A matrix product does some twelve times more in a second than a loop over pairs.
            if active.iter().map(Vec::len).sum::<usize>() * 12 < block.len() {
                add_sparse(&mut gradient, points, first, block, &active);
            } else {
                add_dense(&mut gradient, points, first, block);
            }
        }
        (total / 2.0, gradient)
    }

    /// Turns one anchor's −2·x·z into weights. Returns its pull + push, and who has a weight.
    fn weigh(&self, anchor: usize, row: &mut [f32], norms: &[f32]) -> (f64, Vec<u32>) {
        let targets = &self.targets[anchor];
        row.iter_mut().zip(norms).for_each(|(product, norm)| *product += norm + norms[anchor]);
        let near: Vec<f32> = targets.iter().map(|&target| row[target]).collect();
        let reach = 1.0 + near.iter().copied().fold(f32::NEG_INFINITY, f32::max);
        let mut total: f64 = near.iter().map(|&distance| f64::from(distance)).sum();
        // Branches would be mispredicted here, in the loop that every pair of points goes through.
        let (mut active, mut count) = (vec![0; row.len()], 0);
        for (point, (distance, cluster)) in row.iter().zip(&self.clusters).enumerate() {
            active[count] = point as u32;
            count += usize::from((*distance < reach) & (*cluster != self.clusters[anchor]));
        }
        let mut active = active[..count].to_vec();
        let far = Vec::from_iter(active.iter().map(|&point| row[point as usize]));
        let (mut pushes, mut pulls) = (vec![0.0; count], Vec::new());
        for near in near {
            let excess = Vec::from_iter(far.iter().map(|far| (1.0 + near - far).max(0.0)));
            let counts = Vec::from_iter(excess.iter().map(|&excess| f32::from(excess > 0.0)));
            total += f64::from(dot(&excess, &counts));
            pulls.push(1.0 + dot(&counts, &counts));
            add_scaled(&mut pushes, -1.0, &counts);
        }
        row.fill(0.0);
        active.iter().zip(pushes).for_each(|(&point, push)| row[point as usize] = push);
        for (&target, pull) in targets.iter().zip(pulls) {
            row[target] += pull;
            if active[..count].binary_search(&(target as u32)).is_err()
                && !active[count..].contains(&(target as u32))
            {
                active.push(target as u32);
            }
        }
        (total, active)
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

/// The gradient of ½·Σ weight·‖x − z‖², pair by pair.
fn add_sparse(
    gradient: &mut Matrix,
    points: &Matrix,
    first: usize,
    weights: &[f32],
    active: &[Vec<u32>],
) {
    let mut sum = vec![0.0; points.columns()];
    for (at, (row, others)) in weights.chunks(points.rows()).zip(active).enumerate() {
        sum.fill(0.0);
        for other in others.iter().map(|&other| other as usize) {
            let pair = points.row(first + at).iter().zip(points.row(other));
            for ((sum, slope), (x, z)) in sum.iter_mut().zip(gradient.row_mut(other)).zip(pair) {
                let force = row[other] * (x - z);
                *sum += force;
                *slope -= force;
            }
        }
        add_scaled(gradient.row_mut(first + at), 1.0, &sum);
    }
}

/// The same by matrix products, for blocks with many impostors.
fn add_dense(gradient: &mut Matrix, points: &Matrix, first: usize, weights: &[f32]) {
    let (count, rank) = (points.rows(), points.columns());
    let rows = weights.len() / count;
    let block = MatRef::from_row_major_slice(weights, rows, count);
    let anchors = points.view().subrows(first, rows);
    multiply_into(gradient.values_mut(), Accum::Add, block.transpose(), anchors, -1.0);
    let of_anchors = &mut gradient.values_mut()[first * rank..][..rows * rank];
    multiply_into(of_anchors, Accum::Add, block, points.view(), -1.0);
    let mut degrees = vec![0.0; count];
    for (at, row) in weights.chunks(count).enumerate() {
        add_scaled(&mut degrees, 1.0, row);
        degrees[first + at] += row.iter().sum::<f32>();
    }
    for (point, degree) in degrees.into_iter().enumerate() {
        add_scaled(gradient.row_mut(point), degree, points.row(point));
    }
}

pub(in crate::similarity) fn gradient_of<const D: usize>(
    leaf: &Tensor<D>,
    gradients: &burn::tensor::Gradients,
) -> Result<Tensor<D>> {
    leaf.grad(gradients).ok_or_else(|| Error::Device("the device gave no gradient".into()))
}
