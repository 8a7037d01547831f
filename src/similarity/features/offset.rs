//! Taking a constant offset (DC) out of a recording, so that its silence can be found.

use std::borrow::Cow;

/// The level of silence is the mean of the stillest stretch of this length.
const WINDOW_S: f64 = 0.05;
/// A stretch is silence if it moves by less than this share of the peak. In a recording that has
/// none, the mean of everything stands in, and counts if it is above this share too.
const STILL: f32 = 1e-2;
/// An offset under this share of the peak cannot pass for sound. Leaving it in keeps the vectors
/// of ordinary notes equal to those in stored libraries.
const HARMLESS: f32 = 5e-4;

/// The samples about the level at which their silence rests.
pub(super) fn centred(samples: &[f32], sample_rate: u32) -> Cow<'_, [f32]> {
    let window = ((WINDOW_S * f64::from(sample_rate)) as usize).max(8);
    // Digital silence may have been added before the offset or after it, so it is judged apart.
    let (_, rest) = samples.split_at(padding(samples.iter(), window));
    let (inner, after) = rest.split_at(rest.len() - padding(rest.iter().rev(), window));
    let before = &samples[..samples.len() - rest.len()];
    let padded_at = if before.len() > after.len() { before.first() } else { after.last() };
    let offset = offset(inner, padded_at.copied().unwrap_or(0.0), window);
    if offset == 0.0 && before.iter().chain(after).all(|&sample| sample == 0.0) {
        return samples.into();
    }
    let mut centred = vec![0.0; before.len()];
    centred.extend(inner.iter().map(|sample| sample - offset));
    centred.resize(samples.len(), 0.0);
    centred.into()
}

/// How many samples at the start are zeros, or a window or more of another constant.
fn padding<'a>(mut samples: impl Iterator<Item = &'a f32>, window: usize) -> usize {
    let Some(first) = samples.next() else { return 0 };
    let count = 1 + samples.take_while(|&sample| sample == first).count();
    if *first == 0.0 || count >= window { count } else { 0 }
}

/// `presumed` is given unless the samples rest clearly elsewhere.
fn offset(samples: &[f32], presumed: f32, window: usize) -> f32 {
    let stretches = samples.chunks_exact(window).chain(samples.rchunks_exact(window).take(1));
    // A sound shorter than a window may be all of one sign, as a click is.
    let Some((level, spread)) = stretches.map(moments).min_by(|a, b| a.1.total_cmp(&b.1)) else {
        return presumed;
    };
    let peak = samples.iter().fold(0.0, |peak: f32, sample| peak.max((sample - level).abs()));
    let (level, least) =
        if spread < STILL * peak { (level, HARMLESS) } else { (moments(samples).0, STILL) };
    if (level - presumed).abs() > least * peak { level } else { presumed }
}

/// The mean and the standard deviation.
fn moments(samples: &[f32]) -> (f32, f32) {
    let (values, count) = (samples.iter().map(|&sample| f64::from(sample)), samples.len() as f64);
    let mean = values.clone().sum::<f64>() / count;
    let variance = values.map(|value| (value - mean).powi(2)).sum::<f64>() / count;
    (mean as f32, variance.sqrt() as f32)
}
