//! Tuning the front end itself: how each path is pooled over time, the knee of its logarithm, the
//! metric's shrinkage and, if asked, the first-order wavelets.
//!
//! The loss is that of each training note when it is left out. Notes that the tuning has not seen
//! at all decide how far it goes, and whether it is kept.

mod readout;
mod ridge;
mod wavelets;

use super::TrainOptions;
use super::lesson::Lesson;
use crate::job::Task;
use crate::similarity::features::pooling::Gathered;
use crate::similarity::features::{Extractor, SILENT, course, read_note, trimmed};
use crate::similarity::matrix::add_scaled;
use crate::similarity::metric::hold_out;
use crate::similarity::{Compression, Description, Features, Library, Matrix, Tuning};
use crate::{Error, Plan, Result};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;
use readout::{Bank, Readout};
use wavelets::Wavelets;

/// The most notes that are tuned on. A step takes time in the cube of their number.
const BANK: usize = 640;
/// With very many paths there are fewer, so that notes × paths stays about this.
const BANK_VALUES: usize = 1 << 22;
const READOUT_STEPS: usize = 20;
const READOUT_RATE: f32 = 0.2;
const BATCH: usize = 8;
const WAVELET_RATE: f32 = 0.03;

/// What the tuning came to.
pub(super) struct Tuned {
    pub features: Features,
    pub knee_factors: Vec<f32>,
    pub shrinkage_factor: f32,
}

/// Tunes the front end on a lesson's notes. `None` if held-out notes do clearly better without.
pub(super) fn tune(
    library: &Library,
    lesson: &Lesson,
    options: &TrainOptions,
    task: &Task,
) -> Result<Option<Tuned>> {
    let extractor = Extractor::new(&Features { tuning: None, ..library.features().clone() })?;
    let plan = extractor.plan();
    let plan = plan.ok_or_else(|| Error::Settings("only scattering can be tuned".into()))?;
    let mut places = Vec::from_iter(0..lesson.notes.len());
    places.shuffle(&mut Pcg64Mcg::seed_from_u64(options.metric.seed));
    places.truncate((BANK_VALUES / plan.paths().len()).clamp(100, BANK));
    let lesson = &lesson.part(&places);
    let split = hold_out(&lesson.clusters, &lesson.takes, &options.metric);
    let (held, mut kept) = split.unwrap_or_else(|| (Vec::new(), (0..places.len()).collect()));
    // Back into the shuffled order, so that a minibatch mixes the clusters.
    kept.sort_unstable();
    let tuner = Tuner { library, lesson, plan, held, kept, task };

    let (mut bank, mut wavelets) = (tuner.bank(plan, options.epsilon)?, None);
    if options.tuning_steps > 0 {
        let moved = tuner.move_wavelets(bank.part(&tuner.kept), options.tuning_steps)?;
        let again = tuner.bank(&moved.built_into(plan)?, options.epsilon)?;
        let untuned = Readout::untuned(plan.paths().len());
        let sum = |bank: &Bank| tuner.losses(bank, &untuned).map(|all| all.iter().sum::<f32>());
        if sum(&again)? <= sum(&bank)? {
            (bank, wavelets) = (again, Some(moved));
        } else {
            task.note("Held-out notes did worse with moved wavelets, so those stay as they were.");
        }
    }
    let readout = match tuner.steps_to_take(&bank)? {
        Some(steps) => tuner.descend(&bank, steps, &mut |_| Ok(()))?,
        None if wavelets.is_some() => Readout::untuned(plan.paths().len()),
        None => return Ok(None),
    };
    let wavelets = wavelets.unwrap_or_else(|| Wavelets::untuned(plan));
    let (shift, width, pooling) = (wavelets.shift(), wavelets.width(), readout.slopes().to_vec());
    let tuning = Some(Tuning { shift, width, pooling });
    Ok(Some(Tuned {
        features: Features { tuning, ..library.features().clone() },
        knee_factors: readout.knee_factors(),
        shrinkage_factor: readout.shrinkage_factor(),
    }))
}

struct Tuner<'a, 'b> {
    /// With the description that is trained on.
    library: &'a Library,
    lesson: &'a Lesson,
    plan: &'a Plan,
    /// Places in the lesson. None is held out of a small lesson, or of a fixed library.
    held: Vec<usize>,
    kept: Vec<usize>,
    task: &'a Task<'b>,
}

impl Tuner<'_, '_> {
    /// Analyses the lesson's notes under a plan.
    fn bank(&self, plan: &Plan, epsilon: f32) -> Result<Bank> {
        let (count, paths) = (self.lesson.notes.len(), self.library.means());
        let mut notes = Vec::new();
        for first in (0..count).step_by(BATCH) {
            self.task.count("listening", first, count)?;
            let sounds = (first..count.min(first + BATCH)).map(|place| self.sound(place));
            notes.extend(Gathered::of(plan, sounds.collect::<Result<_>>()?, self.task.device())?);
        }
        let rows = self.library.vectors(&self.lesson.notes)?;
        let fixed = Matrix::from_fn(count, 1 + rows.columns() - paths, |note, column| {
            if column == 0 { 0.0 } else { rows.row(note)[paths + column - 1] }
        });
        let mut fixed = Compression::fit(&fixed, None)?.applied(fixed);
        (0..count).for_each(|note| fixed.row_mut(note)[0] = 1.0);
        let clusters = self.lesson.clusters.clone();
        let mut bank = Bank { notes, clusters, fixed, knee: Vec::new() };
        bank.knee = Compression::fit(&bank.vectors(&Readout::untuned(paths)), Some(epsilon))?.knee;
        Ok(bank)
    }

    /// A note as it is analysed. For the full description it is at a level of 1.
    fn sound(&self, place: usize) -> Result<Vec<f32>> {
        let (library, note) = (self.library, self.lesson.notes[place]);
        let sound = read_note(library.sound(note, self.task)?)?;
        let sound = trimmed(&sound.samples, sound.sample_rate, self.plan.sample_rate())?;
        let mut sound = sound.ok_or_else(|| Error::file(library.file(note), SILENT))?;
        if library.shown() == Description::Full {
            let level = course::level(&library.vector(note)?[library.means()..]);
            sound.iter_mut().for_each(|sample| *sample /= level);
        }
        Ok(sound)
    }

    /// Each step analyses a minibatch of the kept notes again, and goes back through their graphs.
    fn move_wavelets(&self, mut kept: Bank, steps: usize) -> Result<Wavelets> {
        let (mut wavelets, mut adam) = (Wavelets::untuned(self.plan), Adam::new(WAVELET_RATE));
        let (readout, count) = (Readout::untuned(self.plan.paths().len()), self.kept.len());
        let device = self.task.device();
        for step in 0..steps {
            self.task.count("tuning the wavelets", step, steps)?;
            let rows = Vec::from_iter((0..BATCH.min(count)).map(|at| (step * BATCH + at) % count));
            let sounds = rows.iter().map(|&row| self.sound(self.kept[row]));
            let sounds = sounds.collect::<Result<Vec<_>>>()?;
            let fresh = Gathered::of(&wavelets.built_into(self.plan)?, sounds.clone(), device)?;
            rows.iter().zip(fresh).for_each(|(&row, fresh)| kept.notes[row] = fresh);
            let of_sums = kept.gradient(&readout)?.of_sums;
            let mut slope = vec![0.0; wavelets.values.len()];
            for (row, sound) in rows.into_iter().zip(sounds) {
                let part = wavelets.gradient(self.plan, sound, &of_sums[row], device)?;
                add_scaled(&mut slope, 1.0, part.values());
            }
            adam.step(&mut wavelets.values, &slope);
        }
        Ok(wavelets)
    }

    /// The last step that is not clearly worse than the best for the held-out notes: on few of them
    /// the very best is mostly luck. `None` if every step is clearly worse than no tuning.
    fn steps_to_take(&self, bank: &Bank) -> Result<Option<usize>> {
        if self.held.is_empty() {
            return Ok(Some(READOUT_STEPS));
        }
        let mut best = self.losses(bank, &Readout::untuned(self.plan.paths().len()))?;
        let (mut chosen, mut step) = (None, 0_usize);
        self.descend(&bank.part(&self.kept), READOUT_STEPS, &mut |readout| {
            step += 1;
            if step.is_multiple_of(2) {
                let losses = self.losses(bank, readout)?;
                let (excess, error) = paired_difference(&losses, &best);
                chosen = if excess <= error { Some(step) } else { chosen };
                if excess < 0.0 {
                    best = losses;
                }
            }
            Ok(())
        })?;
        Ok(chosen)
    }

    fn descend(
        &self,
        bank: &Bank,
        steps: usize,
        watch: &mut dyn FnMut(&Readout) -> Result<()>,
    ) -> Result<Readout> {
        let mut readout = Readout::start(self.plan.paths().len());
        let mut adam = Adam::new(READOUT_RATE);
        for step in 0..steps {
            self.task.count("tuning", step, steps)?;
            let gradient = bank.gradient(&readout)?;
            self.task.describe(format_args!("loss {:.3}", gradient.loss / bank.notes.len() as f64));
            adam.step(&mut readout.values, &gradient.of_readout);
            watch(&readout)?;
        }
        Ok(readout)
    }

    /// Of each held-out note.
    fn losses(&self, bank: &Bank, readout: &Readout) -> Result<Vec<f32>> {
        if self.held.is_empty() {
            return Ok(Vec::new());
        }
        bank.part(&self.kept).losses(&bank.part(&self.held), readout)
    }
}

/// The mean of a − b, and its standard error.
fn paired_difference(a: &[f32], b: &[f32]) -> (f32, f32) {
    let differences = || a.iter().zip(b).map(|(a, b)| a - b);
    let mean = differences().sum::<f32>() / a.len() as f32;
    (mean, differences().map(|it| (it - mean).powi(2)).sum::<f32>().sqrt() / a.len() as f32)
}

/// Kingma and Ba's optimiser, which suits gradients of very different sizes.
struct Adam {
    rate: f32,
    /// The running mean and mean square of each gradient.
    moments: Vec<[f32; 2]>,
    steps: i32,
}

impl Adam {
    fn new(rate: f32) -> Self {
        Self { rate, moments: Vec::new(), steps: 0 }
    }

    fn step(&mut self, values: &mut [f32], gradient: &[f32]) {
        self.moments.resize(values.len(), [0.0; 2]);
        self.steps += 1;
        let unbias = [0.9_f32, 0.99].map(|decay| 1.0 - decay.powi(self.steps));
        for ((value, slope), [mean, square]) in
            values.iter_mut().zip(gradient).zip(&mut self.moments)
        {
            *mean += 0.1 * (slope - *mean);
            *square += 0.01 * (slope * slope - *square);
            *value -= self.rate * (*mean / unbias[0]) / ((*square / unbias[1]).sqrt() + 1e-12);
        }
    }
}
