//! The gradient of the LMNN loss with respect to the front end's parameters.

use crate::similarity::features::{frame_weights, pooled};
use crate::similarity::metric::{Triplets, gradient_of};
use crate::similarity::{Matrix, Tuning};
use crate::{Device, Plan, Result};
use burn::tensor::Tensor;

/// A wavelet moves by at most half its standard deviation, and widens or narrows by a fifth.
const MOST_SHIFT: f32 = 0.5;
const MOST_WIDENING: f32 = 0.2;

/// Free numbers, all 0 for the untuned front end.
#[derive(Clone)]
pub(super) struct Parameters {
    /// The bands' shifts and then their widths, both before a tanh that keeps them in range;
    /// then the logarithm of the factor on each path's ε.
    pub values: Vec<f32>,
    bands: usize,
}

impl Parameters {
    pub fn new(plan: &Plan) -> Self {
        let bands = plan.band_frequencies().len();
        Self { values: vec![0.0; 2 * bands + plan.paths().len()], bands }
    }

    pub fn tuning(&self) -> Tuning {
        let (shift, width) = self.values[..2 * self.bands].split_at(self.bands);
        Tuning {
            shift: shift.iter().map(|free| MOST_SHIFT * free.tanh()).collect(),
            width: width.iter().map(|free| 1.0 + MOST_WIDENING * free.tanh()).collect(),
        }
    }

    pub fn knee(&self, untuned: &[f32]) -> Vec<f32> {
        let factors = &self.values[2 * self.bands..];
        untuned.iter().zip(factors).map(|(knee, free)| knee * free.exp()).collect()
    }
}

/// What stays fixed while the front end is tuned.
pub(super) struct FrontEnd<'a> {
    pub plan: &'a Plan,
    pub knee: &'a [f32],
    pub components: &'a Matrix,
    pub triplets: &'a Triplets,
    pub device: &'a Device,
}

impl FrontEnd<'_> {
    /// Recomputes the `batch` rows of `bank` from their waveforms. Returns the bank's loss and its
    /// gradient, in which the wavelets act through those rows alone.
    ///
    /// The chain rule is cut at the vectors, so that only one waveform is on the tape at a time.
    pub fn gradient(
        &self,
        parameters: &Parameters,
        bank: &mut Matrix,
        batch: &[(usize, Vec<f32>)],
    ) -> Result<(f64, Vec<f32>)> {
        let Tuning { shift, width } = parameters.tuning();
        let sounds = batch.iter().map(|(_, sound)| sound.clone()).collect();
        let fresh = pooled(&self.plan.tuned(&shift, &width)?, sounds, self.device)?;
        batch.iter().zip(fresh).for_each(|((row, _), it)| bank.row_mut(*row).copy_from_slice(&it));
        let (wavelets, factors) = parameters.values.split_at(2 * parameters.bands);
        let (loss, of_vectors, of_factors) = self.back_to_vectors(bank, factors)?;
        let mut slope = vec![0.0; wavelets.len()];
        for (row, sound) in batch {
            let part = self.back_to_wavelets(wavelets, sound.clone(), of_vectors.row(*row))?;
            slope.iter_mut().zip(part.values()).for_each(|(total, part)| *total += part);
        }
        slope.extend(of_factors.values());
        Ok((loss, slope))
    }

    /// Through the metric, the standardisation and the logarithm. The standardisation is on the
    /// tape, or else flattening every path would lower the loss.
    fn back_to_vectors(&self, bank: &Matrix, factors: &[f32]) -> Result<(f64, Matrix, Matrix)> {
        let vectors = bank.tensor(&self.device.burn().autodiff()).require_grad();
        let factors = self.row(factors).require_grad();
        let logarithms = (vectors.clone() / self.row(self.knee) / factors.clone().exp()).log1p();
        let centered = logarithms.clone() - logarithms.mean_dim(0);
        let standard = centered.clone() / (centered.square().mean_dim(0) + 1e-8).sqrt();
        let embedded = standard.matmul(self.components.tensor(&vectors.device()).transpose());
        let (loss, handle) = self.triplets.loss(embedded, self.device)?;
        let gradients = handle.backward();
        let read = |leaf| Matrix::from_tensor(gradient_of(leaf, &gradients)?);
        Ok((loss, read(&vectors)?, read(&factors)?))
    }

    /// Through the mean over time and the scattering graph.
    fn back_to_wavelets(
        &self,
        wavelets: &[f32],
        mut sound: Vec<f32>,
        slope: &[f32],
    ) -> Result<Matrix> {
        let weights = frame_weights(self.plan, &mut sound);
        let free = self.row(wavelets).require_grad();
        let bands = wavelets.len() / 2;
        let half = |first| free.clone().narrow(1, first, bands).reshape([bands]).tanh();
        let (shift, width) = (half(0) * MOST_SHIFT, half(bands) * MOST_WIDENING + 1.0);
        let coefficients = self.plan.forward_tuned(self.row(&sound), shift, width)?;
        let shares =
            Matrix::from_fn(slope.len(), weights.len(), |path, at| slope[path] * weights[at]);
        let handle = (coefficients * shares.tensor(&free.device()).unsqueeze()).sum();
        Matrix::from_tensor(gradient_of(&free, &handle.backward())?)
    }

    fn row(&self, values: &[f32]) -> Tensor<2> {
        Matrix::from_rows(values.to_vec(), values.len()).tensor(&self.device.burn().autodiff())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use crate::similarity::Compression;
    use crate::similarity::matrix::{add_scaled, dot};

    #[test]
    fn the_gradient_matches_finite_differences() {
        let settings = Settings {
            window_s: 0.1,
            frequencies_per_octave: 4,
            min_frequency_hz: 200.0,
            ..Settings::default()
        };
        let (plan, device) = (&Plan::new(&settings, 4000).unwrap(), &Device::cpu());
        let noise = |index: usize| ((index * index) as f64 * 0.731).sin() as f32;
        let sound = |note: usize| {
            let tone = |at: usize| (at as f32 * (0.5 + 0.31 * note as f32)).sin();
            Vec::from_iter((0..700 + 50 * note).map(|at| tone(at) + 0.3 * noise(at + 999 * note)))
        };
        let batch = Vec::from_iter((0..6).map(|note| (note, sound(note))));
        let paths = plan.paths().len();
        let vectors = pooled(plan, (0..6).map(sound).collect(), device).unwrap();
        let bank = Matrix::from_rows(vectors.concat(), paths);
        let knee = &Compression::fit(&bank, Some(0.5)).unwrap().knee;
        let components = &Matrix::from_fn(3, paths, |row, path| 0.05 * noise(row * paths + path));
        let targets = (0..6).map(|note| vec![(note + 2) % 6]).collect();
        let triplets = &Triplets { clusters: vec![0, 1, 0, 1, 0, 1], targets };
        let front = FrontEnd { plan, knee, components, triplets, device };
        let at = |point: &Parameters| front.gradient(point, &mut bank.clone(), &batch).unwrap();
        let mut start = Parameters::new(plan);
        start.values.iter_mut().enumerate().for_each(|(index, free)| *free = 0.3 * noise(index));
        let (gradient, bands) = (at(&start).1, start.bands);
        for part in [0..bands, bands..2 * bands, 2 * bands..gradient.len()] {
            let mut direction = vec![0.0; gradient.len()];
            part.clone().for_each(|index| direction[index] = gradient[index].signum());
            let loss = |step: f32| {
                let mut moved = start.clone();
                add_scaled(&mut moved.values, step, &direction);
                at(&moved).0
            };
            let measured = (loss(0.005) - loss(-0.005)) / 0.01;
            let claimed = f64::from(dot(&gradient, &direction));
            assert!(claimed > 0.01, "{part:?} has no gradient");
            assert!((measured / claimed - 1.0).abs() < 0.02, "{part:?}: {measured} and {claimed}");
        }
    }
}
