//! The first-order wavelets' shifts and widths, and the gradient back to them through the graph.

use crate::similarity::Matrix;
use crate::similarity::features::pooling::{AtAnchors, anchor_weights};
use crate::similarity::metric::gradient_of;
use crate::{Device, Plan, Result};

/// A wavelet moves by at most half its standard deviation, and widens or narrows by a fifth.
const MOST_SHIFT: f32 = 0.5;
const MOST_WIDENING: f32 = 0.2;

/// Free numbers: the bands' shifts and then their widths, before a tanh that keeps them in range.
#[derive(Clone)]
pub(super) struct Wavelets {
    pub values: Vec<f32>,
}

impl Wavelets {
    pub fn untuned(plan: &Plan) -> Self {
        Self { values: vec![0.0; 2 * plan.band_frequencies().len()] }
    }

    pub fn shift(&self) -> Vec<f32> {
        self.values[..self.bands()].iter().map(|free| MOST_SHIFT * free.tanh()).collect()
    }

    pub fn width(&self) -> Vec<f32> {
        self.values[self.bands()..].iter().map(|free| 1.0 + MOST_WIDENING * free.tanh()).collect()
    }

    pub fn built_into(&self, plan: &Plan) -> Result<Plan> {
        plan.tuned(&self.shift(), &self.width())
    }

    /// Carries a gradient with respect to one note's gathered sums back to the free numbers. The
    /// chain rule is cut at those sums, so that only one waveform is on the tape at a time.
    pub fn gradient(
        &self,
        plan: &Plan,
        mut sound: Vec<f32>,
        of_sums: &[AtAnchors],
        device: &Device,
    ) -> Result<Matrix> {
        let (weights, bands) = (anchor_weights(plan, &mut sound), self.bands());
        let device = device.burn().autodiff();
        let row = |values: &[f32]| Matrix::from_rows(values.to_vec(), values.len()).tensor(&device);
        let free = row(&self.values).require_grad();
        let half = |first| free.clone().narrow(1, first, bands).reshape([bands]).tanh();
        let (shift, width) = (half(0) * MOST_SHIFT, half(bands) * MOST_WIDENING + 1.0);
        let coefficients = plan.forward_tuned(row(&sound), shift, width)?;
        // [path, frame]
        let shares = Matrix::from_rows(of_sums.concat(), weights.rows()).times(&weights);
        let handle = (coefficients * shares.tensor(&device).unsqueeze()).sum();
        Matrix::from_tensor(gradient_of(&free, &handle.backward())?)
    }

    fn bands(&self) -> usize {
        self.values.len() / 2
    }
}

#[cfg(test)]
mod tests {
    use super::super::readout::{Bank, Readout};
    use super::*;
    use crate::Settings;
    use crate::kernels::dot;
    use crate::similarity::Compression;
    use crate::similarity::features::pooling::Gathered;
    use crate::similarity::matrix::add_scaled;

    #[test]
    fn the_whole_gradient_matches_finite_differences() {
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
        let gather = |plan: &Plan| Gathered::of(plan, (0..6).map(sound).collect(), device).unwrap();
        let (paths, bands) = (plan.paths().len(), plan.band_frequencies().len());
        let (clusters, fixed) = (vec![0, 1, 0, 1, 0, 1], Matrix::from_fn(6, 1, |_, _| 1.0));
        let mut bank = Bank { notes: gather(plan), clusters, fixed, knee: Vec::new() };
        let vectors = bank.vectors(&Readout::untuned(paths));
        bank.knee = Compression::fit(&vectors, Some(0.5)).unwrap().knee;
        let at = |values: &[f32]| {
            let wavelets = Wavelets { values: values[..2 * bands].to_vec() };
            let bank = Bank { notes: gather(&wavelets.built_into(plan).unwrap()), ..bank.clone() };
            (bank.gradient(&Readout { values: values[2 * bands..].to_vec() }).unwrap(), wavelets)
        };
        let start = Vec::from_iter((0..2 * bands + 2 * paths + 1).map(|index| 0.3 * noise(index)));
        let ((found, wavelets), mut gradient) = (at(&start), vec![0.0; 2 * bands]);
        for (note, of_sums) in found.of_sums.iter().enumerate() {
            let part = wavelets.gradient(plan, sound(note), of_sums, device).unwrap();
            add_scaled(&mut gradient, 1.0, part.values());
        }
        gradient.extend(found.of_readout);
        let edges = [0, bands, 2 * bands, 2 * bands + paths, start.len() - 1, start.len()];
        for part in edges.windows(2).map(|edges| edges[0]..edges[1]) {
            let mut direction = vec![0.0; gradient.len()];
            part.clone().for_each(|index| direction[index] = gradient[index].signum());
            let loss = |step: f32| {
                let mut moved = start.clone();
                add_scaled(&mut moved, step, &direction);
                at(&moved).0.loss
            };
            let measured = (loss(0.01) - loss(-0.01)) / 0.02;
            let claimed = f64::from(dot(&gradient, &direction));
            assert!(claimed > 0.01, "{part:?} has no gradient");
            assert!((measured / claimed - 1.0).abs() < 0.03, "{part:?}: {measured} and {claimed}");
        }
    }
}
