//! Recovers the scalogram from the first order, before any waveform is made.
//!
//! Averaging along frequency hides where the partials lie, and a descent from smooth noise puts
//! them in wrong places from which it cannot get out. One frame has few enough unknowns to search:
//! from random guesses, and from what its neighbours found. Only the coefficients are used.

use super::envelope::Envelope;
use super::frame_fit::{Fit, FrameModel};
use crate::synthesis::vector::Between;
use crate::{Coefficients, Plan};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;
use rayon::prelude::*;

/// The multiplications allowed for a second of sound, which keeps the search cheaper than the
/// descent.
const BUDGET: f64 = 3e9;
const MAX_ROUNDS: usize = 4;
/// The standard deviation of a random guess's logarithm.
const SPREAD: f64 = 0.5;
/// The share of the smooth spectrum in a borrowed guess, since a line at zero cannot grow.
const SEEDING: f64 = 0.02;
/// In the last fit every band counts alike, down to this share of the frame's peak.
const FLOOR: f64 = 1e-3;

/// The scalogram of each view, or `None` where it is given already or would cost too much.
pub(in crate::synthesis) fn recover(
    plan: &Plan,
    views: &[Coefficients],
    seed: u64,
) -> Option<Envelope> {
    let model = FrameModel::new(plan.first_order()?);
    let frame_rate = f64::from(plan.sample_rate()) / plan.hop() as f64;
    // Two fits a frame at the least, and three more in each round.
    let affordable = BUDGET / (model.cost() * frame_rate);
    if affordable < 1.0 {
        return None;
    }
    let rounds = (((affordable - 2.0) / 3.0) as usize).min(MAX_ROUNDS);
    let octaves: Vec<f64> = plan.band_frequencies().iter().map(|hertz| hertz.log2()).collect();
    let coarse = Envelope::of(views);
    let (mut levels, mut earlier) = (Vec::<Vec<f32>>::new(), None);
    for (index, view) in views.iter().enumerate() {
        // Twin channels must get the very same answer, or they would drift apart.
        if let Some(twin) = views[..index].iter().position(|other| other == view) {
            levels.push(levels[twin].clone());
            continue;
        }
        let frames =
            (0..view.frames()).map(|at| Frame::new(&model, view, (&coarse, index), &octaves, at));
        let search = Search { model: &model, frames: frames.collect(), seed };
        let fits = search.run(earlier, rounds);
        let columns: Vec<Vec<f64>> = fits.iter().map(|fit| model.levels(&fit.roots)).collect();
        let rows =
            (0..octaves.len()).flat_map(|band| columns.iter().map(move |at| at[band] as f32));
        levels.push(rows.collect());
        earlier = Some(fits);
    }
    Some(Envelope { octaves, frames: coarse.frames, levels })
}

struct Frame {
    wanted: Vec<f64>,
    /// The blurred spectrum at each band.
    smooth: Vec<f64>,
    /// Weights for the paths under which quiet bands count as much as loud ones.
    levelling: Vec<f64>,
}

impl Frame {
    fn new(
        model: &FrameModel,
        view: &Coefficients,
        (coarse, index): (&Envelope, usize),
        octaves: &[f64],
        frame: usize,
    ) -> Self {
        let level = |octave: f64| {
            let place = Between::locate(&coarse.octaves, octave);
            f64::from(place.mix(|row| coarse.levels[index][row * coarse.frames + frame])) + 1e-30
        };
        let smooth: Vec<f64> = octaves.iter().copied().map(level).collect();
        let floor = FLOOR * smooth.iter().copied().fold(0.0, f64::max);
        let paths = view.rows().take(model.paths());
        let (wanted, levelling) = paths
            .map(|(path, row)| {
                (f64::from(row[frame]), 1.0 / (level(path.frequency_hz.log2()) + floor))
            })
            .unzip();
        Self { wanted, smooth, levelling }
    }
}

struct Search<'a> {
    model: &'a FrameModel,
    frames: Vec<Frame>,
    seed: u64,
}

impl Search<'_> {
    /// Views have their partials in the same places, so each begins from the one before.
    fn run(&self, earlier_view: Option<Vec<Fit>>, rounds: usize) -> Vec<Fit> {
        let count = self.frames.len();
        let first = |at: usize| match &earlier_view {
            Some(fits) => self.fit(at, self.borrowed_guess(&fits[at], at, at)),
            None => self.fit(at, self.random_guess(at, 0)),
        };
        let mut fits: Vec<Fit> = (0..count).into_par_iter().map(first).collect();
        for round in 1..=rounds {
            let (onward, backward) = rayon::join(
                || self.sweep(fits.clone(), (1..count).map(|at| (at - 1, at))),
                || self.sweep(fits.clone(), (1..count).rev().map(|at| (at, at - 1))),
            );
            let merge = |(at, (onward, backward))| {
                self.retry(at, better(onward, backward), || self.random_guess(at, round))
            };
            fits = onward.into_par_iter().zip(backward).enumerate().map(merge).collect();
        }
        let polish = |(fit, frame): (Fit, &Frame)| {
            self.model.fit(fit.roots, &frame.wanted, &frame.levelling)
        };
        fits.into_par_iter().zip(&self.frames).map(polish).collect()
    }

    /// Hands each frame's solution on to the next as a guess.
    fn sweep(&self, mut fits: Vec<Fit>, steps: impl Iterator<Item = (usize, usize)>) -> Vec<Fit> {
        for (from, to) in steps {
            fits[to] =
                self.retry(to, fits[to].clone(), || self.borrowed_guess(&fits[from], from, to));
        }
        fits
    }

    fn retry(&self, at: usize, known: Fit, guess: impl FnOnce() -> Vec<f64>) -> Fit {
        if known.is_exact() { known } else { better(known, self.fit(at, guess())) }
    }

    fn fit(&self, at: usize, guess: Vec<f64>) -> Fit {
        self.model.fit(guess, &self.frames[at].wanted, &vec![1.0; self.model.paths()])
    }

    fn random_guess(&self, at: usize, round: usize) -> Vec<f64> {
        let mut generator =
            Pcg64::seed_from_u64(self.seed ^ ((at as u64) << 32) ^ ((round as u64) << 24));
        let mut jitter =
            || (SPREAD * Distribution::<f64>::sample(&StandardNormal, &mut generator)).exp();
        self.frames[at].smooth.iter().map(|level| level.sqrt() * jitter()).collect()
    }

    fn borrowed_guess(&self, fit: &Fit, from: usize, to: usize) -> Vec<f64> {
        let levels = self.frames[from].smooth.iter().zip(&self.frames[to].smooth);
        let root = |(root, (there, here)): (&f64, (&f64, &f64))| {
            ((root * root / there + SEEDING) * here).sqrt()
        };
        fit.roots.iter().zip(levels).map(root).collect()
    }
}

fn better(one: Fit, other: Fit) -> Fit {
    if other.misfit < one.misfit { other } else { one }
}
