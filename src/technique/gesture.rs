//! What kind of movement a technique is, and its rate, extent or interval in an event.

use super::Event;
use super::contour::{BROAD_BANDS, HOP_S, Point, within_octave};
use rustfft::num_complex::Complex32;
use std::{f32::consts::TAU, ops::Range};

/// Under this, a frame has no pitch to speak of.
const CLEAR: f32 = 0.5;
/// The frames beyond its event in which a slide sets off and settles.
const SLIDE_MARGIN: usize = 3;
/// The rate of a longer event is that of its middle 12 s, or 6 s for a pulse.
const MOST_FRAMES: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum Gesture {
    Vibrato,
    Trill,
    Tremolo,
    Flutter,
    Slide,
    Run,
    Grace,
}

impl Gesture {
    pub fn of(technique: &str) -> Option<Self> {
        Some(match technique {
            "vibrato" => Self::Vibrato,
            "trill" => Self::Trill,
            "tremolo" => Self::Tremolo,
            "flutter-tongue" => Self::Flutter,
            "portamento" => Self::Slide,
            "glissando" => Self::Run,
            "acciaccatura" => Self::Grace,
            _ => return None,
        })
    }

    pub fn has_direction(self) -> bool {
        matches!(self, Self::Slide | Self::Run | Self::Grace)
    }
}

/// Fills in what can be measured of an event, from the points of its whole recording.
pub fn measure(event: &mut Event, points: &[Point]) {
    let frame = |time_s: f64| ((time_s / HOP_S).round() as usize).min(points.len());
    let (start, end) = (frame(event.start_s), frame(event.end_s));
    let inside = &points[start..end];
    let around = &points[start.saturating_sub(SLIDE_MARGIN)..points.len().min(end + SLIDE_MARGIN)];
    let (rate, extent, interval) = match Gesture::of(&event.technique) {
        Some(Gesture::Vibrato) => {
            let (rate, extent) = vibrato(inside).unzip();
            (rate, extent, None)
        }
        Some(Gesture::Trill) => {
            let (rate, interval) = trill(inside).unzip();
            (rate, None, interval)
        }
        Some(Gesture::Tremolo) => (pulse(inside, 3.5..20.0), None, None),
        Some(Gesture::Flutter) => (pulse(inside, 15.0..52.0), None, None),
        Some(Gesture::Slide) => (None, None, travel(around, 1.5)),
        Some(Gesture::Run) => (None, None, travel(around, 5.5)),
        Some(Gesture::Grace) | None => return,
    };
    let rounded = |value: f32, steps: f64| (f64::from(value) * steps).round() / steps;
    event.rate_hz = rate.map(|it| rounded(it, 100.0));
    event.extent_cents = extent.map(|it| rounded(it, 10.0));
    event.interval_semitones = interval.map(|it| rounded(it, 100.0));
}

/// The rate, and the amplitude in cents.
fn vibrato(points: &[Point]) -> Option<(f32, f32)> {
    let offsets: Vec<f32> = offsets(points)?.into_iter().map(within_octave).collect();
    // A frame of the next note, or a slip of the tracker, must not outweigh the swing.
    let limit = 2.0 * quantile(offsets.iter().map(|offset| offset.abs()), 0.75)?;
    let offsets: Vec<f32> = offsets.iter().map(|offset| offset.min(limit).max(-limit)).collect();
    let rough = strongest_rate(&[detrended(&offsets, 3.0)], 2.2..12.0)?;
    let swing = demodulated(&detrended(&offsets, rough), rough);
    let turn: Complex32 = swing.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
    let extent = swing.iter().map(|it| it.norm()).sum::<f32>() / swing.len() as f32;
    Some((rough + turn.arg() / TAU / HOP_S as f32, 100.0 * extent))
}

/// The rate of pairs of notes, and the semitones between them.
fn trill(points: &[Point]) -> Option<(f32, f32)> {
    let offsets = offsets(points)?;
    let notes = |offsets: Vec<f32>| {
        let [low, high] = [0.2, 0.8].map(|share| quantile(offsets.iter().copied(), share));
        Some((low?, high?, offsets))
    };
    // Octaves are the tracker's mistakes, unless nothing else moves.
    let folded = notes(offsets.iter().copied().map(within_octave).collect());
    let (low, high, offsets) = folded.filter(|it| it.1 - it.0 > 0.4).or_else(|| notes(offsets))?;
    let turns: Vec<f32> = offsets.iter().map(|offset| offset.min(high).max(low)).collect();
    Some((strongest_rate(&[detrended(&turns, 2.0)], 2.0..14.0)?, high - low))
}

/// The rate at which the level beats.
fn pulse(points: &[Point], rates_hz: Range<f32>) -> Option<f32> {
    let level = |band: usize| -> Vec<f32> {
        points.iter().flat_map(|point| point.bands).map(|bands| bands[band].sqrt()).collect()
    };
    // A frame has two levels, so their curve plays at half speed.
    let rates_hz = rates_hz.start / 2.0..rates_hz.end / 2.0;
    let slowest_hz = 1.5 * rates_hz.start;
    let bands: [_; BROAD_BANDS] = std::array::from_fn(|band| detrended(&level(band), slowest_hz));
    Some(2.0 * strongest_rate(&bands, rates_hz)?)
}

/// The semitones from the lowest pitch to the highest, leaving out leaps beyond `widest_step`.
fn travel(points: &[Point], widest_step: f32) -> Option<f32> {
    let clear: Vec<f32> = clear_pitches(points).collect();
    let steps = clear.windows(2).map(|pair| within_octave(pair[1] - pair[0]));
    let (mut pitch, mut lowest, mut highest) = (0.0, 0.0_f32, 0.0_f32);
    for step in steps.filter(|step| step.abs() < widest_step) {
        pitch += step;
        (lowest, highest) = (lowest.min(pitch), highest.max(pitch));
    }
    (highest > lowest).then_some(highest - lowest)
}

fn clear_pitches(points: &[Point]) -> impl Iterator<Item = f32> {
    points.iter().filter(|point| point.clarity > CLEAR).map(|point| point.pitch)
}

/// Semitones from the median pitch. A frame with no pitch repeats the one before.
fn offsets(points: &[Point]) -> Option<Vec<f32>> {
    let (median, mut last) = (quantile(clear_pitches(points), 0.5)?, 0.0);
    let offset = |point: &Point| {
        last = if point.clarity > CLEAR { point.pitch - median } else { last };
        last
    };
    Some(points.iter().map(offset).collect())
}

fn quantile(values: impl Iterator<Item = f32>, share: f32) -> Option<f32> {
    let mut values: Vec<f32> = values.collect();
    values.sort_by(f32::total_cmp);
    values.get((share * values.len() as f32) as usize).copied()
}

fn cycle_frames(rate_hz: f32) -> f32 {
    (rate_hz * HOP_S as f32).recip()
}

/// A curve less its running mean over one cycle of a rate.
fn detrended(curve: &[f32], rate_hz: f32) -> Vec<f32> {
    let length = (cycle_frames(rate_hz).round() as usize).min(curve.len());
    let residue = |(at, value): (usize, &f32)| {
        let first = at.saturating_sub(length / 2).min(curve.len() - length);
        value - curve[first..][..length].iter().sum::<f32>() / length as f32
    };
    curve.iter().enumerate().map(residue).collect()
}

/// x(t) · exp(−2πi · rate · t).
fn turned(curve: &[f32], rate_hz: f32) -> impl Iterator<Item = Complex32> {
    let (step, mut phase) = (Complex32::cis(-TAU / cycle_frames(rate_hz)), Complex32::ONE);
    curve.iter().map(move |value| {
        phase *= step;
        phase * value
    })
}

/// The peak of the curves' summed power spectra, to half a per cent.
fn strongest_rate(curves: &[Vec<f32>], rates_hz: Range<f32>) -> Option<f32> {
    let power_in = |curve: &[f32], rate: f32| {
        let middle = &curve[curve.len().saturating_sub(MOST_FRAMES) / 2..];
        turned(middle, rate).take(MOST_FRAMES).sum::<Complex32>().norm_sqr()
    };
    let rates = std::iter::successors(Some(rates_hz.start), |rate| Some(rate * 1.005));
    let powers = rates
        .take_while(|rate| rates_hz.contains(rate))
        .map(|rate| (rate, curves.iter().map(|curve| power_in(curve, rate)).sum::<f32>()));
    powers.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|peak| peak.1 > 0.0).map(|peak| peak.0)
}

/// The complex amplitude of a rate at each frame, under a Hann window of two cycles.
fn demodulated(curve: &[f32], rate_hz: f32) -> Vec<Complex32> {
    let (turned, cycle): (Vec<_>, _) = (turned(curve, rate_hz).collect(), cycle_frames(rate_hz));
    let around = |centre: usize| {
        let near =
            centre.saturating_sub(cycle as usize)..curve.len().min(centre + cycle as usize + 1);
        let weight = |at: usize| 1.0 + (TAU / 2.0 * at.abs_diff(centre) as f32 / cycle).cos();
        let sum: Complex32 = near.clone().map(|at| turned[at] * weight(at)).sum();
        2.0 * sum / near.map(weight).sum::<f32>()
    };
    (0..curve.len()).map(around).collect()
}
