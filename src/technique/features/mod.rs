//! From sound to one row of features per frame.

mod context;
mod modulation;
mod motion;
mod periodicity;
mod recipe;

pub use recipe::Features;
pub(super) use recipe::{Recipe, Spin};

use super::blocks::{Block, Blocks};
use super::svm::Matrix;
use crate::{
    Device, Error, Plan, Result,
    audio::mfcc::{self, Mfcc},
};
use modulation::{Measures, Modulation, sum_of_squares};
use motion::Motion;

/// A frame under −80 dB of full scale is silence.
pub(super) const QUIETEST_POWER: f32 = 1e-8;

pub(super) fn too_large() -> Error {
    Error::Signal("the samples are too large to analyse".into())
}

/// A run of consecutive frames.
pub(super) struct Frames {
    /// The number of the first, counted from the recording's start.
    pub first: usize,
    /// Every feature, before selection.
    pub features: Matrix,
    /// The share of the energy in each cell of the rate–scale plane.
    pub energy: Matrix,
    /// From −1 where the pitch falls to 1 where it rises.
    pub rise: Vec<f32>,
    pub audible: Vec<bool>,
}

/// A [`Recipe`] that is ready for use.
pub(super) struct Extractor {
    recipe: Recipe,
    plan: Plan,
    modulation: Modulation,
    motion: Option<Motion>,
}

impl Extractor {
    pub fn new(recipe: &Recipe) -> Result<Self> {
        if recipe.features == Features::Contour {
            let cause = "only the built-in model and those adapted from it hear the contour";
            return Err(Error::Settings(cause.into()));
        }
        let sample_rate = recipe.scattering.sample_rate_hz;
        let sample_rate =
            sample_rate.ok_or_else(|| Error::Settings("there is no sample rate".into()))?;
        let plan = Plan::new(&recipe.scattering, sample_rate)?;
        let is_full = recipe.features == Features::Full;
        let modulation = Modulation::new(plan.paths(), recipe.spin, is_full)?;
        let motion = is_full.then(|| Motion::new(&recipe.scalogram, sample_rate, plan.hop()));
        Ok(Self { recipe: recipe.clone(), plan, modulation, motion: motion.transpose()? })
    }

    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    pub fn sample_rate(&self) -> u32 {
        self.plan.sample_rate()
    }

    /// The time between frames.
    pub fn hop_s(&self) -> f64 {
        self.plan.hop() as f64 / f64::from(self.sample_rate())
    }

    /// The cells, and the bands of each. MFCCs are the bands of a single cell.
    pub fn shape(&self) -> (usize, usize) {
        match self.recipe.features {
            Features::Mfcc => (1, mfcc::COEFFICIENTS),
            _ => (self.modulation.cells(), self.modulation.bands()),
        }
    }

    /// The features in a frame: three statistics by cell and band, then motion.
    pub fn width(&self) -> usize {
        let (cells, bands) = self.shape();
        3 * cells * bands + self.motion.as_ref().map_or(0, |_| motion::WIDTHS.iter().sum())
    }

    /// The features that remain when only some cells are kept, each with its weight in distances.
    pub fn columns(&self, kept_cells: &[usize]) -> Vec<(usize, f32)> {
        let (cells, bands) = self.shape();
        // Deviations and differences are noisier than means.
        let weights = if self.motion.is_some() { [1.0, 0.35, 0.35] } else { [1.0; 3] };
        let mut columns = Vec::new();
        for (statistic, weight) in weights.into_iter().enumerate() {
            let starts = kept_cells.iter().map(|cell| (statistic * cells + cell) * bands);
            columns.extend(starts.flat_map(|start| start..start + bands).map(|at| (at, weight)));
        }
        let mut start = 3 * cells * bands;
        for (width, weight) in motion::WIDTHS.into_iter().zip(self.recipe.motion_weights) {
            if self.motion.is_some() && weight > 0.0 {
                // A group's weight is that of all its features together.
                let weight = weight * ((kept_cells.len() * bands) as f32 / width as f32).sqrt();
                columns.extend((start..start + width).map(|at| (at, weight)));
            }
            start += width;
        }
        columns
    }

    /// What cuts a recording up for [`frames`](Self::frames).
    pub fn blocks(&self) -> Blocks {
        Blocks::new(self.plan.hop(), self.margin())
    }

    /// How many frames to either side of a frame bear on it.
    fn margin(&self) -> usize {
        let of_motion = self.motion.as_ref().map_or(0, Motion::reach).div_ceil(self.plan.hop());
        of_motion.max(self.plan.reach().div_ceil(self.plan.hop()) + context::REACH)
    }

    /// The frames that are wanted of a block.
    pub fn frames(&self, block: Block, device: &Device) -> Result<Frames> {
        let Block { signal, origin, wanted: frames } = block;
        let hop = self.plan.hop();
        let (measures, rows_per_frame) = match self.recipe.features {
            Features::Mfcc => self.cepstra(signal, frames.end),
            _ => (self.modulation.measure(&self.plan.scatter(signal, device)?), 1.0),
        };
        let motion =
            self.motion.as_ref().map(|motion| motion.measure(signal, frames.clone(), device));
        let (motion, mut features) = (motion.transpose()?, Matrix::empty(self.width()));
        for (row, frame) in frames.clone().enumerate() {
            context::describe(&measures.ratios, rows_per_frame, frame, &mut features.values);
            features.values.extend(motion.iter().flat_map(|motion| motion.row(row)));
        }
        if !features.values.iter().all(|value| value.is_finite()) {
            return Err(too_large());
        }
        let is_audible = |frame: usize| {
            let near = &signal[frame.saturating_sub(1) * hop..signal.len().min((frame + 1) * hop)];
            sum_of_squares(near) > QUIETEST_POWER * near.len() as f32
        };
        Ok(Frames {
            first: origin + frames.start,
            features,
            energy: measures.energy.select(&frames.clone().collect::<Vec<_>>()),
            rise: measures.rise[frames.clone()].to_vec(),
            audible: frames.map(is_audible).collect(),
        })
    }

    /// MFCCs in the place of scattering, and how many of their short frames make one of ours.
    fn cepstra(&self, signal: &[f32], frames: usize) -> (Measures, f64) {
        let mfcc = Mfcc::new(self.sample_rate());
        let ratios = Matrix { values: mfcc.frames(signal).concat(), width: mfcc::COEFFICIENTS };
        let energy = Matrix { values: vec![1.0; frames], width: 1 };
        let measures = Measures { ratios, energy, rise: vec![0.0; frames] };
        (measures, self.plan.hop() as f64 / mfcc.hop() as f64)
    }
}
