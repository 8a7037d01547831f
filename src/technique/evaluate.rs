//! Scoring classifiers on players that they have not heard.

use super::{
    Counts, Dataset, Features, Model, Recording, Scores, Summary, TrainOptions,
    classifier::Classifier, scores::MATCHING_RULE, training::Trainer,
};
use crate::{Device, Result, audio::Reader};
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

/// Deals the players into five folds (fewer if there are fewer players) and tests each fold on
/// classifiers that [`train`](super::train) would make from the other folds alone. `progress`
/// is told the share that is done and the technique in hand.
pub fn cross_validate(
    dataset: &Dataset,
    options: &TrainOptions,
    device: &Device,
    mut progress: impl FnMut(f64, &str),
) -> Result<Report> {
    let (techniques, folds) = (options.techniques_in(dataset)?, folds(dataset));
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
    for (done, technique) in techniques.iter().enumerate() {
        let mut tell = |share| progress((done as f64 + share) / techniques.len() as f64, technique);
        let trainer = Trainer { dataset, technique, options, device };
        let classifiers = trainer.train(&groups, &mut |share| tell(0.7 * share))?;
        if classifiers.iter().all(Option::is_none) {
            return Err(dataset.error(format!("no fold has frames with and without {technique}")));
        }
        let test = Test { dataset, technique, folds: &folds, device };
        reports.push(test.run(classifiers, |share| tell(0.7 + 0.3 * share))?);
    }
    Ok(Report {
        features: options.features,
        matching_rule: MATCHING_RULE,
        folds,
        techniques: reports,
    })
}

/// Scores a model on those of its techniques that the dataset marks. The folds only give the
/// spread. It is for the caller to see that the model was trained on other players.
pub fn evaluate(
    dataset: &Dataset,
    model: &Model,
    device: &Device,
    mut progress: impl FnMut(f64, &str),
) -> Result<Report> {
    let marked: Vec<_> =
        model.classifiers.iter().filter(|one| dataset.count(&one.technique) > 0).collect();
    if marked.is_empty() {
        let known: Vec<&str> = model.techniques().map(|(name, _)| name).collect();
        return Err(dataset
            .error(format!("none of the model's techniques is marked: {}", known.join(", "))));
    }
    let (folds, mut reports) = (folds(dataset), Vec::new());
    for (done, &classifier) in marked.iter().enumerate() {
        let technique = &classifier.technique;
        let tell = |share| progress((done as f64 + share) / marked.len() as f64, technique);
        let test = Test { dataset, technique, folds: &folds, device };
        reports.push(test.run(vec![Some(classifier.clone()); folds.len()], tell)?);
    }
    Ok(Report {
        features: model.features(),
        matching_rule: MATCHING_RULE,
        folds,
        techniques: reports,
    })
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
    device: &'a Device,
}

impl Test<'_> {
    /// Takes one classifier for each fold, of which at least one is there.
    fn run(
        &self,
        classifiers: Vec<Option<Classifier>>,
        mut progress: impl FnMut(f64),
    ) -> Result<TechniqueReport> {
        let training =
            classifiers.iter().map(|one| one.as_ref().map(|one| one.summary.clone())).collect();
        // Frames are of one size in all folds, even where T differs, so that they can be added.
        let hop_s =
            classifiers.iter().flatten().map(|one| one.extractor.hop_s()).fold(f64::MAX, f64::min);
        let (recordings, mut done) = (self.dataset.recordings(), 0);
        let mut players = BTreeMap::new();
        for (fold, classifier) in self.folds.iter().zip(classifiers) {
            let model = classifier.map(|one| Model { classifiers: vec![one], players: Vec::new() });
            for player in fold {
                let own = recordings.iter().filter(|recording| recording.player == *player);
                let scores = own.map(|recording| {
                    progress(f64::from(done) / recordings.len() as f64);
                    done += 1;
                    self.score(recording, model.as_ref(), hop_s)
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
            let found = model.detect_file(Reader::open(&recording.path)?, self.device, |_| {})?;
            detected.extend(found.events.iter().map(|event| (event.start_s, event.end_s)));
        }
        let annotated = recording.spans(self.technique);
        Ok(Scores {
            frames: Counts::of_frames(&annotated, &detected, hop_s, recording.duration_s),
            events: Counts::of_events(&annotated, &detected),
        })
    }
}
