//! Lays a design out as a [`Pyramid`], if it can be one.

use super::blocks::Shape;
use super::design::{Average, Design, Modulation, Response, Sampling};
use crate::kernels::ops::pyramid::{Base, HIGHEST, PADDING, Pyramid, Stage, TAPS};
use crate::kernels::ops::{Mix, MixRow, Spectrum};
use crate::wavelets::{Morlet, gaussian};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Where wavelets and windows are cut, in their deviations: 3·10⁻⁷ of their area is beyond.
const REACH: f64 = 5.1;
/// If the wavelets have more taps than this on average, FFTs are faster.
const MOST_TAPS: usize = 32;

/// What gives the first spin of each row of `average`, from the signals of `bands`. That takes
/// rows that only pass one band on, and Morlets that are low and short at their own sample rates.
pub fn lay_out(design: &Design, shape: Shape, bands: &Spectrum, average: &Mix) -> Option<Pyramid> {
    let passes_on =
        |(band, row): (usize, &MixRow)| row.first == band && average.taps_of(row) == [[1.0, 0.0]];
    let is_plain = |group: &Modulation| {
        group.bands == (0..group.rows.len()) && group.rows.iter().enumerate().all(passes_on)
    };
    let reach = design.scalogram_reach.filter(|_| design.modulations.iter().all(is_plain))?;
    // Filters that go round the circle many times are cheaper as spectra.
    if reach > shape.length {
        return None;
    }
    let first = shape.origin as i64 - reach as i64;
    let end = (shape.origin + (shape.frames - 1) * design.hop + 1 + reach) as i64;
    let (mut known, mut bases, mut taps, mut samples) = (BTreeMap::new(), Vec::new(), 0, 0);
    for (band, (channel, &signal)) in design.bands.iter().zip(&bands.signals).enumerate() {
        let (level, mut stages) = (level_of(channel.sampling)?, Vec::new());
        for (index, group) in design.modulations.iter().enumerate() {
            if !group.bands.contains(&band) {
                continue;
            }
            let stage: &Option<Arc<Stage>> = known
                .entry((index, level))
                .or_insert_with(|| stage(group, level, shape, design.hop).map(Arc::new));
            let stage = stage.clone()?;
            if !stage.taps.is_empty() {
                (taps, samples) = (taps + stage.stride * stage.taps.len(), samples + stage.stride);
            }
            stages.push((stage, average.groups[index].output + 2 * band));
        }
        bases.push(Base { signal, level, span: first >> level..-(-end >> level), stages });
    }
    (TAPS * taps <= MOST_TAPS * samples).then(|| Pyramid {
        bands: bases,
        frames: shape.frames,
        input_length: bands.input_length,
        output_length: average.output_length(),
    })
}

fn level_of(sampling: Sampling) -> Option<u32> {
    if let Sampling::Every(step) = sampling { Some(step.ilog2()) } else { None }
}

/// One modulation, for a band at level `base`.
fn stage(group: &Modulation, base: u32, shape: Shape, hop: usize) -> Option<Stage> {
    let Response::Morlet(morlet) = &group.channel.response else { return None };
    let is_low = |level: &u32| {
        let step = f64::from(*level).exp2();
        *level == base || (morlet.centre * step < HIGHEST[0] && morlet.sigma * step < HIGHEST[1])
    };
    let own = level_of(group.channel.sampling)?;
    let (level, deviation, taps) = match group.average {
        // A band is positive, so the low-pass needs no modulus, and is itself the window.
        Average::Pick if morlet.centre == 0.0 => {
            ((base..=own).rfind(is_low)?, morlet.duration(), Vec::new())
        }
        Average::Gaussian { deviation, .. } if own >= base && is_low(&own) => {
            (own, deviation, wavelet_taps(morlet, 1 << own, shape.length))
        }
        _ => return None,
    };
    let deviation = deviation / f64::from(level).exp2();
    let half = (REACH * deviation).ceil() as i64;
    let mut padded = vec![0.0; PADDING];
    padded.extend((-half..=half).map(|at| gaussian(at as f64, deviation) as f32));
    padded.resize(padded.len().next_multiple_of(16) + PADDING, 0.0);
    let start = (shape.origin >> level) as i64 - half;
    Some(Stage { level, taps, padded, start, stride: hop >> level })
}

/// At every `step` samples, with the norm that it has on a circle of `length`.
fn wavelet_taps(morlet: &Morlet, step: usize, length: usize) -> Vec<[[f32; 2]; TAPS]> {
    let gain = step as f64 / morlet.l1_norm(length);
    let tap = |at: usize| {
        let tap = morlet.impulse(at as i64, 1 << 40) * gain;
        [tap.re as f32, tap.im as f32]
    };
    let outer = (step..=(REACH * morlet.duration()) as usize).step_by(step).map(tap);
    // The middle is what makes the sum 0, since a band's mean is far above its modulations.
    let middle = -outer.clone().map(|tap| f64::from(tap[0])).sum::<f64>();
    let mut taps: Vec<_> = std::iter::once([middle as f32, 0.0]).chain(outer).collect();
    taps.resize(taps.len().next_multiple_of(TAPS), [0.0; 2]);
    taps.as_chunks().0.to_vec()
}
