//! From a pool of frames to a machine: selection, scaling, subsampling and the grid.

use super::{
    grid::{self, Choice, Point},
    pool::{Frame, Shares},
};
use crate::technique::{
    Recording,
    classifier::Scaler,
    features::Extractor,
    svm::{Costs, Matrix, Svm},
};
use std::collections::BTreeSet;

/// The most frames in the grid search, whose hundred fits take most of the time.
const MOST_GRID_FRAMES: usize = 3000;
/// Shares of the frames: easy and hard ones without the technique, then the same with it.
const QUOTAS: [f64; 4] = [0.15, 0.48, 0.1, 0.27];

pub struct Fitted {
    pub scaler: Scaler,
    pub svm: Svm,
    pub choice: Choice,
    pub frames: usize,
}

/// Frames of the training players, in the dataset's order.
pub struct Material<'a> {
    pub frames: Vec<&'a Frame>,
    pub shares: Shares,
    pub recordings: &'a [Recording],
}

impl Material<'_> {
    /// Fits at most `size` frames. `None` if a class is absent.
    ///
    /// A random sample would spend nearly all its frames on plain held notes. So a rough machine
    /// is fitted to one first, and the real one mostly to frames within that machine's margin.
    pub fn fit(&self, extractor: &Extractor, size: usize) -> Option<Fitted> {
        let classes: Vec<usize> =
            self.frames.iter().map(|frame| usize::from(frame.positive)).collect();
        if !(classes.contains(&0) && classes.contains(&1)) {
            return None;
        }
        let (sample, _) = self.draw(&classes, &[0.67, 0.33], size * 2 / 5);
        let columns = extractor.columns(&self.strongest_cells(extractor));
        let scaler = Scaler::fit(&self.rows(&sample).collect::<Vec<_>>(), columns);
        let rough = self.machine(&scaler, &sample, Choice::USUAL);

        let all: Vec<usize> = (0..self.frames.len()).collect();
        let decisions =
            all.chunks(1024).flat_map(|some| rough.decide(&scaler.apply(self.rows(some))));
        let is_hard =
            |class: usize, decision: f64| if class == 1 { decision < 1.0 } else { decision > -1.0 };
        let stratum = |(&class, decision)| 2 * class + usize::from(is_hard(class, decision));
        let strata: Vec<usize> = classes.iter().zip(decisions).map(stratum).collect();

        let choice = self.search(&scaler, &strata, size.min(MOST_GRID_FRAMES));
        let (sample, _) = self.draw(&strata, &QUOTAS, size);
        let svm = self.machine(&scaler, &sample, choice);
        Some(Fitted { scaler, svm, choice, frames: sample.len() })
    }

    fn rows(&self, indices: &[usize]) -> impl Iterator<Item = &[f32]> {
        indices.iter().map(|&index| &self.frames[index].features[..])
    }

    /// The part of the rate–scale plane that holds most of the technique's energy.
    fn strongest_cells(&self, extractor: &Extractor) -> Vec<usize> {
        let mut energy = vec![0.0; extractor.shape().0];
        for frame in self.frames.iter().filter(|frame| frame.positive) {
            energy.iter_mut().zip(&frame.energy).for_each(|(sum, share)| *sum += share);
        }
        let mut cells: Vec<usize> = (0..energy.len()).collect();
        cells.sort_by(|&a, &b| f32::total_cmp(&energy[b], &energy[a]));
        cells.truncate((extractor.recipe().kept_thirds * energy.len()).div_ceil(3));
        cells.sort_unstable();
        cells
    }

    /// Up to a quota of each stratum, and how many frames of the recordings each stands for.
    fn draw(&self, strata: &[usize], quotas: &[f64], size: usize) -> (Vec<usize>, Vec<f64>) {
        let (mut sample, mut weights) = (Vec::new(), Vec::new());
        for (stratum, quota) in quotas.iter().enumerate() {
            let mut members: Vec<usize> =
                (0..strata.len()).filter(|&at| strata[at] == stratum).collect();
            members.sort_by(|&a, &b| self.frames[a].ticket.total_cmp(&self.frames[b].ticket));
            let taken = members.len().min((quota * size as f64) as usize);
            for &index in &members[..taken] {
                let share = self.shares.0[usize::from(self.frames[index].positive)];
                sample.push(index);
                weights.push(members.len() as f64 / taken as f64 / share);
            }
        }
        (sample, weights)
    }

    fn machine(&self, scaler: &Scaler, sample: &[usize], choice: Choice) -> Svm {
        let positive: Vec<bool> = sample.iter().map(|&index| self.frames[index].positive).collect();
        let costs = Costs::balanced(choice.cost, &positive);
        let svm = Svm::fit(&scaler.apply(self.rows(sample)), &positive, costs, choice.gamma);
        Svm { bias: svm.bias - choice.threshold, ..svm }
    }

    fn search(&self, scaler: &Scaler, strata: &[usize], size: usize) -> Choice {
        let (sample, weights) = self.draw(strata, &QUOTAS, size);
        let folds = self.validation_folds();
        let point = |(&index, weight): (&usize, f64)| Point {
            positive: self.frames[index].positive,
            fold: folds[index],
            weight,
        };
        let features: Matrix = scaler.apply(self.rows(&sample));
        grid::search(&features, &sample.iter().zip(weights).map(point).collect::<Vec<_>>())
    }

    /// Each frame's fold: by player or, if only one plays the technique, by stretch of time.
    fn validation_folds(&self) -> Vec<usize> {
        let player = |frame: &Frame| self.recordings[frame.recording].player.as_str();
        let marked = self.frames.iter().filter(|frame| frame.positive);
        let playing: BTreeSet<&str> = marked.map(|frame| player(frame)).collect();
        if playing.len() < 2 {
            return (0..self.frames.len()).map(|at| at * grid::FOLDS / self.frames.len()).collect();
        }
        // Those who play it are dealt out first, so that as many folds as possible have it.
        let everyone: BTreeSet<&str> = self.frames.iter().map(|frame| player(frame)).collect();
        let dealt: Vec<&str> =
            playing.iter().chain(everyone.difference(&playing)).copied().collect();
        let seat =
            |frame: &Frame| dealt.iter().position(|name| *name == player(frame)).unwrap_or(0);
        self.frames.iter().map(|frame| seat(frame) % grid::FOLDS).collect()
    }
}
