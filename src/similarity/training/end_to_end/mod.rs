//! Tuning the front end itself: the first-order wavelets, and the knee of each path's logarithm.
//!
//! The loss is that of a bank of training notes under the metric. Each step refreshes a minibatch
//! of the bank from its waveforms, and carries the gradient back to those waveforms' wavelets.

mod gradient;

use super::lesson::Lesson;
use crate::audio::ReadOptions;
use crate::job::Task;
use crate::similarity::features::{Extractor, SILENT, read_note, trimmed};
use crate::similarity::metric::{Triplets, find_targets};
use crate::similarity::{Compression, Features, Library, Matrix, MetricOptions, Model};
use crate::{Error, Result};
use gradient::{FrontEnd, Parameters};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

const BATCH: usize = 8;
const BANK: usize = 2048;
const LEARNING_RATE: f32 = 0.03;

/// Tunes the front end under `model`'s metric, then learns the metric again on the tuned features.
pub(super) fn refine(
    library: &Library,
    lesson: &Lesson,
    model: &Model,
    options: &MetricOptions,
    steps: usize,
    task: &Task,
) -> Result<Model> {
    let parameters = descend(library, lesson, model, options, steps, task)?;
    let features = Features { tuning: Some(parameters.tuning()), ..library.features().clone() };
    let tuned = library.under(&features, task)?;
    let vectors = tuned.vectors(&lesson.notes)?;
    let compression = Compression::with_knee(&vectors, parameters.knee(&model.compression.knee));
    let mut refined = lesson.learn(&tuned, vectors, compression, options, task)?;
    refined.training.validation_untuned = model.training.validation;
    Ok(refined)
}

fn descend(
    library: &Library,
    lesson: &Lesson,
    model: &Model,
    options: &MetricOptions,
    steps: usize,
    task: &Task,
) -> Result<Parameters> {
    let extractor = Extractor::new(&Features { tuning: None, ..library.features().clone() })?;
    let (Some(plan), Some(components)) = (extractor.plan(), model.components()) else {
        return Err(Error::Settings("only scattering under a metric can be tuned".into()));
    };
    let mut chosen = Vec::from_iter(0..lesson.notes.len());
    chosen.shuffle(&mut Pcg64Mcg::seed_from_u64(options.seed));
    chosen.truncate(BANK);
    let notes = Vec::from_iter(chosen.iter().map(|&at| lesson.notes[at]));
    let clusters = Vec::from_iter(chosen.iter().map(|&at| lesson.clusters[at]));
    let targets = find_targets(&model.embed(library, &notes)?, &clusters, options);
    let triplets = &Triplets { clusters, targets };
    let device = task.device();
    let front = FrontEnd { plan, knee: &model.compression.knee, components, triplets, device };
    let mut bank: Matrix = library.vectors(&notes)?;
    let mut parameters = Parameters::new(plan);
    let mut adam = Adam::default();
    for step in 0..steps {
        task.count("tuning", step, steps)?;
        let rows = (0..BATCH.min(notes.len())).map(|at| (step * BATCH + at) % notes.len());
        let batch =
            rows.map(|row| Ok((row, waveform(library, notes[row], plan.sample_rate(), task)?)));
        let (_, slope) =
            front.gradient(&parameters, &mut bank, &batch.collect::<Result<Vec<_>>>()?)?;
        adam.step(&mut parameters.values, &slope);
    }
    Ok(parameters)
}

fn waveform(library: &Library, note: usize, sample_rate: u32, task: &Task) -> Result<Vec<f32>> {
    let path = library.file(note);
    let sound = read_note(task.open(&path, &ReadOptions::default())?)?;
    trimmed(&sound.samples, sound.sample_rate, sample_rate)?
        .ok_or_else(|| Error::file(path, SILENT))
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
