//! A plan's filterbanks, sampled for drawing.

use crate::wavelets::Morlet;

const POINTS: usize = 2400;

/// What a filterbank analyses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Frequency,
    Rate,
    Scale,
}

pub struct Filterbank {
    pub axis: Axis,
    /// Positive and rising, evenly spaced in their logarithm: hertz, or cycles per octave.
    pub positions: Vec<f64>,
    /// Each wavelet's magnitude at those positions, scaled as it counts in the sum.
    pub wavelets: Vec<Vec<f64>>,
    pub lowpass: Vec<f64>,
    pub littlewood_paley: Vec<f64>,
}

impl Filterbank {
    /// Samples `response(wavelet, frequency)` around the centres of `shapes`, if there are any.
    /// `unit` is what one cycle per sample is called on the axis.
    pub(super) fn sample(
        axis: Axis,
        unit: f64,
        shapes: &[Morlet],
        lowpass: &Morlet,
        response: impl Fn(usize, f64) -> f64,
    ) -> Option<Self> {
        let low = shapes.iter().map(|shape| shape.centre).reduce(f64::min)? / 4.0;
        let high = shapes.iter().map(|shape| shape.support().1).reduce(f64::max)?.min(0.5);
        let at = |point: usize| low * (high / low).powf(point as f64 / (POINTS - 1) as f64);
        let over = |value: &dyn Fn(f64) -> f64| (0..POINTS).map(|point| value(at(point))).collect();
        let power =
            |index: usize, at: f64| response(index, at).powi(2) + response(index, -at).powi(2);
        Some(Self {
            axis,
            positions: over(&|at| at * unit),
            wavelets: (0..shapes.len())
                .map(|index| over(&|at| response(index, at).abs()))
                .collect(),
            lowpass: over(&|at| lowpass.periodic_response(at)),
            littlewood_paley: over(&|at| {
                let wavelets: f64 = (0..shapes.len()).map(|index| power(index, at)).sum();
                wavelets + lowpass.periodic_response(at).powi(2)
            }),
        })
    }
}
