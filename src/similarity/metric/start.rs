//! Shrunken discriminant analysis: a metric in itself, and the place from which LMNN starts.

use super::DEFAULT_RANK;
use crate::Result;
use crate::kernels::dot;
use crate::similarity::Matrix;
use crate::similarity::matrix::add_scaled;

/// The rows past the default rank start with this much weight in all. They are mostly noise, and
/// would drown the others.
const WEIGHT_OF_THE_REST: f32 = 1.0;

/// How notes vary within their clusters.
pub(super) struct Spread {
    /// Each cluster's mean, times the square root of its share of the notes.
    means: Matrix,
    /// The variance along each of `axes`.
    variances: Vec<f32>,
    axes: Matrix,
    /// What is added to every variance.
    pub shrinkage: f32,
}

impl Spread {
    /// `points` are centred, and `clusters` numbered from 0 with no gap. `shrinkage` is in
    /// units of a feature's mean variance.
    pub fn new(points: &Matrix, clusters: &[usize], shrinkage: f32) -> Result<Self> {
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
        Ok(Self {
            means,
            variances,
            axes,
            shrinkage: shrinkage * if unit > 1e-30 { unit } else { 1.0 },
        })
    }

    /// Multiplies rows by (covariance + shrinkage·I)^−½. That matrix is symmetric, so this both
    /// takes points to the whitened space and brings a metric back from it.
    pub fn whiten(&self, rows: &Matrix) -> Matrix {
        self.times_power(rows, -0.5)
    }

    /// For a metric of the whitened space, ‖L‖² once it is brought back, and the gradient of that.
    pub fn size(&self, metric: &Matrix) -> (f32, Matrix) {
        let half = self.times_power(metric, -1.0);
        (dot(half.values(), metric.values()), half.scaled(2.0))
    }

    fn times_power(&self, rows: &Matrix, power: f32) -> Matrix {
        let gain = |variance: f32| (variance + self.shrinkage).powf(power);
        let mut excess = self.axes.clone();
        excess.scale_rows(|axis| gain(self.variances[axis]) - gain(0.0));
        let mut result = match rows.rows() > 2 * rows.columns() {
            true => rows.times(&excess.weighted_sums(&self.axes)),
            false => rows.project(&self.axes).times(&excess),
        };
        add_scaled(result.values_mut(), gain(0.0), rows.values());
        result
    }

    /// In the whitened space, the directions that part the clusters, best first.
    pub fn discriminants(&self, most: usize) -> Result<Matrix> {
        let (_, axes) = self.whiten(&self.means).principal_axes()?;
        let rows = axes.rows().min(most).min(self.means.rows() - 1);
        Ok(axes.select(&Vec::from_iter(0..rows)))
    }

    /// The discriminants, and after them the main directions within clusters: a cluster may hold
    /// several instruments, and descent cannot grow a row that starts at zero.
    pub fn start(&self, rank: usize) -> Result<Matrix> {
        let leading = self.discriminants(rank)?;
        let count = self.axes.rows().min(rank - leading.rows());
        let strong = DEFAULT_RANK.saturating_sub(leading.rows());
        let faint = (WEIGHT_OF_THE_REST / count.saturating_sub(strong).max(1) as f32).sqrt();
        let mut within = self.axes.select(&Vec::from_iter(0..count));
        within.scale_rows(|axis| if axis < strong { 1.0 } else { faint });
        let values = [leading.values(), within.values()].concat();
        Ok(Matrix::from_rows(values, self.axes.columns()))
    }
}
