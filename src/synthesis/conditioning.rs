//! Giving quiet bands their say in the descent.
//!
//! The plain distance is ruled by the loudest bands. Errors in the others are weighted up, and
//! the steps there are scaled down to match, so that all bands converge together.

use super::envelope::Envelope;
use super::shaper::Shaper;
use super::target::Target;
use super::vector::Between;
use crate::{Coefficients, ScatteringPath};

/// Levels below this share of the peak are treated alike.
const FLOOR: f32 = 1e-3;

/// Each path's weight in each view, and the filter that turns a gradient into a step.
pub(super) fn condition(target: &Target, wanted: &[Coefficients]) -> (Vec<Vec<f32>>, Shaper) {
    let envelope = Envelope::of(wanted);
    let spectrum = envelope.clone().steady();
    let peak = spectrum.peak().max(f32::MIN_POSITIVE);
    let spectrum = spectrum.map(|level| level / peak + FLOOR);
    let weights = |levels: &Vec<f32>| {
        let weight = |path: &ScatteringPath| {
            let place = Between::locate(&spectrum.octaves, path.frequency_hz.log2());
            place.mix(|row| levels[row * spectrum.frames]).recip()
        };
        target.plan.paths().iter().map(weight).collect()
    };
    let weights = spectrum.levels.iter().map(weights).collect();
    let steps = envelope.zip(&spectrum, |level, band| (band * (level / peak + FLOOR)).sqrt());
    (weights, Shaper::new(&steps, target, 0.999))
}
