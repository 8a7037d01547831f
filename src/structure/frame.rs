//! The energy of every path at one time.

use crate::{Error, Result, ScatteringPath};

/// Modulation holds little of the energy, but much of what tells textures apart.
const SECOND_ORDER_WEIGHT: f64 = 4.0;

/// The squared coefficients at one time, summed over the channels so that none can cancel another.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// Where the time that it stands for begins, in seconds: the end of the frame before it.
    pub start_s: f64,
    /// Where that time ends.
    pub end_s: f64,
    /// Whether the samples of that time are silent, whatever the window took in around them.
    pub silent: bool,
    energies: Vec<f64>,
    /// What is compared with other frames. They sum to 1 unless all are 0.
    shares: Vec<f64>,
}

impl Frame {
    /// A frame of any features, which are compared as they are, scaled to sum to 1.
    pub fn new(start_s: f64, end_s: f64, energies: Vec<f64>) -> Result<Self> {
        let silent = total(&energies)? == 0.0;
        Ok(Self { start_s, end_s, silent, shares: scaled(energies.clone()), energies })
    }

    /// One energy per path.
    pub fn energies(&self) -> &[f64] {
        &self.energies
    }

    pub(super) fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// Lets each band count by its amplitude and not by its energy, and stresses modulation.
    /// Otherwise the strongest band alone decides, and it follows the notes more than the texture.
    pub(super) fn balance(&mut self, bands: &Bands) {
        let weighted = || {
            let paths = bands.of_path.iter().zip(&self.energies);
            paths.map(|(&(band, weight), energy)| (band, weight * energy))
        };
        let mut totals = vec![f64::MIN_POSITIVE; bands.count];
        weighted().for_each(|(band, energy)| totals[band] += energy);
        self.shares =
            scaled(weighted().map(|(band, energy)| energy / totals[band].sqrt()).collect());
    }
}

/// The paths grouped by their frequency.
pub(super) struct Bands {
    /// Each path's band, and the weight of its energy.
    of_path: Vec<(usize, f64)>,
    count: usize,
}

impl Bands {
    pub fn new(paths: &[ScatteringPath]) -> Self {
        let mut centres: Vec<f64> = paths.iter().map(|path| path.frequency_hz).collect();
        centres.sort_by(f64::total_cmp);
        centres.dedup();
        let place = |path: &ScatteringPath| {
            let band = centres.partition_point(|&centre| centre < path.frequency_hz);
            (band, if path.order == 2 { SECOND_ORDER_WEIGHT } else { 1.0 })
        };
        Self { of_path: paths.iter().map(place).collect(), count: centres.len() }
    }
}

fn scaled(mut energies: Vec<f64>) -> Vec<f64> {
    let total = energies.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    energies.iter_mut().for_each(|energy| *energy /= total);
    energies
}

/// The sum of energies that have not been checked yet.
pub(super) fn total(energies: &[f64]) -> Result<f64> {
    let total: f64 = energies.iter().sum();
    if total.is_finite() && energies.iter().all(|&energy| energy >= 0.0) {
        return Ok(total);
    }
    Err(Error::Signal("an energy is negative, too large or not a number".into()))
}
