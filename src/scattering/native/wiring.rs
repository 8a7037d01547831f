//! What each kind of transform does along frequency, and the paths that come of it.

use super::RATE_DENSITY;
use super::banks::Banks;
use crate::kernels::ops::Sparse;
use crate::scattering::design::{Branch, Modulation};
use crate::scattering::frequency_filters::{Kernel, Sweeper, Taps, Terms, spin};
use crate::scattering::{ScatteringPath, Settings, Transform};
use crate::wavelets::{Complex, gaussian};
use crate::{Error, Result};
use std::f64::consts::{SQRT_2, TAU};
use std::{ops::Range, sync::Arc};

/// The share of its peak under which a tap or a weight along frequency is dropped.
const FLOOR: f64 = 5e-4;
const MOST_PATHS: usize = 250_000;

pub struct Wired {
    pub taps: Arc<[[f32; 2]]>,
    pub branches: Vec<Branch>,
    pub paths: Vec<ScatteringPath>,
}

/// A filter along frequency.
#[derive(Clone, Copy)]
struct Scale {
    kernel: Kernel,
    /// β and γ of the conjugate taps, which with rows upward pick what rises.
    label: (f64, f64),
    /// The rows between its positions, when an average follows.
    step: usize,
}

/// Fills in each modulation's rows, and returns what follows them.
pub fn wire(
    settings: &Settings,
    banks: &Banks,
    rate: f64,
    hop: usize,
    modulations: &mut [Modulation],
) -> Result<Wired> {
    let transform = settings.transform;
    let along_time = matches!(transform, Transform::Time | Transform::Scalogram);
    let per_octave = f64::from(settings.frequencies_per_octave);
    let mut wiring = Wiring {
        taps: Taps::default(),
        paths: Vec::new(),
        per_octave,
        lowest: banks.frequencies.first + banks.bands.start as i64,
        width: if along_time { 0.0 } else { settings.transposition_oct * per_octave },
        frame_gain: (hop as f64 / rate).sqrt(),
    };
    let identity = wiring.taps.add(&[1.0.into()], FLOOR);
    let scales = match along_time {
        true => vec![Scale { kernel: identity, label: (0.0, 0.0), step: 1 }],
        false => wiring.scales(banks, false),
    };
    let joint_scales = match transform {
        Transform::Spiral => wiring.scales(banks, true),
        _ => scales.clone(),
    };

    let (mut first, mut second) = (Sweeper::default(), Sweeper::default());
    let (mut direct, mut refiltered) = (Sparse::default(), Sparse::default());
    let mut refilter = Vec::new();
    for (index, modulation) in modulations.iter_mut().enumerate() {
        let bands = &modulation.bands;
        let rate_hz = round(modulation.channel.shape.centre * rate);
        let path = ScatteringPath::new(if index == 0 { 1 } else { 2 }, 0.0, rate_hz, 0.0);
        if along_time || (index > 0 && transform != Transform::Separable) {
            wiring.group(&mut first, &mut direct, bands, &joint_scales, path, true);
        } else {
            // Averaged over time first, and only then filtered along frequency.
            first.plain((&wiring.taps, identity), bands.len(), 0..bands.len() as i64, 1.0);
            wiring.group(&mut second, &mut refiltered, bands, &scales, path, false);
            refilter.push(second.finish_group());
        }
        modulation.rows = first.finish_group();
        if wiring.paths.len() > MOST_PATHS {
            return Err(Error::Settings(format!(
                "these settings give more than {MOST_PATHS} paths; take fewer frequencies, rates \
                 or scales per octave, or a wider transposition"
            )));
        }
    }
    let branches = [(refilter, refiltered), (Vec::new(), direct)].into_iter();
    let branches = branches.filter(|(_, matrix)| matrix.rows() > 0);
    Ok(Wired {
        taps: wiring.taps.finish(),
        branches: branches
            .map(|(refilter, matrix)| Branch { refilter, matrix: matrix.into() })
            .collect(),
        paths: wiring.paths,
    })
}

/// Rounds to 12 digits, so that labels are equal at every sample rate.
fn round(label: f64) -> f64 {
    format!("{label:.11e}").parse().unwrap_or(label)
}

struct Wiring {
    taps: Taps,
    paths: Vec<ScatteringPath>,
    per_octave: f64,
    /// The lowest band, in rows above 440 Hz.
    lowest: i64,
    /// F in rows.
    width: f64,
    frame_gain: f64,
}

impl Wiring {
    /// The low-pass and the wavelets of one spin, each also across octaves in a spiral.
    fn scales(&mut self, banks: &Banks, spiral: bool) -> Vec<Scale> {
        let bank = &banks.scales;
        let reach = (7.0 * bank.lowpass.duration()) as usize + 4;
        let lowpass = match bank.wavelets.is_empty() {
            true => vec![1.0.into()],
            false => (-(reach as i64)..=reach as i64)
                .map(|row| (0.999 * gaussian(row as f64, bank.lowpass.duration())).into())
                .collect(),
        };
        let wavelets =
            (0..banks.scale_count).map(|index| (bank.wavelets[index], bank.impulse(index, reach)));
        let mut scales = Vec::new();
        for (shape, impulse) in std::iter::once((bank.lowpass, lowpass)).chain(wavelets) {
            let bandwidth = RATE_DENSITY * shape.sigma + 4.0 / (self.width * TAU.sqrt());
            let step = (1.0 / bandwidth).max(1.0) as usize;
            let turns: &[f64] = match (spiral, shape.centre > 0.0) {
                (false, _) => &[0.0],
                (true, false) => &[0.0, 1.0 / 3.0],
                (true, true) => &[-1.0 / 3.0, 0.0, 1.0 / 3.0],
            };
            for &turn in turns {
                let impulse =
                    if spiral { self.across_octaves(&impulse, turn) } else { impulse.clone() };
                let label = (round(shape.centre * self.per_octave), turn);
                scales.push(Scale { kernel: self.taps.add(&impulse, FLOOR), label, step });
            }
        }
        scales
    }

    /// Convolves with three taps an octave apart. Turns of 0 and ±1/3 a tap are the mean and the
    /// two complex sums of the first and second differences, and together keep the energy.
    fn across_octaves(&self, impulse: &[Complex], turn: f64) -> Vec<Complex> {
        let octave = self.per_octave as usize;
        let mut product = vec![Complex::default(); impulse.len() + 2 * octave];
        for shift in 0..3 {
            let factor = Complex::cis(TAU * turn * (shift as f64 - 1.0)) / 3.0;
            let shifted = product[shift * octave..].iter_mut();
            shifted.zip(impulse).for_each(|(sum, tap)| *sum += factor * tap);
        }
        product
    }

    /// Adds the paths of one rate, by scale and then by frequency.
    fn group(
        &mut self,
        sweeper: &mut Sweeper,
        matrix: &mut Sparse,
        bands: &Range<usize>,
        scales: &[Scale],
        path: ScatteringPath,
        signed: bool,
    ) {
        let base = self.lowest + bands.start as i64;
        let outputs = self.outputs(base, bands.len());
        let mut filters = Vec::new();
        for scale in scales {
            let spins = scale.label != (0.0, 0.0);
            // A real input gives the same under both spins, so one stands for the two.
            let gain = self.frame_gain * if spins && !signed { SQRT_2 } else { 1.0 };
            let terms = self.sweep(sweeper, scale, (base, bands.len()), &outputs, gain);
            if spins && signed {
                filters.push(((0.0 - scale.label.0, 0.0 - scale.label.1), false, terms.clone()));
            }
            filters.push((scale.label, true, terms));
        }
        filters.sort_by(|(a, ..), (b, ..)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for ((scale_cpo, octave_scale_cpo), conjugate, terms) in filters {
            for (terms, output) in terms.iter().zip(&outputs) {
                matrix.push(spin(terms, conjugate));
                let frequency_hz = round(440.0 * ((base as f64 + output) / self.per_octave).exp2());
                self.paths.push(ScatteringPath {
                    frequency_hz,
                    scale_cpo,
                    octave_scale_cpo,
                    ..path
                });
            }
        }
    }

    /// The output rows' positions among `inputs` bands, the first being `base` rows above 440 Hz.
    fn outputs(&self, base: i64, inputs: usize) -> Vec<f64> {
        let step = if self.width > 0.0 { self.width / 2.0 } else { 1.0 };
        let index = |row: i64| (row as f64 / step).round() as i64;
        let indices = index(base)..=index(base + inputs as i64 - 1);
        indices.map(|index| index as f64 * step - base as f64).collect()
    }

    fn sweep(
        &self,
        sweeper: &mut Sweeper,
        scale: &Scale,
        (base, inputs): (i64, usize),
        outputs: &[f64],
        gain: f64,
    ) -> Vec<Terms> {
        let filter = (&self.taps, scale.kernel);
        if self.width == 0.0 {
            return sweeper.plain(filter, inputs, 0..inputs as i64, gain);
        }
        let deviation = self.width / TAU.sqrt();
        let reach = deviation * (-2.0 * FLOOR.ln()).sqrt();
        let beyond = (reach + self.width) as i64;
        // Far beyond the bands a position is both faint and little weighted. It is dropped where
        // the two together are under half of the floor.
        let matters = |&row: &i64| {
            let nearest =
                outputs.iter().map(|output| (output - row as f64).abs()).fold(reach, f64::min);
            let weight = gaussian(nearest, deviation) / gaussian(0.0, deviation);
            weight * self.taps.strength(scale.kernel, row, inputs) > 0.5
        };
        let positions = (-beyond..inputs as i64 + beyond)
            .filter(|row| (base + row) % scale.step as i64 == 0)
            .filter(matters);
        let gain = gain * scale.step as f64 * (self.width / 2.0).sqrt();
        sweeper.averaged(filter, inputs, positions, outputs, |distance| {
            if distance.abs() > reach { 0.0 } else { gain * gaussian(distance, deviation) }
        })
    }
}
