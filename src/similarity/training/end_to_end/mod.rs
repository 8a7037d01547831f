//! Tuning the front end itself: the first-order wavelets, and the knee of each path's logarithm.
//!
//! The loss is that of a bank of training notes under the metric. Each step refreshes a minibatch
//! of the bank from its waveforms, and carries the gradient back to those waveforms' wavelets.
//! Notes that neither the metric nor the tuning has seen decide when to stop.

mod gradient;

use super::TrainOptions;
use super::lesson::Lesson;
use crate::job::Task;
use crate::similarity::features::{Extractor, SILENT, pooled, read_note, trimmed};
use crate::similarity::metric::{Triplets, find_targets, hold_out};
use crate::similarity::neighbors::nearest;
use crate::similarity::{Compression, Features, Library, Matrix, MetricOptions};
use crate::{Error, Plan, Result};
use gradient::{FrontEnd, Parameters};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

const BATCH: usize = 8;
const BANK: usize = 2048;
const LEARNING_RATE: f32 = 0.03;
/// How many times the tuning is tried on held-out notes, at most.
const TRIALS: usize = 2;
/// A trial analyses about this many notes again.
const TRIAL_NOTES: usize = 400;

/// What the tuning came to.
pub(super) struct Tuned {
    pub features: Features,
    pub knee: Vec<f32>,
}

/// Tunes the front end on the means of a lesson's notes. `None` if held-out notes do best without.
pub(super) fn tune(
    library: &Library,
    lesson: &Lesson,
    options: &TrainOptions,
    task: &Task,
) -> Result<Option<Tuned>> {
    let extractor = Extractor::new(&Features { tuning: None, ..library.features().clone() })?;
    let cannot = || Error::Settings("only scattering under a metric can be tuned".into());
    let (plan, metric) = (extractor.plan().ok_or_else(cannot)?, &options.metric);
    let split = hold_out(&lesson.clusters, &lesson.takes, metric);
    let (held, mut kept) = split.unwrap_or_else(|| (vec![], (0..lesson.notes.len()).collect()));
    kept.shuffle(&mut Pcg64Mcg::seed_from_u64(metric.seed));
    kept.truncate(BANK);
    let seen = lesson.part(&kept);
    let mut bank = library.vectors(&seen.notes)?;
    let compression = Compression::fit(&bank, Some(options.epsilon))?;
    let model = seen.learn(library, bank.clone(), compression, metric, task)?;
    let targets = find_targets(&model.embed(library, &seen.notes)?, &seen.clusters, metric);
    let front = FrontEnd {
        plan,
        knee: &model.compression.knee,
        components: model.components().ok_or_else(cannot)?,
        triplets: &Triplets { clusters: seen.clusters.clone(), targets },
        device: task.device(),
    };
    let trial = (!held.is_empty()).then(|| Trial::new(library, lesson, &held, &kept, metric));
    let mut best = trial.as_ref().map(|it| it.untuned(front.knee, task)).transpose()?;
    let (mut parameters, mut adam, mut chosen) = (Parameters::new(plan), Adam::default(), None);
    let steps = options.tuning_steps;
    for step in 0..steps {
        task.count("tuning", step, steps)?;
        let rows = (0..BATCH.min(kept.len())).map(|at| (step * BATCH + at) % kept.len());
        let batch = rows.map(|row| Ok((row, waveform(library, seen.notes[row], plan, task)?)));
        let batch = batch.collect::<Result<Vec<_>>>()?;
        let (_, slope) = front.gradient(&parameters, &mut bank, &batch)?;
        adam.step(&mut parameters.values, &slope);
        if step + 1 == steps || (step + 1).is_multiple_of(steps.div_ceil(TRIALS)) {
            let score = trial.as_ref().map(|it| it.tuned(&front, &parameters, task)).transpose()?;
            if score < best {
                break;
            }
            (best, chosen) = (score, Some(parameters.clone()));
        }
    }
    Ok(chosen.map(|parameters| Tuned {
        features: Features { tuning: Some(parameters.tuning()), ..library.features().clone() },
        knee: parameters.knee(front.knee),
    }))
}

/// Held-out notes, and the notes among which they look for their clusters.
struct Trial<'a> {
    library: &'a Library,
    held: Lesson,
    seen: Lesson,
    options: &'a MetricOptions,
}

impl<'a> Trial<'a> {
    fn new(
        library: &'a Library,
        lesson: &Lesson,
        held: &[usize],
        kept: &[usize],
        options: &'a MetricOptions,
    ) -> Self {
        let held = held.iter().copied().step_by(held.len().div_ceil(TRIAL_NOTES / 4));
        let seen = lesson.part(&kept[..kept.len().min(TRIAL_NOTES * 3 / 4)]);
        Self { library, held: lesson.part(&Vec::from_iter(held)), seen, options }
    }

    fn untuned(&self, knee: &[f32], task: &Task) -> Result<f64> {
        self.score(&|notes| self.library.vectors(notes), knee.to_vec(), task)
    }

    fn tuned(&self, front: &FrontEnd<'_>, parameters: &Parameters, task: &Task) -> Result<f64> {
        let tuning = parameters.tuning();
        let plan = front.plan.tuned(&tuning.shift, &tuning.width)?;
        let vectors = |notes: &[usize]| {
            let mut values = Vec::new();
            for (done, batch) in notes.chunks(BATCH).enumerate() {
                task.count("trying the tuning", done * BATCH, notes.len())?;
                let sounds = batch.iter().map(|&note| waveform(self.library, note, &plan, task));
                values
                    .extend(pooled(&plan, sounds.collect::<Result<_>>()?, task.device())?.concat());
            }
            Ok(Matrix::from_rows(values, plan.paths().len()))
        };
        self.score(&vectors, parameters.knee(front.knee), task)
    }

    /// AP@5 of the held-out notes, under a metric that is learnt afresh from the others.
    fn score(
        &self,
        vectors: &dyn Fn(&[usize]) -> Result<Matrix>,
        knee: Vec<f32>,
        task: &Task,
    ) -> Result<f64> {
        let (held, seen) = (vectors(&self.held.notes)?, vectors(&self.seen.notes)?);
        let compression = Compression::with_knee(&seen, knee);
        let model = self.seen.learn(self.library, seen.clone(), compression, self.options, task)?;
        let found = nearest(&model.place(held), &model.place(seen), 5, &|_, _| true);
        let hits = found.iter().zip(&self.held.clusters).map(|(found, cluster)| {
            found.iter().filter(|&&note| self.seen.clusters[note] == *cluster).count()
        });
        Ok(hits.sum::<usize>() as f64 / (5 * found.len()) as f64)
    }
}

fn waveform(library: &Library, note: usize, plan: &Plan, task: &Task) -> Result<Vec<f32>> {
    let sound = read_note(library.sound(note, task)?)?;
    trimmed(&sound.samples, sound.sample_rate, plan.sample_rate())?
        .ok_or_else(|| Error::file(library.file(note), SILENT))
}

/// Kingma and Ba's optimiser, which suits noisy gradients of very different sizes.
#[derive(Default)]
struct Adam {
    /// The running mean and mean square of each gradient.
    moments: Vec<[f32; 2]>,
    steps: i32,
}

impl Adam {
    fn step(&mut self, values: &mut [f32], gradient: &[f32]) {
        self.moments.resize(values.len(), [0.0; 2]);
        self.steps += 1;
        let unbias = [0.9_f32, 0.99].map(|decay| 1.0 - decay.powi(self.steps));
        for ((value, slope), [mean, square]) in
            values.iter_mut().zip(gradient).zip(&mut self.moments)
        {
            *mean += 0.1 * (slope - *mean);
            *square += 0.01 * (slope * slope - *square);
            *value -= LEARNING_RATE * (*mean / unbias[0]) / ((*square / unbias[1]).sqrt() + 1e-12);
        }
    }
}
