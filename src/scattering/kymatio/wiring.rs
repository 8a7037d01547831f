//! Kymatio's circular filtering along frequency as banded matrices, and its order of rows.

use super::{Kymatio, Width};
use crate::kernels::ops::{MixRow, Sparse};
use crate::scattering::ScatteringPath;
use crate::scattering::design::Branch;
use crate::scattering::frequency_filters::{Kernel, Sweeper, Taps, Terms, spin};
use crate::wavelets::{Morlet, kymatio as filters};
use crate::{Error, Result};
use std::sync::Arc;

/// The share of its peak under which a tap or a weight along frequency is dropped.
const FLOOR: f64 = 3e-5;
const MOST_PATHS: usize = 1_000_000;

/// One of Kymatio's filters, as its `meta()` describes it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct KymatioFilter {
    /// Its place in its bank: `n1`, `n2` or `n_fr`.
    pub index: usize,
    /// Its centre, in cycles per sample or per row.
    pub xi: f64,
    /// Its width, in the same unit.
    pub sigma: f64,
    /// The base 2 logarithm of the subsampling that it allows.
    pub j: u32,
}

/// The filters behind one row of coefficients in Kymatio's convention.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct KymatioRow {
    /// The row's place along frequency, `n1`.
    pub position: usize,
    /// The wavelet at that place, if the row is not in the padding or of order 0.
    pub band: Option<KymatioFilter>,
    /// The wavelet along time, in the second order.
    pub rate: Option<KymatioFilter>,
    /// The filter along frequency, in the first and second order of joint scattering.
    pub scale: Option<KymatioFilter>,
}

impl KymatioRow {
    /// What it measures, at this sample rate and Q1.
    pub(super) fn path(&self, rate_hz: f64, per_octave: u32) -> ScatteringPath {
        let centre = |filter: Option<KymatioFilter>, unit: f64| {
            filter.map_or(0.0, |filter| filter.xi * unit)
        };
        let order = u8::from(self.band.or(self.scale).is_some()) + u8::from(self.rate.is_some());
        let scale = centre(self.scale, f64::from(per_octave));
        ScatteringPath::new(order, centre(self.band, rate_hz), centre(self.rate, rate_hz), scale)
    }
}

pub fn describe(bank: &[Morlet], index: usize) -> Option<KymatioFilter> {
    let wavelet = bank.get(index)?;
    Some(KymatioFilter {
        index,
        xi: wavelet.centre,
        sigma: wavelet.sigma,
        j: filters::subsampling(wavelet),
    })
}

impl Kymatio {
    /// The filters that `n1`, `n2` and `n_fr` count. The last are a low-pass, the wavelets of
    /// positive frequency, and their mirror images; `Scattering1D` has none.
    pub fn filters(&self) -> [Vec<KymatioFilter>; 3] {
        let list = |bank: &[Morlet]| -> Vec<_> {
            (0..bank.len()).filter_map(|index| describe(bank, index)).collect()
        };
        let mut scales = list(&self.scale_bank());
        scales[0].j = self.scale_octaves;
        let mirror = |scale: &KymatioFilter| mirrored(*scale, scales.len());
        let falling: Vec<_> = scales[1..].iter().map(mirror).collect();
        scales.extend(falling);
        scales.retain(|_| self.time_only.is_none());
        let along_time = |per_octave| list(&filters::bank(self.octaves, per_octave));
        [along_time(self.per_octave.0), along_time(self.per_octave.1), scales]
    }

    /// The low-pass along frequency, and the wavelets of positive frequency.
    fn scale_bank(&self) -> Vec<Morlet> {
        let mut bank = filters::bank(self.scale_octaves, self.scales_per_octave);
        bank.insert(0, filters::lowpass(f64::from(self.scale_octaves).exp2()));
        bank
    }
}

/// The other spin of a wavelet from a bank of `count` filters, the low-pass included.
fn mirrored(scale: KymatioFilter, count: usize) -> KymatioFilter {
    KymatioFilter { index: scale.index + count - 1, xi: -scale.xi, ..scale }
}

pub struct Group {
    /// `None` for the first order.
    pub rate: Option<usize>,
    pub inputs: usize,
    pub rows: Arc<[MixRow]>,
}

pub struct Wired {
    pub taps: Arc<[[f32; 2]]>,
    pub groups: Vec<Group>,
    pub branch: Branch,
    pub rows: Vec<KymatioRow>,
}

/// How many of the bands, from the highest down, go through a rate or else the low-pass.
pub fn bands_under(rate: Option<KymatioFilter>, bands: &[Morlet]) -> usize {
    let takes = |band: &&Morlet| rate.is_none_or(|rate| filters::subsampling(band) < rate.j);
    bands.iter().take_while(takes).count()
}

pub fn wire(arguments: &Kymatio, bands: &[Morlet], rates: &[Morlet]) -> Result<Wired> {
    let axis = FrequencyAxis::new(arguments, bands.len());
    let (mut sweeper, mut matrix) = (Sweeper::default(), Sparse::default());
    let (mut groups, mut rows) = (Vec::new(), vec![KymatioRow::default()]);
    let second_order = (0..rates.len()).map(|index| describe(rates, index));
    for rate in std::iter::once(None).chain(second_order) {
        let inputs = bands_under(rate, bands);
        if inputs == 0 {
            continue;
        }
        let swept: Vec<_> =
            axis.filters.iter().map(|filter| axis.sweep(&mut sweeper, filter, inputs)).collect();
        let rising = axis.filters.iter().zip(&swept).map(|(filter, swept)| (filter.0, swept));
        let wavelets = rising.clone().skip(1).filter(|_| rate.is_some());
        let falling = wavelets.map(|(scale, swept)| (mirrored(scale, axis.filters.len()), swept));
        for (scale, (step, terms)) in rising.chain(falling) {
            for (position, terms) in (0..).step_by(*step).zip(terms) {
                matrix.push(spin(terms, scale.xi < 0.0));
                rows.push(KymatioRow {
                    position,
                    band: describe(bands, position),
                    rate,
                    scale: Some(scale),
                });
            }
        }
        groups.push(Group {
            rate: rate.map(|rate| rate.index),
            inputs,
            rows: sweeper.finish_group(),
        });
        if rows.len() > MOST_PATHS {
            let cause =
                format!("Kymatio's arguments give more than {MOST_PATHS} paths; lower Q or Q_fr");
            return Err(Error::Settings(cause));
        }
    }
    let branch = Branch { refilter: Vec::new(), matrix: matrix.into() };
    Ok(Wired { taps: axis.taps.finish(), groups, branch, rows })
}

/// What follows the modulus along frequency.
enum Smoothing {
    None,
    /// Weights by distance round the circle, and the rows between outputs.
    Local(Vec<f64>, usize),
    Sum,
}

struct FrequencyAxis {
    /// The rows of the circle, padding included.
    length: usize,
    taps: Taps,
    /// The low-pass and the wavelets of positive frequency.
    filters: Vec<(KymatioFilter, Kernel)>,
    smoothing: Smoothing,
    padded_rows: bool,
}

impl FrequencyAxis {
    fn new(arguments: &Kymatio, bands: usize) -> Self {
        let span = 1_usize << arguments.scale_octaves;
        let width = match arguments.transposition {
            Some(Width::Local(rows)) if rows > 0.0 => rows,
            _ => span as f64,
        };
        let rows = (arguments.octaves + 1) * arguments.per_octave.0;
        let padded = f64::from(rows) + 8.0 * width.min(span as f64);
        let length = (padded as usize / span * span).max(bands.next_multiple_of(span));
        let impulse = |shape: Morlet, from: i64| {
            let norm = shape.l1_norm(length);
            (from..length as i64).map(move |row| shape.impulse(row, length) / norm)
        };

        let bank = arguments.scale_bank();
        let mut taps = Taps::default();
        let filter = |(index, &shape): (usize, &Morlet)| {
            let j = if index == 0 { arguments.scale_octaves } else { filters::subsampling(&shape) };
            let kernel = taps.add(&impulse(shape, 1 - length as i64).collect::<Vec<_>>(), FLOOR);
            (KymatioFilter { index, xi: shape.centre, sigma: shape.sigma, j }, kernel)
        };
        let filters = bank.iter().enumerate().map(filter).collect();
        let smoothing = match arguments.transposition {
            Some(Width::Global) => Smoothing::Sum,
            Some(Width::Local(0.0)) => Smoothing::None,
            _ => Smoothing::Local(
                impulse(filters::lowpass(width), 0).map(|weight| weight.re).collect(),
                arguments.scale_stride.map_or(1 << width.log2() as u32, |stride| stride as usize),
            ),
        };
        Self { length, taps, filters, smoothing, padded_rows: arguments.padded_rows }
    }

    /// One filter over `inputs` rows: the step between the rows reported, and their terms.
    fn sweep(
        &self,
        sweeper: &mut Sweeper,
        (scale, kernel): &(KymatioFilter, Kernel),
        inputs: usize,
    ) -> (usize, Vec<Terms>) {
        let filter = (&self.taps, *kernel);
        let step = match self.smoothing {
            Smoothing::Local(_, stride) => stride.min(1 << scale.j),
            _ => 1 << scale.j,
        };
        let reported = 0..if self.padded_rows { self.length } else { inputs } as i64;
        // The far half of the padding is counted as lying below the inputs, where its positions
        // are the mirror images of those above.
        let below = ((self.length - inputs) / 2 / step * step) as i64;
        let positions = (-below..self.length as i64 - below).step_by(step);
        let signed = |row: i64| (row + below) % self.length as i64 - below;
        match &self.smoothing {
            Smoothing::Local(weights, stride) if scale.index > 0 => {
                let outputs: Vec<f64> = reported.step_by(*stride).map(|row| row as f64).collect();
                let weight = |distance: f64| {
                    let weight = weights[(distance as i64).rem_euclid(self.length as i64) as usize];
                    if weight < FLOOR * weights[0] { 0.0 } else { weight * step as f64 }
                };
                (*stride, sweeper.averaged(filter, inputs, positions, &outputs, weight))
            }
            Smoothing::Sum if scale.index > 0 => {
                (inputs, sweeper.averaged(filter, inputs, positions, &[0.0], |_| 1.0))
            }
            _ => (step, sweeper.plain(filter, inputs, reported.step_by(step).map(signed), 1.0)),
        }
    }
}
