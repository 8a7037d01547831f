//! How the scalogram moves around a frame.
//!
//! Scattering averages over T, which blurs a grace note into a plain change of note and hides
//! where a slide ends. Correlating two moments of the scalogram along log-frequency keeps that
//! timing, and depends on neither pitch nor timbre.

use super::{
    modulation::sum_of_squares,
    periodicity::{self, Periodicity},
};
use crate::{
    Coefficients, Device, Error, Plan, Result, Settings, Transform, technique::svm::Matrix,
};

/// The context reaches so many steps to either side. A step is half a frame, or two moments.
const STEPS: isize = 9;
/// The frame's own moment is compared with those so many steps away.
const FAR_STEPS: [isize; 10] = [-9, -7, -5, -4, -3, 3, 4, 5, 7, 9];
/// Local change is measured between the moments so far before and after.
const LAG: isize = 2;
const WIDEST_SHIFT_SEMITONES: usize = 7;
/// Amplitudes are raised to this power, so that weak partials count too.
const COMPRESSION: f32 = 0.6;
const LOCAL_MEASURES: usize = 5;

/// Periodicity is measured so many steps away.
const PERIODICITY_STEPS: [isize; 3] = [-4, 0, 4];

/// The number of features: those of change, then those of periodicity.
pub const WIDTHS: [usize; 2] = [
    (2 * STEPS as usize + 1) * LOCAL_MEASURES + FAR_STEPS.len() * 3,
    PERIODICITY_STEPS.len() * periodicity::RATES,
];

pub struct Motion {
    plan: Plan,
    periodicity: Periodicity,
    rows_per_octave: usize,
    /// The scalogram's moments in a frame.
    moments_per_frame: f64,
}

/// The correlation of two moments.
struct Likeness {
    unshifted: f32,
    /// At the best shift in each direction.
    rising: f32,
    falling: f32,
    /// One row up less one row down, which follows movements of a few cents.
    slope: f32,
}

impl Motion {
    pub fn new(settings: &Settings, sample_rate: u32, frame_hop: usize) -> Result<Self> {
        let plan = Plan::new(settings, sample_rate)?;
        if settings.transform != Transform::Scalogram || plan.hop() > frame_hop {
            return Err(Error::Settings(
                "motion needs a scalogram that is finer than the frames".into(),
            ));
        }
        Ok(Self {
            periodicity: Periodicity::new(plan.hop() as f64 / f64::from(sample_rate)),
            rows_per_octave: settings.frequencies_per_octave as usize,
            moments_per_frame: frame_hop as f64 / plan.hop() as f64,
            plan,
        })
    }

    fn step(&self) -> isize {
        ((self.moments_per_frame / 2.0) as isize).max(2)
    }

    /// How many samples to either side of a frame bear on it.
    pub fn reach(&self) -> usize {
        let of_periodicity = (periodicity::REACH_S * f64::from(self.plan.sample_rate())) as usize;
        self.plan.reach()
            + of_periodicity
            + ((STEPS + 1) * self.step() + LAG) as usize * self.plan.hop()
    }

    /// The features of the given frames.
    pub fn measure(
        &self,
        signal: &[f32],
        frames: std::ops::Range<usize>,
        device: &Device,
    ) -> Result<Matrix> {
        let peaks = self.peaks(&self.plan.scatter(signal, device)?);
        let (moments, step) = (peaks.rows().len() as isize, self.step());
        let inside = |moment: isize| moment.clamp(0, moments - 1) as usize;
        let compare = |from, to| self.compare(peaks.row(inside(from)), peaks.row(inside(to)));
        let local: Vec<_> = (0..moments).map(|at| compare(at - LAG, at + LAG)).collect();
        let changes: Vec<_> = local.iter().map(Likeness::as_change).collect();
        let mut features = Matrix::empty(WIDTHS.iter().sum());
        for frame in frames {
            let now = (frame as f64 * self.moments_per_frame).round() as isize;
            for centre in (-STEPS..=STEPS).map(|steps| now + steps * step) {
                let near =
                    || (centre - step / 2..=centre + step / 2).map(|at| &changes[inside(at)]);
                let mean =
                    |index| near().map(|change| change[index]).sum::<f32>() / near().count() as f32;
                features.values.extend((0..LOCAL_MEASURES).map(mean));
            }
            for other in FAR_STEPS.map(|steps| now + steps * step) {
                let likeness = compare(now.min(other), now.max(other));
                features.values.extend([likeness.unshifted, likeness.rising, likeness.falling]);
            }
            for centre in PERIODICITY_STEPS.map(|steps| now + steps * step) {
                features
                    .values
                    .extend(self.periodicity.measure(centre, |at| local[inside(at)].slope));
            }
        }
        Ok(features)
    }

    /// Each moment's partials: compressed, less the spectral envelope, and of unit length.
    fn peaks(&self, scalogram: &Coefficients) -> Matrix {
        let mut peaks = Matrix::empty(scalogram.paths().len());
        let minor_third = self.rows_per_octave.div_ceil(4);
        for moment in 0..scalogram.frames() {
            let compress = |(_, row): (_, &[f32])| row[moment].max(0.0).powf(COMPRESSION);
            let levels: Vec<f32> = scalogram.rows().map(compress).collect();
            let above_envelope = |row: usize| {
                let near = &levels
                    [row.saturating_sub(minor_third)..levels.len().min(row + minor_third + 1)];
                levels[row] - near.iter().sum::<f32>() / near.len() as f32
            };
            let partials: Vec<f32> = (0..levels.len()).map(above_envelope).collect();
            let length = sum_of_squares(&partials).sqrt().max(1e-9);
            peaks.values.extend(partials.iter().map(|partial| partial / length));
        }
        peaks
    }

    fn compare(&self, earlier: &[f32], later: &[f32]) -> Likeness {
        let shifted = |low: &[f32], high: &[f32], rows: usize| -> f32 {
            low.iter().zip(high.iter().skip(rows)).map(|(a, b)| a * b).sum()
        };
        let shifts = 1..=(WIDEST_SHIFT_SEMITONES * self.rows_per_octave).div_ceil(12);
        let best =
            |low, high| shifts.clone().map(|rows| shifted(low, high, rows)).fold(-1.0, f32::max);
        Likeness {
            unshifted: shifted(earlier, later, 0),
            rising: best(earlier, later),
            falling: best(later, earlier),
            slope: shifted(earlier, later, 1) - shifted(later, earlier, 1),
        }
    }
}

impl Likeness {
    /// Logarithms spread out the small changes, which tell a vibrato from a steady note.
    fn as_change(&self) -> [f32; LOCAL_MEASURES] {
        let (change, speed) = (1.002 - self.unshifted, 0.01 + self.slope.abs());
        [change.ln(), self.rising, self.falling, self.slope, speed.ln()]
    }
}
