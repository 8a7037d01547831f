//! A loss on notes that were left out, in closed form.
//!
//! With few notes LMNN's own loss is near 0 whatever the front end, so its gradient teaches
//! nothing. Ridge regression of the clusters whitens the notes much as the metric does, and what it
//! would say of each note without that note needs no second fit. With points Z, centred
//! memberships Y, G = (ZZᵀ + penalty·I)⁻¹ and A = GY, that is Yᵢ − Aᵢ/Gᵢᵢ.

use crate::Result;
use crate::kernels::dot;
use crate::similarity::Matrix;
use crate::similarity::matrix::add_scaled;

/// Predictions lie between about 0 and 1, and are multiplied by this before the softmax.
const SHARPNESS: f32 = 10.0;

pub(super) struct Ridge<'a> {
    points: &'a Matrix,
    clusters: &'a [usize],
    /// Y, [note, cluster].
    memberships: Matrix,
    /// G, [note, note].
    inverse: Matrix,
    /// A, [note, cluster].
    weights: Matrix,
}

impl<'a> Ridge<'a> {
    /// The clusters are numbered below `count`.
    pub fn fit(
        points: &'a Matrix,
        clusters: &'a [usize],
        count: usize,
        penalty: f32,
    ) -> Result<Self> {
        let belongs = |note: usize, cluster: usize| f32::from(clusters[note] == cluster);
        let memberships = Matrix::from_fn(points.rows(), count, belongs).centered();
        let (energies, mut axes) = points.project(points).eigen()?;
        axes.scale_rows(|axis| (energies[axis] + penalty).sqrt().recip());
        let inverse = axes.scatter();
        Ok(Self { points, clusters, weights: inverse.times(&memberships), memberships, inverse })
    }

    /// The cross-entropy of each of some other points.
    pub fn losses(&self, points: &Matrix, clusters: &[usize]) -> Vec<f32> {
        let mut predictions = points.project(self.points).times(&self.weights);
        let loss = |note: usize| cross_entropy(predictions.row_mut(note), clusters[note]);
        (0..points.rows()).map(loss).collect()
    }

    /// The summed cross-entropy of each point when it is left out, and the gradient of that with
    /// respect to the points and to the penalty.
    pub fn left_out(&self) -> (f64, Matrix, f32) {
        let count = self.points.rows();
        let (mut slopes, mut total) = (self.memberships.clone(), 0.0);
        let own = |note: usize| self.inverse.row(note)[note];
        for (note, &cluster) in self.clusters.iter().enumerate() {
            add_scaled(slopes.row_mut(note), -own(note).recip(), self.weights.row(note));
            total += f64::from(cross_entropy(slopes.row_mut(note), cluster));
        }
        // By A, and then by G, through A and through its own diagonal.
        slopes.scale_rows(|note| -own(note).recip());
        let mut by_inverse = slopes.project(&self.memberships);
        for note in 0..count {
            by_inverse.row_mut(note)[note] -=
                dot(slopes.row(note), self.weights.row(note)) / own(note);
        }
        let by_gram = self.inverse.times(&by_inverse).times(&self.inverse).scaled(-1.0);
        let both = Matrix::from_fn(count, count, |i, j| by_gram.row(i)[j] + by_gram.row(j)[i]);
        (total, both.times(self.points), (0..count).map(|note| by_gram.row(note)[note]).sum())
    }
}

/// Returns the loss of one note's predictions, and leaves its gradient in their place.
fn cross_entropy(predictions: &mut [f32], cluster: usize) -> f32 {
    let highest = predictions.iter().copied().fold(f32::MIN, f32::max);
    let shortfall = SHARPNESS * (highest - predictions[cluster]);
    predictions.iter_mut().for_each(|value| *value = (SHARPNESS * (*value - highest)).exp());
    let sum: f32 = predictions.iter().sum();
    predictions.iter_mut().for_each(|value| *value *= SHARPNESS / sum);
    predictions[cluster] -= SHARPNESS;
    shortfall + sum.ln()
}
