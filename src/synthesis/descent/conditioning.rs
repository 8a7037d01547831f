//! Giving quiet bands their say in the descent.
//!
//! The plain distance is ruled by the loudest bands. Errors in the others are weighted up, and
//! the steps there are scaled down to match, so that all bands converge together. Steps are also
//! shorter wherever the target is faint, since the modulus curves most sharply near zero.

use crate::Coefficients;
use crate::synthesis::start::envelope::Envelope;
use crate::synthesis::start::shaper::Shaper;
use crate::synthesis::target::Target;
use crate::synthesis::vector::Between;

/// Levels below this share of the peak are treated alike.
const FLOOR: f32 = 1e-3;
/// The share of a band's level that counts between its partials, so that those can still move.
const VALLEY: f32 = 0.02;

/// Each path's weight in each view, and the filter that turns a gradient into a step.
/// `detail` is the finest picture of the target that there is.
pub(in crate::synthesis) fn condition(
    target: &Target,
    wanted: &[Coefficients],
    detail: &Envelope,
) -> (Vec<Vec<f32>>, Shaper) {
    let spectrum = Envelope::of(wanted).steady();
    let peak = spectrum.peak().max(f32::MIN_POSITIVE);
    let level = |view: usize, octave: f64| {
        let place = Between::locate(&spectrum.octaves, octave);
        place.mix(|row| spectrum.levels[view][row * spectrum.frames]) / peak + FLOOR
    };
    let weights = |view: usize| {
        let paths = target.plan.paths().iter();
        paths.map(|path| level(view, path.frequency_hz.log2()).sqrt().recip()).collect()
    };
    let peak = detail.peak().max(f32::MIN_POSITIVE);
    let mut steps = detail.clone();
    for (view, rows) in steps.levels.iter_mut().enumerate() {
        for (row, &octave) in rows.chunks_mut(detail.frames).zip(&detail.octaves) {
            let band = level(view, octave);
            row.iter_mut().for_each(|step| {
                *step = (band.sqrt() * (*step / peak + VALLEY * band + FLOOR)).sqrt()
            });
        }
    }
    ((0..wanted.len()).map(weights).collect(), Shaper::new(&steps, target, 0.999))
}
