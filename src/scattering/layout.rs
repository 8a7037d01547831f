//! The operations that run along time, for blocks of one shape.
//!
//! Each signal is kept only over its span: where there is sound, widened by the reach of the
//! filters that made it, and only as far as a frame sees it. So a fast rate on a short note does
//! not pay for the padding that the slowest needs.

use super::blocks::Shape;
use super::chunks::{Reaching, Request, Stage, covering, widen};
use super::design::{Average, Design, Modulation};
use crate::kernels::ops::{Combine, Filter, Mix, Side, Sparse, Spectrum, Windows};
use std::ops::Range;

pub struct Layout {
    pub spectrum: Spectrum,
    pub scalogram: Filter,
    pub band_spectra: Spectrum,
    pub modulate: Filter,
    pub average: Mix,
    /// From the signal's spectrum to order 0.
    pub waveform: Option<(Filter, Combine)>,
}

impl Layout {
    pub fn new(design: &Design, shape: Shape) -> Self {
        let (length, count) = (shape.length, design.bands.len());
        let bands: Vec<_> =
            design.bands.iter().chain(&design.waveform).map(Reaching::new).collect();
        let wanted = around_frames(shape, design.hop, design.scalogram_reach.unwrap_or(length));
        let span = |band: &Reaching| overlap(widen(&shape.support(), band.reach, length), &wanted);
        let spans: Vec<_> = bands.iter().map(span).collect();
        let requests = spans.iter().enumerate().map(|(filter, span)| Request {
            filter,
            span: if filter < count { span.clone() } else { 0..length },
        });
        let mut first = Stage::new(&bands, length);
        let placements = first.push(0..length, length, &requests.collect::<Vec<_>>());
        let scalogram = first.filter(placements[..count].iter().copied(), true);
        let waveform = placements.get(count).map(|&order_0| {
            let filter = first.filter([order_0], false);
            let frames = waveform_frames(&filter, shape);
            (filter, frames)
        });

        let groups = &design.modulations;
        let rates: Vec<_> = groups.iter().map(|group| Reaching::new(&group.channel)).collect();
        let rate_span = |(group, rate): (&Modulation, &Reaching)| {
            let longest = bands[group.bands.clone()].iter().map(|band| band.reach).max();
            // Two filters in turn reach about as far as two Gaussians would. What lies beyond is
            // 2·10⁻⁵ of the coefficients of a click.
            let reach = (longest.unwrap_or(0) as f64).hypot(rate.reach as f64) as usize;
            let heard = widen(&shape.support(), reach, length);
            overlap(heard, &seen(group.average, shape, design.hop))
        };
        let rate_spans: Vec<_> = groups.iter().zip(&rates).map(rate_span).collect();
        let (mut second, mut by_rate) =
            (Stage::new(&rates, length), vec![Vec::new(); groups.len()]);
        for (band, (channel, span)) in design.bands.iter().zip(&spans).enumerate() {
            let users = (0..groups.len()).filter(|&rate| groups[rate].bands.contains(&band));
            let requests: Vec<_> =
                users.map(|filter| Request { filter, span: rate_spans[filter].clone() }).collect();
            let samples = channel.sampling.samples(length);
            let placements = second.push(covering(span, samples, length), samples, &requests);
            requests
                .iter()
                .zip(placements)
                .for_each(|(each, place)| by_rate[each.filter].push(place));
        }
        let modulate = second.filter(by_rate.into_iter().flatten(), false);
        let average = average(design, shape, &rate_spans, modulate.output_length);
        let (spectrum, band_spectra) = (first.spectrum, second.spectrum);
        Self { spectrum, scalogram, band_spectra, modulate, average, waveform }
    }
}

/// The samples of the block that its frames are averaged from.
fn seen(average: Average, shape: Shape, hop: usize) -> Range<usize> {
    let reach = match average {
        Average::Gaussian { reach, .. } => reach.ceil() as usize,
        Average::Pick => 0,
        Average::Sum => shape.length,
    };
    around_frames(shape, hop, reach)
}

fn around_frames(shape: Shape, hop: usize, reach: usize) -> Range<usize> {
    widen(&(shape.origin..shape.origin + (shape.frames - 1) * hop + 1), reach, shape.length)
}

fn overlap(one: Range<usize>, other: &Range<usize>) -> Range<usize> {
    one.start.max(other.start)..one.end.min(other.end)
}

fn average(design: &Design, shape: Shape, spans: &[Range<usize>], input_length: usize) -> Mix {
    let mut mix = Mix::new(design.taps.clone(), shape.frames, input_length);
    for (group, span) in design.modulations.iter().zip(spans) {
        let samples = group.channel.sampling.samples(shape.length);
        let stored = covering(span, samples, shape.length);
        let density = samples as f64 / shape.length as f64;
        let centre = |frame: usize| (shape.origin + frame * design.hop) as f64 * density;
        let centres: Vec<f64> = (0..shape.frames).map(centre).collect();
        let size = (group.bands.len(), stored.len());
        let windows = match group.average {
            Average::Gaussian { deviation, reach } => {
                Windows::gaussian(stored, samples, &centres, (deviation * density, reach * density))
            }
            Average::Pick => Windows::over(stored, samples, &centres, 0.0, |_| 1.0),
            Average::Sum => Windows::sum(stored.len()),
        };
        mix.push(size, true, group.rows.clone(), windows);
    }
    mix
}

/// Picks the frames from the real part of the low-passed signal.
fn waveform_frames(lowpass: &Filter, shape: Shape) -> Combine {
    let mut real_part = Sparse::default();
    real_part.push([(0, 1.0)]);
    let offset = shape.origin * lowpass.bands[0].length / shape.length;
    Combine::new(real_part.into(), shape.frames, Side { offset, length: lowpass.output_length })
}
