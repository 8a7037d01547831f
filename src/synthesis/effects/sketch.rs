//! An effect done roughly, by splicing, for the descent to finish.
//!
//! No sound has exactly the coefficients that a shift or a gain asks for, and a descent towards
//! them trades the pitch's clarity for error. The sketch shows how a real sound shares its energy
//! among rates and scales after the effect. So the target takes that from the sketch, and from the
//! effect the level of each region over time, where splicing leaves that uneven.

use super::Curve;
use crate::synthesis::splicing::equaliser::equalise;
use crate::synthesis::splicing::reversal::reverse_events;
use crate::synthesis::splicing::voice::Change;
use crate::synthesis::splicing::{Edited, Tape};
use crate::synthesis::start::envelope::Envelope;
use crate::synthesis::vector::Between;
use crate::{Coefficients, Result, Settings};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// The longest event that turns round as a whole, in windows.
const LONGEST_EVENT: f64 = 4.0;
/// The narrowest region whose level is the effect's, in octaves. It holds a partial's vibrato.
const REGION_OCT: f64 = 0.75;
/// The most by which a region's level is corrected.
const MAX_CORRECTION: f32 = 2.0;
/// Regions below this share of the peak are left as they are.
const FLOOR: f32 = 0.01;

/// How one of the built-in effects is done roughly on the waveform; see
/// [`Effect::sketch`](super::Effect::sketch).
#[derive(Clone, Debug, PartialEq)]
pub struct Sketch(Edit);

#[derive(Clone, Debug, PartialEq)]
enum Edit {
    Voice(Change),
    /// Of the events at which the curve is negative.
    Reversal(Curve),
    /// A band in hertz, and its gain.
    Equaliser(RangeInclusive<f64>, f64),
}

impl Sketch {
    pub(super) fn voice(change: Change) -> Self {
        Self(Edit::Voice(change))
    }

    pub(super) fn reversal(curve: Curve) -> Self {
        Self(Edit::Reversal(curve))
    }

    pub(super) fn equaliser(band_hz: RangeInclusive<f64>, gain: f64) -> Self {
        Self(Edit::Equaliser(band_hz, gain))
    }

    /// `None` if the sound does not lend itself to it.
    pub(in crate::synthesis) fn draw(
        &self,
        tape: &Tape,
        settings: &Settings,
    ) -> Result<Option<Edited>> {
        match &self.0 {
            Edit::Voice(change) => change.apply(tape),
            Edit::Equaliser(band_hz, gain) => {
                equalise(tape, band_hz, *gain).map(Edited::Exact).map(Some)
            }
            Edit::Reversal(curve) => {
                let duration_s = tape.sound.duration_s();
                let turns = |time_s| curve.at(time_s, duration_s) < 0.0;
                reverse_events(tape, LONGEST_EVENT * settings.window_s, turns)
                    .map(Edited::Exact)
                    .map(Some)
            }
        }
    }

    /// How much of the effect the sketch shows at a time. An event is either reversed or not, so
    /// what lies between is left to the coefficients.
    pub(in crate::synthesis) fn trust(&self, time_s: f64, duration_s: f64) -> f32 {
        match &self.0 {
            Edit::Voice(_) | Edit::Equaliser(..) => 1.0,
            Edit::Reversal(curve) => curve.at(time_s, duration_s).abs() as f32,
        }
    }
}

/// How much more a stretch blurs the effect's frames than the window blurs the sketch's, as the
/// deviation of a Gaussian in seconds. It is negative where they are blurred less.
pub(in crate::synthesis) fn excess_blur_s(settings: &Settings, stretch: f64) -> f64 {
    let variance = (stretch * stretch - 1.0) * settings.window_s.powi(2) / TAU;
    variance.abs().sqrt().copysign(variance)
}

/// The sketch's coefficients, brought to the levels of those that the effect `asked` for.
pub(in crate::synthesis) fn calibrated(
    mut sketch: Coefficients,
    asked: &Coefficients,
    settings: &Settings,
    stretch: f64,
) -> Coefficients {
    let excess_s = excess_blur_s(settings, stretch);
    let region_oct = REGION_OCT.max(2.0 * settings.transposition_oct);
    let regions = |view: &Coefficients, blur_s: f64| {
        let step_s = view.times().get(1).map_or(f64::MAX, |second| second - view.times()[0]);
        let envelope = Envelope::of(std::slice::from_ref(view));
        envelope.blurred_in_time(blur_s.max(0.0) / step_s).blurred_in_frequency(region_oct)
    };
    let (mut gains, wanted) = (regions(&sketch, excess_s), regions(asked, -excess_s));
    let floor = FLOOR * wanted.peak() + f32::MIN_POSITIVE;
    let places: Vec<_> =
        sketch.times().iter().map(|&t| Between::locate(asked.times(), t)).collect();
    let rows = gains.levels[0].chunks_mut(places.len()).zip(wanted.levels[0].chunks(wanted.frames));
    for (gains, wanted) in rows {
        for (gain, place) in gains.iter_mut().zip(&places) {
            let ratio = (place.mix(|frame| wanted[frame]) + floor) / (*gain + floor);
            *gain = ratio.clamp(MAX_CORRECTION.recip(), MAX_CORRECTION);
        }
    }
    for (row, path) in sketch.values_mut().chunks_mut(places.len()).zip(asked.paths()) {
        let place = Between::locate(&gains.octaves, path.frequency_hz.log2());
        for (frame, value) in row.iter_mut().enumerate() {
            *value *= place.mix(|band| gains.levels[0][band * places.len() + frame]);
        }
    }
    sketch
}
