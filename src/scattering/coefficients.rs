//! The transform's result: a table of paths by frames.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What one row of coefficients measures. A field that does not apply is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ScatteringPath {
    /// 1 or 2, or 0 for the averaged waveform, which only Kymatio's convention reports.
    pub order: u8,
    /// λ: the centre of the band.
    pub frequency_hz: f64,
    /// α: the rate of modulation over time.
    pub rate_hz: f64,
    /// β: the scale of modulation along frequency, in cycles per octave; positive is rising.
    pub scale_cpo: f64,
    /// γ: the scale across octaves in spiral scattering, in cycles per octave; positive is rising.
    pub octave_scale_cpo: f64,
}

impl ScatteringPath {
    /// A path with no scale across octaves.
    pub fn new(order: u8, frequency_hz: f64, rate_hz: f64, scale_cpo: f64) -> Self {
        Self { order, frequency_hz, rate_hz, scale_cpo, octave_scale_cpo: 0.0 }
    }
}

/// Scattering coefficients: one row per path, one column per frame.
///
/// ```
/// use timbrel::{Coefficients, ScatteringPath};
///
/// let paths = [ScatteringPath::new(1, 440.0, 0.0, 0.0), ScatteringPath::new(2, 440.0, 6.0, 1.0)];
/// let table = Coefficients::new(vec![4.0, 2.0, 1.0, 0.0], paths, vec![0.0, 0.5])?;
/// let (_, vibrato) = table.rows().find(|(path, _)| path.rate_hz == 6.0).unwrap();
/// assert_eq!(vibrato, [1.0, 0.0]);
/// assert_eq!(table.mean(), [3.0, 0.5]);
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Coefficients {
    values: Vec<f32>,
    paths: Arc<[ScatteringPath]>,
    times: Vec<f64>,
}

impl Coefficients {
    /// Joins values, stored row after row, to their paths and their frames' times in seconds.
    pub fn new(
        values: Vec<f32>,
        paths: impl Into<Arc<[ScatteringPath]>>,
        times: Vec<f64>,
    ) -> Result<Self> {
        let paths = paths.into();
        if paths.len().checked_mul(times.len()) != Some(values.len()) {
            return Err(Error::Signal(format!(
                "{} values do not fill {} paths by {} frames",
                values.len(),
                paths.len(),
                times.len()
            )));
        }
        Ok(Self { values, paths, times })
    }

    /// Joins consecutive runs of frames, such as a [`Stream`](crate::Stream) gives.
    pub fn concat(parts: &[Self]) -> Result<Self> {
        let first = parts.first().ok_or_else(|| Error::Signal("there are no frames".into()))?;
        if parts.iter().any(|part| part.paths != first.paths) {
            return Err(Error::Signal("frames with different paths cannot be joined".into()));
        }
        let times: Vec<f64> = parts.iter().flat_map(|part| part.times.iter().copied()).collect();
        let mut values = Vec::with_capacity(first.paths.len() * times.len());
        for path in 0..first.paths.len() {
            parts.iter().for_each(|part| values.extend_from_slice(part.row(path)));
        }
        Self::new(values, first.paths.clone(), times)
    }

    /// Every value, row after row.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// Every value, row after row, for editing.
    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }

    /// Gives up the values, row after row.
    pub fn into_values(self) -> Vec<f32> {
        self.values
    }

    /// What each row measures.
    pub fn paths(&self) -> &[ScatteringPath] {
        &self.paths
    }

    /// The time of each frame, in seconds from the first sample.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The number of frames.
    pub fn frames(&self) -> usize {
        self.times.len()
    }

    /// One path over time.
    ///
    /// # Panics
    /// If there is no such path.
    pub fn row(&self, path: usize) -> &[f32] {
        &self.values[path * self.frames()..][..self.frames()]
    }

    /// Each path with its values over time.
    pub fn rows(&self) -> impl Iterator<Item = (&ScatteringPath, &[f32])> {
        self.paths.iter().enumerate().map(|(index, path)| (path, self.row(index)))
    }

    /// Each path's mean over time.
    pub fn mean(&self) -> Vec<f32> {
        let total = |row: &[f32]| row.iter().map(|&value| f64::from(value)).sum::<f64>();
        self.rows().map(|(_, row)| (total(row) / self.frames().max(1) as f64) as f32).collect()
    }

    /// The sum of squares. In our convention it is a part of the signal's energy, ∫x² dt.
    pub fn energy(&self) -> f64 {
        self.values.iter().map(|&value| f64::from(value).powi(2)).sum()
    }
}
