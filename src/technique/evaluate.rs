//! Scoring classifiers on players that they have not heard.

use super::{
    Counts, Dataset, Features, Model, Recording, Scores, Summary, TrainOptions, model::Method,
    scores::MATCHING_RULE, training::Trainer,
};
use crate::{Result, formats::folded, job::Task};
use serde::Serialize;
use std::collections::BTreeMap;

const MOST_FOLDS: usize = 5;

/// How well each technique is found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// What the classifiers were shown.
    pub features: Features,
    /// How events are counted, in words.
    pub matching_rule: &'static str,
    /// The players of each fold.
    pub folds: Vec<Vec<String>>,
    /// One for each technique.
    pub techniques: Vec<TechniqueReport>,
}

/// How well one technique is found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TechniqueReport {
    /// Its name.
    pub technique: String,
    /// Over all recordings together.
    pub total: Scores,
    /// Of the frame F-measure over the folds in which the technique is marked.
    pub frame_spread: Option<Spread>,
    /// The same for events.
    pub event_spread: Option<Spread>,
    /// For each of [`Report::folds`].
    pub folds: Vec<Scores>,
    /// How the classifier of each fold was trained. `None` if no other fold had the technique,
    /// in which case all its events count as missed.
    pub training: Vec<Option<Summary>>,
    /// For each player.
    pub players: BTreeMap<String, Scores>,
}

/// How a score varies over two or more folds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The mean.
    pub mean: f64,
    /// The sample standard deviation.
    pub deviation: f64,
}

impl Spread {
    fn of(folds: impl Iterator<Item = Counts>) -> Option<Self> {
        let scores: Vec<f64> =
            folds.filter_map(|counts| counts.recall().and(counts.f_measure())).collect();
        let count = scores.len() as f64;
        let mean = scores.iter().sum::<f64>() / count;
        let squares: f64 = scores.iter().map(|score| (score - mean).powi(2)).sum();
        (scores.len() > 1).then(|| Self { mean, deviation: (squares / (count - 1.0)).sqrt() })
    }
}

impl Report {
    /// Deals the players into five folds (fewer if there are fewer players) and tests each fold on
    /// classifiers that [`Model::train`] would make from the other folds alone.
    pub fn cross_validated(dataset: &Dataset, options: &TrainOptions, task: &Task) -> Result<Self> {
        let (techniques, folds) = (options.chosen(dataset, &[], task)?, folds(dataset));
        if folds.len() < 2 {
            let cause =
                "cross-validation needs two players or more; give each a subfolder of their own";
            return Err(dataset.error(cause));
        }
        let others = |fold: &Vec<String>| {
            dataset
                .players()
                .into_iter()
                .filter(|player| !fold.iter().any(|own| own == player))
                .collect()
        };
        let groups: Vec<Vec<&str>> = folds.iter().map(others).collect();
        let mut reports = Vec::new();
        task.begin("evaluating");
        for (done, technique) in techniques.iter().enumerate() {
            task.describe(technique);
            let share = |part: f64| (done as f64 + part) / techniques.len() as f64;
            let trainer = Trainer { dataset, technique, options, task };
            let classifiers = task.part(share(0.0)..share(0.7), || trainer.train(&groups))?;
            if classifiers.iter().all(Option::is_none) {
                return Err(
                    dataset.error(format!("no fold has frames with and without {technique}"))
                );
            }
            if classifiers.iter().any(Option::is_none) {
                let cause =
                    format!("only one fold has {technique}, so there it could not be learnt");
                task.warn_of_file(dataset.folder(), &cause);
            }
            let test = Test { dataset, technique, folds: &folds, task };
            let alone = |one| Model { method: Method::Classifiers(vec![one]), players: Vec::new() };
            let models = classifiers.into_iter().map(|one| one.map(alone)).collect();
            reports.push(task.part(share(0.7)..share(1.0), || test.run(models))?);
        }
        Ok(Self {
            features: options.features,
            matching_rule: MATCHING_RULE,
            folds,
            techniques: reports,
        })
    }

    /// Scores a model on those of its techniques that the dataset marks. The folds only give the
    /// spread. There is a warning if the model was trained on some of these players.
    pub fn of_model(dataset: &Dataset, model: &Model, task: &Task) -> Result<Self> {
        let known: Vec<&str> = model.techniques().map(|(name, _)| name).collect();
        let marked: Vec<_> = known.iter().filter(|name| dataset.count(name) > 0).collect();
        if marked.is_empty() {
            return Err(dataset
                .error(format!("none of the model's techniques is marked: {}", known.join(", "))));
        }
        let heard = model.players_among(dataset).join(", ");
        if !heard.is_empty() {
            task.warn(format_args!(
                "the scores are too high if these are the model's own players: {heard}"
            ));
        }
        let (folds, mut reports) = (folds(dataset), Vec::new());
        task.begin("evaluating");
        for (done, &&technique) in marked.iter().enumerate() {
            task.describe(technique);
            let test = Test { dataset, technique, folds: &folds, task };
            let alone = model.clone().keeping(|name| name == technique);
            let run = || test.run(vec![Some(alone); folds.len()]);
            reports.push(task.step(done, marked.len(), run)?);
        }
        Ok(Self {
            features: model.features(),
            matching_rule: MATCHING_RULE,
            folds,
            techniques: reports,
        })
    }
}

impl Model {
    /// The dataset's players that it was trained on, by their names.
    pub fn players_among<'a>(&self, dataset: &'a Dataset) -> Vec<&'a str> {
        let mut players = dataset.players();
        players.retain(|player| self.players.iter().any(|own| folded(own) == folded(player)));
        players
    }
}

fn folds(dataset: &Dataset) -> Vec<Vec<String>> {
    let players = dataset.players();
    let fold =
        |first| players.iter().skip(first).step_by(MOST_FOLDS).map(|&name| name.into()).collect();
    (0..players.len().min(MOST_FOLDS)).map(fold).collect()
}

struct Test<'a> {
    dataset: &'a Dataset,
    technique: &'a str,
    folds: &'a [Vec<String>],
    task: &'a Task<'a>,
}

impl Test<'_> {
    /// Takes a model of this technique alone for each fold, of which at least one is there.
    fn run(&self, models: Vec<Option<Model>>) -> Result<TechniqueReport> {
        let summary = |model: &Option<Model>| Some(model.as_ref()?.techniques().next()?.1.clone());
        let training = models.iter().map(summary).collect();
        // Frames are of one size in all folds, even where T differs, so that they can be added.
        let hop_s = models.iter().flatten().map(Model::hop_s).fold(f64::MAX, f64::min);
        let (recordings, mut done) = (self.dataset.recordings(), 0);
        let mut players = BTreeMap::new();
        for (fold, model) in self.folds.iter().zip(models) {
            for player in fold {
                let own = recordings.iter().filter(|recording| recording.player == *player);
                let scores = own.map(|recording| {
                    done += 1;
                    let score = || self.score(recording, model.as_ref(), hop_s);
                    self.task.step(done - 1, recordings.len(), score)
                });
                players.insert(player.clone(), scores.sum::<Result<Scores>>()?);
            }
        }
        let of_fold = |fold: &Vec<String>| fold.iter().map(|player| players[player]).sum();
        let folds: Vec<Scores> = self.folds.iter().map(of_fold).collect();
        Ok(TechniqueReport {
            technique: self.technique.into(),
            total: folds.iter().copied().sum(),
            frame_spread: Spread::of(folds.iter().map(|fold| fold.frames)),
            event_spread: Spread::of(folds.iter().map(|fold| fold.events)),
            folds,
            training,
            players,
        })
    }

    fn score(&self, recording: &Recording, model: Option<&Model>, hop_s: f64) -> Result<Scores> {
        let mut detected = Vec::new();
        if let Some(model) = model {
            let reader = self.task.open(&recording.path, &Default::default())?;
            let found = model.detect_in(reader, self.task)?;
            detected.extend(found.events.iter().map(|event| (event.start_s, event.end_s)));
        }
        let annotated = recording.spans(self.technique);
        Ok(Scores {
            frames: Counts::of_frames(&annotated, &detected, hop_s, recording.duration_s),
            events: Counts::of_events(&annotated, &detected),
        })
    }
}
