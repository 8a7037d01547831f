//! From coefficients to comparable numbers: log(1 + S/(ε·median)), then zero mean and unit variance.

use super::{Description, Matrix};
use crate::formats::{NpzReader, NpzWriter};
use crate::{Error, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The statistics of a training set, one value per path.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Compression {
    /// ε times the median, where the logarithm bends. Empty for signed features, which skip it.
    /// In the full description it ends with the means, since the course is compressed already.
    pub knee: Vec<f32>,
    /// The mean after the logarithm.
    pub mean: Vec<f32>,
    /// The standard deviation after the logarithm, or 1 for a path that never varies.
    pub deviation: Vec<f32>,
}

impl Compression {
    /// The ε of Lostanlen and others (2021).
    pub const EPSILON: f32 = 1e-3;

    /// Learns from one row per note. With no `epsilon` there is no logarithm.
    pub fn fit(points: &Matrix, epsilon: Option<f32>) -> Result<Self> {
        if points.rows() == 0 || points.columns() == 0 {
            return Err(Error::Signal("there are no notes to learn from".into()));
        }
        let Some(epsilon) = epsilon else { return Ok(Self::with_knee(points, Vec::new())) };
        if !(1e-9..=1e9).contains(&epsilon) {
            return Err(Error::Settings(format!("epsilon is {epsilon}; choose 1e-9 to 1e9")));
        }
        refuse_negative(points, points.columns())?;
        let medians: Vec<f32> =
            (0..points.columns()).into_par_iter().map(|path| median(points, path)).collect();
        // A path that is empty in most notes must not turn its rounding noise into a feature.
        let largest = medians.iter().copied().fold(0.0, f32::max);
        let floor = if largest > 0.0 { largest * 1e-7 } else { 1.0 };
        let knee = |median: &f32| (epsilon * median.max(floor)).clamp(1e-30, f32::MAX);
        Ok(Self::with_knee(points, medians.iter().map(knee).collect()))
    }

    /// Compresses and standardises each row.
    pub fn apply(&self, points: &Matrix) -> Result<Matrix> {
        self.check(points.columns(), &[Description::Mean, Description::Full])?;
        refuse_negative(points, self.knee.len())?;
        Ok(self.applied(points.clone()))
    }

    /// The same as [`fit`](Self::fit), with each knee multiplied by its factor if there are any.
    pub(super) fn fit_bent(points: &Matrix, epsilon: Option<f32>, factors: &[f32]) -> Result<Self> {
        let plain = Self::fit(points, epsilon)?;
        let knee = Vec::from_iter(plain.knee.iter().zip(factors).map(|(knee, by)| knee * by));
        Ok(if knee.is_empty() { plain } else { Self::with_knee(points, knee) })
    }

    /// Learns the means and deviations that go with given knees.
    pub(super) fn with_knee(points: &Matrix, knee: Vec<f32>) -> Self {
        let paths = points.columns();
        let plain = Self { knee, mean: vec![0.0; paths], deviation: vec![1.0; paths] };
        let logarithms = plain.applied(points.clone());
        let mean = logarithms.column_means();
        let mut squares = vec![0.0; paths];
        for row in logarithms.each_row() {
            for ((square, value), mean) in squares.iter_mut().zip(row).zip(&mean) {
                *square += f64::from(value - mean).powi(2);
            }
        }
        let deviation = |(square, mean): (&f64, &f32)| {
            let deviation = (square / points.rows() as f64).sqrt() as f32;
            if deviation > 1e-6 * mean.abs() { deviation } else { 1.0 }
        };
        Self { deviation: squares.iter().zip(&mean).map(deviation).collect(), mean, ..plain }
    }

    pub(super) fn write(&self, archive: &mut NpzWriter) -> Result<()> {
        archive.vector("knee", &self.knee)?;
        archive.vector("mean", &self.mean)?;
        archive.vector("deviation", &self.deviation)
    }

    pub(super) fn read(archive: &mut NpzReader, description: Description) -> Result<Self> {
        let (knee, mean) = (archive.vector("knee")?, archive.vector("mean")?);
        let read = Self { knee, mean, deviation: archive.vector("deviation")? };
        let checked = read.check(read.mean.len().max(1), &[description]);
        checked.map_err(|error| error.in_file(archive.path()))?;
        Ok(read)
    }

    /// Whether these statistics, which may come from a file, suit rows of this length.
    fn check(&self, paths: usize, descriptions: &[Description]) -> Result<()> {
        let learnt = self.mean.len();
        if learnt == 0 {
            return Err(Error::Signal("the compression has not been fitted".into()));
        }
        if learnt != paths {
            return Err(Error::Signal(format!("{paths} features were given, and {learnt} learnt")));
        }
        let positive = |values: &[f32]| values.iter().all(|it| *it > 0.0 && it.is_finite());
        let fits = |description: &Description| {
            let means = paths.saturating_sub(description.extra_width());
            means > 0 && [0, means].contains(&self.knee.len())
        };
        let sound = self.deviation.len() == paths
            && descriptions.iter().any(fits)
            && positive(&self.deviation)
            && positive(&self.knee)
            && self.mean.iter().all(|mean| mean.is_finite());
        sound.then_some(()).ok_or_else(|| Error::Signal("the compression is damaged".into()))
    }

    pub(super) fn applied(&self, mut points: Matrix) -> Matrix {
        let rows = points.values_mut().par_chunks_mut(64 * self.mean.len());
        rows.for_each(|rows| self.apply_in_place(rows));
        points
    }

    pub(super) fn apply_in_place(&self, rows: &mut [f32]) {
        pulp::Arch::new().dispatch(Vectorised { compression: self, rows });
    }
}

/// A search spends most of its time in these loops, so they are compiled for each set of vector
/// instructions.
struct Vectorised<'a> {
    compression: &'a Compression,
    rows: &'a mut [f32],
}

impl pulp::WithSimd for Vectorised<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Compression { knee, mean, deviation } = self.compression;
        for row in self.rows.chunks_exact_mut(mean.len()) {
            for (value, knee) in row.iter_mut().zip(knee) {
                *value = logarithm(1.0 + value.max(0.0) / knee);
            }
            for ((value, mean), deviation) in row.iter_mut().zip(mean).zip(deviation) {
                *value = (*value - mean) / deviation;
            }
        }
    }
}

fn refuse_negative(points: &Matrix, columns: usize) -> Result<()> {
    match points.each_row().position(|row| row[..columns].iter().any(|value| *value < 0.0)) {
        Some(row) => Err(Error::Signal(format!(
            "row {row} holds a negative value, and the logarithm needs none"
        ))),
        None => Ok(()),
    }
}

fn median(points: &Matrix, path: usize) -> f32 {
    let mut column: Vec<f32> = points.each_row().map(|row| row[path]).collect();
    let (below, &mut middle, _) = column.select_nth_unstable_by(points.rows() / 2, f32::total_cmp);
    match points.rows() % 2 {
        0 => middle.midpoint(below.iter().copied().fold(f32::MIN, f32::max)),
        _ => middle,
    }
}

/// The natural logarithm of a number that is at least 1, to single precision and with no branch:
/// the exponent, and the series of 2·atanh for a mantissa between √½ and √2.
#[inline(always)]
fn logarithm(value: f32) -> f32 {
    let bits = value.to_bits() as i32;
    let exponent = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((bits - (exponent << 23)) as u32);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    let series = 2.0 + square * (2.0 / 3.0 + square * (2.0 / 5.0 + square * (2.0 / 7.0)));
    exponent as f32 * std::f32::consts::LN_2 + ratio * series
}
