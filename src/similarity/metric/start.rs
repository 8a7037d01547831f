//! Shrunken discriminant analysis: a metric in itself, and the place from which LMNN starts.

use crate::Result;
use crate::similarity::Matrix;
use crate::similarity::matrix::add_scaled;

/// How notes vary within their clusters.
pub(super) struct Spread {
    /// Each cluster's mean, times the square root of its share of the notes.
    means: Matrix,
    /// The variance along each of `axes`.
    variances: Vec<f32>,
    axes: Matrix,
    /// The mean variance of a feature.
    unit: f32,
}

impl Spread {
    /// `points` are centred, and `clusters` numbered from 0 with no gap.
    pub fn new(points: &Matrix, clusters: &[usize]) -> Result<Self> {
        let count = clusters.iter().max().map_or(0, |last| last + 1);
        let (mut means, mut sizes) = (Matrix::zeros(count, points.columns()), vec![0.0_f32; count]);
        for (row, &cluster) in points.each_row().zip(clusters) {
            add_scaled(means.row_mut(cluster), 1.0, row);
            sizes[cluster] += 1.0;
        }
        means.scale_rows(|cluster| sizes[cluster].recip());
        let mut residuals = points.clone();
        for (point, &cluster) in clusters.iter().enumerate() {
            add_scaled(residuals.row_mut(point), -1.0, means.row(cluster));
        }
        let notes = points.rows() as f32;
        means.scale_rows(|cluster| (sizes[cluster] / notes).sqrt());
        let (energies, axes) = residuals.principal_axes()?;
        let unit = points.squared_norms().iter().sum::<f32>() / points.values().len() as f32;
        let variances = energies.iter().map(|energy| energy / notes).collect();
        Ok(Self { means, variances, axes, unit: unit.max(f32::MIN_POSITIVE) })
    }

    /// Multiplies rows by (covariance + shrinkage·I)^−½. That matrix is symmetric, so this both
    /// takes points to the whitened space and brings a metric back from it.
    pub fn whiten(&self, rows: &Matrix, shrinkage: f32) -> Matrix {
        let gain = |variance: f32| (variance + shrinkage * self.unit).sqrt().recip();
        let mut excess = self.axes.clone();
        excess.scale_rows(|axis| gain(self.variances[axis]) - gain(0.0));
        let mut whitened = rows.project(&self.axes).times(&excess);
        add_scaled(whitened.values_mut(), gain(0.0), rows.values());
        whitened
    }

    /// In the whitened space, the directions that part the clusters, best first.
    pub fn discriminants(&self, shrinkage: f32, most: usize) -> Result<Matrix> {
        let (_, axes) = self.whiten(&self.means, shrinkage).principal_axes()?;
        let rows = axes.rows().min(most).min(self.means.rows() - 1);
        Ok(axes.select(&Vec::from_iter(0..rows)))
    }

    /// The discriminants, and after them, faintly, the main directions within clusters: a cluster
    /// may hold several instruments, and descent cannot grow a row that starts at zero.
    pub fn start(&self, shrinkage: f32, rank: usize, faintness: f32) -> Result<Matrix> {
        let leading = self.discriminants(shrinkage, rank)?;
        let rest =
            self.axes.select(&Vec::from_iter(0..self.axes.rows().min(rank - leading.rows())));
        let mut values = leading.into_values();
        values.extend(rest.scaled(faintness).into_values());
        Ok(Matrix::from_rows(values, self.axes.columns()))
    }
}
