//! A plain matrix with one row per note, and the linear algebra that the rest needs.

use crate::kernels::dot;
use crate::{Error, Result};
use burn::tensor::{Tensor, TensorData};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};
use rayon::prelude::*;

/// Fixed, so that sums are taken in one order whatever the number of threads.
const ROWS_PER_TASK: usize = 256;

/// Finite numbers, stored row after row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    values: Vec<f32>,
    rows: usize,
    columns: usize,
}

impl Matrix {
    /// Checks that `values` are finite and fill the shape.
    pub fn new(values: Vec<f32>, rows: usize, columns: usize) -> Result<Self> {
        if columns == 0 || rows.checked_mul(columns) != Some(values.len()) {
            let count = values.len();
            return Err(Error::Signal(format!("{count} values do not fill {rows} by {columns}")));
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(Error::Signal(format!("row {} holds NaN or infinity", at / columns))),
            None => Ok(Self { values, rows, columns }),
        }
    }

    /// Every value, row after row.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// Gives up the values, row after row.
    pub fn into_values(self) -> Vec<f32> {
        self.values
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One row.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub(super) fn zeros(rows: usize, columns: usize) -> Self {
        Self { values: vec![0.0; rows * columns], rows, columns }
    }

    pub(super) fn from_fn(
        rows: usize,
        columns: usize,
        value: impl Fn(usize, usize) -> f32,
    ) -> Self {
        let values = (0..rows * columns).map(|at| value(at / columns, at % columns)).collect();
        Self { values, rows, columns }
    }

    /// For values of our own making, which fill whole rows.
    pub(super) fn from_rows(values: Vec<f32>, columns: usize) -> Self {
        Self { rows: values.len() / columns, values, columns }
    }

    pub(super) fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }

    pub(super) fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.values[row * self.columns..][..self.columns]
    }

    pub(super) fn each_row(&self) -> std::slice::ChunksExact<'_, f32> {
        self.values.chunks_exact(self.columns)
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let mut values = Vec::with_capacity(rows.len() * self.columns);
        rows.iter().for_each(|&row| values.extend_from_slice(self.row(row)));
        Self::from_rows(values, self.columns)
    }

    pub(super) fn scaled(mut self, factor: f32) -> Self {
        self.values.iter_mut().for_each(|value| *value *= factor);
        self
    }

    pub(super) fn column_means(&self) -> Vec<f32> {
        let mut totals = vec![0.0; self.columns];
        for row in self.each_row() {
            totals.iter_mut().zip(row).for_each(|(total, &value)| *total += f64::from(value));
        }
        totals.iter().map(|total| (total / self.rows.max(1) as f64) as f32).collect()
    }

    pub(super) fn centered(mut self) -> Self {
        let means = self.column_means();
        self.values.chunks_exact_mut(self.columns).for_each(|row| add_scaled(row, -1.0, &means));
        self
    }

    pub(super) fn squared_norms(&self) -> Vec<f32> {
        self.each_row().map(|row| dot(row, row)).collect()
    }

    pub(super) fn view(&self) -> MatRef<'_, f32> {
        MatRef::from_row_major_slice(&self.values, self.rows, self.columns)
    }

    /// `self · other`.
    pub(super) fn times(&self, other: &Self) -> Self {
        product(self.view(), other.view())
    }

    /// `self · componentsᵀ`: each row in the space of a metric.
    pub(super) fn project(&self, components: &Self) -> Self {
        product(self.view(), components.view().transpose())
    }

    /// `weightsᵀ · self`: for each column of weights, that sum of the rows.
    pub(super) fn weighted_sums(&self, weights: &Self) -> Self {
        // The tasks share out the rows of a product, so the longer side goes first.
        let sums = product(self.view().transpose(), weights.view());
        Self::from_fn(weights.columns, self.columns, |sum, column| sums.row(column)[sum])
    }

    /// `selfᵀ · self`.
    pub(super) fn scatter(&self) -> Self {
        product(self.view().transpose(), self.view())
    }

    /// The eigenvalues of a symmetric matrix, largest first, and its eigenvectors as rows.
    pub(super) fn eigen(&self) -> Result<(Vec<f32>, Self)> {
        let size = self.rows;
        let precise = Mat::<f64>::from_fn(size, size, |i, j| f64::from(self.row(i)[j]));
        let solved = precise
            .self_adjoint_eigen(Side::Lower)
            .map_err(|_| Error::Signal("the features are too large to compare".into()))?;
        let (values, vectors) = (solved.S().column_vector(), solved.U());
        Ok((
            (0..size).rev().map(|at| values[at].max(0.0) as f32).collect(),
            Self::from_fn(size, size, |i, j| vectors[(j, size - 1 - i)] as f32),
        ))
    }

    /// The directions in which the rows vary, strongest first, and the sum of squares along each.
    /// There is always one, and never more than the rows or the columns.
    pub(super) fn principal_axes(&self) -> Result<(Vec<f32>, Self)> {
        let wide = self.rows < self.columns;
        let (mut energies, vectors) =
            if wide { self.project(self) } else { self.scatter() }.eigen()?;
        // Below this, single precision leaves only rounding noise.
        let floor = energies[0] * 1e-6;
        energies.truncate(energies.iter().take_while(|&&energy| energy > floor).count().max(1));
        let mut axes = vectors.select(&Vec::from_iter(0..energies.len()));
        if wide {
            axes = axes.times(self);
            axes.scale_rows(|axis| energies[axis].max(f32::MIN_POSITIVE).sqrt().recip());
        }
        Ok((energies, axes))
    }

    /// A metric's rows, rotated so that `points` vary most along the first. A rotation changes no
    /// distance, and with the strongest rows first a search can stop early.
    pub(super) fn strongest_first(&self, points: &Self) -> Result<Self> {
        Ok(points.project(self).scatter().eigen()?.1.times(self))
    }

    pub(super) fn scale_rows(&mut self, factor: impl Fn(usize) -> f32) {
        for (index, row) in self.values.chunks_exact_mut(self.columns).enumerate() {
            let factor = factor(index);
            row.iter_mut().for_each(|value| *value *= factor);
        }
    }

    pub(super) fn tensor(&self, device: &burn::tensor::Device) -> Tensor<2> {
        Tensor::from_data(TensorData::new(self.values.clone(), [self.rows, self.columns]), device)
    }

    pub(super) fn from_tensor(tensor: Tensor<2>) -> Result<Self> {
        let [_, columns] = tensor.dims();
        let values = tensor.try_into_vec_as::<f32>();
        let lost = |cause| Error::Device(format!("the device gave no result: {cause:?}"));
        Ok(Self::from_rows(values.map_err(lost)?, columns))
    }
}

fn product(left: MatRef<'_, f32>, right: MatRef<'_, f32>) -> Matrix {
    let mut result = Matrix::zeros(left.nrows(), right.ncols());
    multiply_into(&mut result.values, Accum::Replace, left, right, 1.0);
    result
}

/// Writes or adds `factor · left · right` to rows stored one after another, on all threads.
pub(super) fn multiply_into(
    result: &mut [f32],
    mode: Accum,
    left: MatRef<'_, f32>,
    right: MatRef<'_, f32>,
    factor: f32,
) {
    let columns = right.ncols().max(1);
    result.par_chunks_mut(ROWS_PER_TASK * columns).enumerate().for_each(|(task, part)| {
        let rows = part.len() / columns;
        let part = MatMut::from_row_major_slice_mut(part, rows, columns);
        matmul(part, mode, left.subrows(task * ROWS_PER_TASK, rows), right, factor, Par::Seq);
    });
}

/// From the differences themselves, which keeps small distances exact.
pub(super) fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let add = |sums: [f32; 8], (a, b): (&[f32; 8], &[f32; 8])| {
        std::array::from_fn(|lane| sums[lane] + (a[lane] - b[lane]).powi(2))
    };
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| (a - b).powi(2));
    a.iter().zip(b).fold([0.0; 8], add).into_iter().chain(rest).sum()
}

#[inline(always)]
pub(super) fn add_scaled(total: &mut [f32], factor: f32, other: &[f32]) {
    total.iter_mut().zip(other).for_each(|(total, other)| *total += factor * other);
}
