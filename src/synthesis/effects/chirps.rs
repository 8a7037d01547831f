//! Turning glides round.

use super::remap::identity;
use super::{Curve, Effect, Recipe, Sketch};
use crate::{Coefficients, Error, Result, ScatteringPath};
use std::collections::HashMap;

/// Blends each second-order path with that of the opposite spin.
#[derive(Clone, Debug, PartialEq)]
pub struct InvertChirps(Curve);

impl InvertChirps {
    /// Where the curve is 1 nothing changes, at −1 every glide turns round, and at 0 glides have
    /// no direction.
    pub fn new(curve: Curve) -> Self {
        Self(curve)
    }
}

impl Effect for InvertChirps {
    fn apply(&self, source: Coefficients, duration_s: f64) -> Result<Coefficients> {
        if !source.paths().iter().any(|path| path.scale_cpo < 0.0) {
            let cause = "inverting chirps needs a transform with spin: joint or spiral";
            return Err(Error::Settings(cause.into()));
        }
        let rows: HashMap<_, _> = source.rows().map(|(path, row)| (identity(path), row)).collect();
        let kept = |&time: &f64| (1.0 + self.0.at(time, duration_s) as f32) / 2.0;
        let kept: Vec<f32> = source.times().iter().map(kept).collect();
        let mut blended = source.clone();
        for (row, path) in blended.values_mut().chunks_mut(kept.len().max(1)).zip(source.paths()) {
            let (scale_cpo, octave_scale_cpo) = (-path.scale_cpo, -path.octave_scale_cpo);
            let mirror =
                rows.get(&identity(&ScatteringPath { scale_cpo, octave_scale_cpo, ..*path }));
            let Some(mirror) = mirror.filter(|_| path.order == 2) else { continue };
            for ((value, mirrored), kept) in row.iter_mut().zip(*mirror).zip(&kept) {
                *value = kept * *value + (1.0 - kept) * mirrored;
            }
        }
        Ok(blended)
    }

    fn recipe(&self) -> Recipe {
        // The first order stays, so it must be too coarse to show which way a glide goes.
        Recipe::at_resolution(8, 0.3, 2.0)
    }

    fn sketch(&self) -> Option<Sketch> {
        // Glides with hardly a direction are further from any reversal than from noise.
        (self.0.lowest() < -0.5).then(|| Sketch::reversal(self.0.clone()))
    }
}
