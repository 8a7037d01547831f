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

pub(in crate::synthesis) struct Conditioning {
    spectrum: Envelope,
    peak: f32,
}

impl Conditioning {
    pub fn new(wanted: &[Coefficients]) -> Self {
        let spectrum = Envelope::of(wanted).steady();
        Self { peak: spectrum.peak().max(f32::MIN_POSITIVE), spectrum }
    }

    /// What a squared error counts for in a view at a frequency.
    pub fn weight(&self, view: usize, frequency_hz: f64) -> f32 {
        self.level(view, frequency_hz.log2()).sqrt().recip()
    }

    /// The filter that turns a gradient into a step. `detail` is the finest picture of the target
    /// that there is.
    pub fn preconditioner(&self, target: &Target, detail: &Envelope) -> Shaper {
        let peak = detail.peak().max(f32::MIN_POSITIVE);
        let mut steps = detail.clone();
        for (view, rows) in steps.levels.iter_mut().enumerate() {
            for (row, &octave) in rows.chunks_mut(detail.frames).zip(&detail.octaves) {
                let band = self.level(view, octave);
                row.iter_mut().for_each(|step| {
                    *step = (band.sqrt() * (*step / peak + VALLEY * band + FLOOR)).sqrt()
                });
            }
        }
        Shaper::new(&steps, target, 0.999)
    }

    fn level(&self, view: usize, octave: f64) -> f32 {
        let Envelope { octaves, frames, levels } = &self.spectrum;
        Between::locate(octaves, octave).mix(|row| levels[view][row * frames]) / self.peak + FLOOR
    }
}
