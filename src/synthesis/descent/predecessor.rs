//! Recognises a checkpoint of the first version by what it holds.
//!
//! Such a file is named for a hash of every bit of its coefficients, which no other release's
//! rounding repeats. It belongs to a block if it has that block's length and target, if its signal
//! has the error that it claims, and if that signal grew from the same start by the same method.

use super::State;
use crate::synthesis::report::Misfit;
use crate::synthesis::target::Target;
use crate::synthesis::target::blocks::{Block, Splice};
use crate::synthesis::vector::hann;
use crate::synthesis::{Checkpoints, Optimizer, Options};
use crate::{Coefficients, Result};
use realfft::RealFftPlanner;

/// By how much two releases may differ on an error.
const ROUNDING: f64 = 0.003;
/// How many deviations of chance the agreement between two signals' phases must pass.
const SIGNIFICANCE: f64 = 4.5;

pub(in crate::synthesis) struct Search<'a> {
    pub target: &'a Target<'a>,
    pub block: &'a Block,
    pub splice: &'a Splice,
    pub wanted: &'a [Coefficients],
    pub options: &'a Options,
}

impl Search<'_> {
    /// `seed` makes the noise or the sound that the block's start is a filtering of.
    pub fn find(
        &self,
        checkpoints: &Checkpoints,
        seed: impl Fn() -> Result<Vec<f32>>,
    ) -> Result<Option<State>> {
        let own = self.misfit(self.wanted);
        let samples = self.splice.surroundings.len();
        for state in checkpoints.first_version(samples, |saved| saved.has_target_of(&own)) {
            let state = state?;
            if self.follows_options(&state)
                && share_phases(&state.best.signal, &seed()?)
                && self.has_its_error(&state)?
            {
                return Ok(Some(state));
            }
        }
        Ok(None)
    }

    fn follows_options(&self, state: &State) -> bool {
        // L-BFGS only ever halves and doubles a step of 1.
        let by_lbfgs = state.step.log2().fract() == 0.0;
        let kept = |at: &usize| state.snapshots.iter().any(|(iteration, _)| iteration == at);
        self.options.stray == 0.0
            && by_lbfgs == (self.options.optimizer == Optimizer::Lbfgs)
            && state.iteration() <= self.options.iterations
            && self.options.snapshots.iter().filter(|&&at| at <= state.iteration()).all(kept)
    }

    fn has_its_error(&self, state: &State) -> Result<bool> {
        let Target { plan, device, views, .. } = self.target;
        let joined = self.target.offset(self.splice.join(&state.best.signal));
        let channels: Vec<&[f32]> = joined.chunks(joined.len() / views.channels()).collect();
        let found = self.misfit(&plan.scatter_batch(&channels, device)?).relative().overall;
        Ok((found - state.best.misfit.relative().overall).abs() < ROUNDING)
    }

    fn misfit(&self, found: &[Coefficients]) -> Misfit {
        let mut misfit = Misfit::default();
        for (found, wanted) in found.iter().zip(self.wanted).take(self.target.views.channels()) {
            misfit += Misfit::between(found, wanted, self.block.owned.clone());
        }
        misfit
    }
}

/// Whether the spectra's phases agree more than those of unrelated signals would.
fn share_phases(one: &[f32], other: &[f32]) -> bool {
    let fft = RealFftPlanner::new().plan_fft_forward(one.len());
    let spectrum = |signal: &[f32]| {
        let mut tapered: Vec<f32> =
            signal.iter().zip(hann(one.len())).map(|(x, w)| x * w).collect();
        let mut bins = fft.make_output_vec();
        fft.process(&mut tapered, &mut bins).expect("both buffers fit the plan");
        bins
    };
    let products = spectrum(one).into_iter().zip(spectrum(other)).map(|(a, b)| a * b.conj());
    let cosines = products.map(|z| f64::from(z.re / z.norm().max(f32::MIN_POSITIVE)));
    // The taper leaves about one bin in two independent, and a cosine's variance is a half.
    cosines.sum::<f64>() > SIGNIFICANCE * (one.len() as f64 / 2.0).sqrt()
}
