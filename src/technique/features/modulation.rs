//! The paper's features: log(S2 / (S1 + ε)) for one spin, by rate, scale and band.

use super::recipe::Spin;
use crate::{Coefficients, Error, Result, ScatteringPath, technique::svm::Matrix};

/// ε, as a share of the frame's strongest band, so that the level of a recording does not matter.
const EPSILON: f32 = 0.01;
/// Added before the logarithm: modulation that is shallower than this is all alike.
const SHALLOWEST: f32 = 0.02;
/// Where the bands that follow the register lie, in rows above the spectrum's centroid.
const FOLLOWING_BANDS: [f32; 3] = [0.0, 1.5, 3.0];

/// Where a path belongs. A cell is a rate and an unsigned scale; a row is a frequency.
struct Place {
    path: usize,
    cell: usize,
    row: usize,
    scale_cpo: f64,
}

pub struct Modulation {
    /// The paths of S1 at scale 0, from the lowest frequency up.
    first_order: Vec<usize>,
    second_order: Vec<Place>,
    cells: usize,
    spin: Spin,
    follows_register: bool,
}

/// One row per frame.
pub struct Measures {
    /// By cell, then band.
    pub ratios: Matrix,
    /// Each cell's share of the frame's energy.
    pub energy: Matrix,
    /// The rising spin's energy less the falling one's, over their sum.
    pub rise: Vec<f32>,
}

impl Modulation {
    pub fn new(paths: &[ScatteringPath], spin: Spin, follows_register: bool) -> Result<Self> {
        let is_plain = |&index: &usize| paths[index].order == 1 && paths[index].scale_cpo == 0.0;
        let first_order: Vec<usize> = (0..paths.len()).filter(is_plain).collect();
        let (mut cells, mut second_order) = (Vec::new(), Vec::new());
        for (index, path) in paths.iter().enumerate().filter(|(_, path)| path.order == 2) {
            let at_frequency = |&first: &usize| paths[first].frequency_hz == path.frequency_hz;
            let Some(row) = first_order.iter().position(at_frequency) else { continue };
            let key = (path.rate_hz, path.scale_cpo.abs());
            let cell = cells.iter().position(|known| *known == key).unwrap_or(cells.len());
            if cell == cells.len() {
                cells.push(key);
            }
            second_order.push(Place { path: index, cell, row, scale_cpo: path.scale_cpo });
        }
        if cells.is_empty() {
            return Err(Error::Settings("these settings give no second-order paths".into()));
        }
        Ok(Self { first_order, second_order, cells: cells.len(), spin, follows_register })
    }

    pub fn cells(&self) -> usize {
        self.cells
    }

    pub fn bands(&self) -> usize {
        if self.follows_register { FOLLOWING_BANDS.len() } else { self.first_order.len() }
    }

    pub fn measure(&self, coefficients: &Coefficients) -> Measures {
        let mut ratios = Matrix::empty(self.cells * self.bands());
        let (mut energy, mut rise) = (Matrix::empty(self.cells), Vec::new());
        let rows = self.first_order.len();
        for frame in 0..coefficients.frames() {
            let at = |path: usize| coefficients.row(path)[frame].max(0.0);
            let first: Vec<f32> = self.first_order.iter().map(|&path| at(path)).collect();
            let (second, balance) = self.one_spin(at);
            let positions = self.band_positions(&first);
            let levels: Vec<f32> = positions.iter().map(|&row| interpolate(&first, row)).collect();
            let epsilon = EPSILON * levels.iter().copied().fold(1e-12, f32::max);
            let total = sum_of_squares(&second).max(f32::MIN_POSITIVE);
            for cell in second.chunks_exact(rows) {
                let ratio = |(&row, level)| interpolate(cell, row) / (level + epsilon);
                let bands = positions.iter().zip(&levels).map(ratio);
                ratios.values.extend(bands.map(|ratio: f32| (ratio + SHALLOWEST).ln()));
                energy.values.push(sum_of_squares(cell) / total);
            }
            rise.push(balance);
        }
        Measures { ratios, energy, rise }
    }

    /// A frame's S2 by cell and row for the spin that is kept, and the balance of the two spins.
    fn one_spin(&self, at: impl Fn(usize) -> f32) -> (Vec<f32>, f32) {
        let [rising, falling] = [1.0, -1.0].map(|sign| {
            let places = self.second_order.iter().filter(|place| sign * place.scale_cpo > 0.0);
            places.map(|place| at(place.path).powi(2)).sum::<f32>()
        });
        let sign = if self.spin != Spin::Falling && rising > falling { 1.0 } else { -1.0 };
        let rows = self.first_order.len();
        let mut second = vec![0.0; self.cells * rows];
        for place in self.second_order.iter().filter(|place| sign * place.scale_cpo >= 0.0) {
            second[place.cell * rows + place.row] = at(place.path);
        }
        (second, (rising - falling) / (rising + falling).max(f32::MIN_POSITIVE))
    }

    /// Bands that move with the centroid show a tuba's fundamental where a flute's was learnt.
    fn band_positions(&self, first: &[f32]) -> Vec<f32> {
        if !self.follows_register {
            return (0..first.len()).map(|row| row as f32).collect();
        }
        let moment: f32 =
            first.iter().enumerate().map(|(row, level)| row as f32 * level * level).sum();
        let centroid = moment / sum_of_squares(first).max(f32::MIN_POSITIVE);
        FOLLOWING_BANDS.iter().map(|offset| centroid + offset).collect()
    }
}

pub fn sum_of_squares(values: &[f32]) -> f32 {
    values.iter().map(|value| value * value).sum()
}

/// The value between two rows; past the last row, that of the last.
fn interpolate(values: &[f32], position: f32) -> f32 {
    let at = |row: usize| values[row.min(values.len() - 1)];
    let below = position as usize;
    at(below) + position.fract() * (at(below.saturating_add(1)) - at(below))
}
