//! Training classifiers on some or all of a dataset's players.

mod adapt;
mod fit;
mod grid;
mod pool;

use super::{
    Dataset, Features, Model, Recording,
    classifier::{Classifier, Summary},
    dataset::technique_name,
    events::Smoothing,
    features::{Extractor, Recipe},
    model::Method,
};
use crate::job::{Task, listed};
use crate::{Error, Result};
use fit::Material;
use pool::{Frame, Request, Shares};
use std::sync::Arc;

/// A label that is rarer than this is taken for a remark, unless it is asked for.
const FEWEST_EVENTS: usize = 3;

/// What to train, and on what features.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrainOptions {
    /// The techniques. If empty, every label that occurs at least three times.
    pub techniques: Vec<String>,
    /// What the classifiers are shown.
    pub features: Features,
    /// The most frames that an SVM is fitted to, from 100 to 16 000. The model's size grows with
    /// it, and memory with its square.
    pub max_frames: usize,
    /// Decides which frames are drawn.
    pub seed: u64,
}

impl Default for TrainOptions {
    fn default() -> Self {
        Self { techniques: Vec::new(), features: Features::default(), max_frames: 6000, seed: 0 }
    }
}

impl TrainOptions {
    /// Checks the options, and lists the techniques that they pick from a dataset.
    pub fn techniques_in(&self, dataset: &Dataset) -> Result<Vec<String>> {
        self.pick(dataset, &[])
    }

    /// What a model already knows is never too rare.
    fn pick(&self, dataset: &Dataset, known: &[&str]) -> Result<Vec<String>> {
        if !(100..=16_000).contains(&self.max_frames) {
            let frames = self.max_frames;
            return Err(Error::Settings(format!("an SVM takes 100 to 16000 frames, not {frames}")));
        }
        let marked = dataset.techniques();
        let mut names: Vec<String> =
            self.techniques.iter().map(|name| technique_name(name)).collect();
        if let Some(name) = names.iter().find(|name| !marked.contains(&name.as_str())) {
            let marked = if marked.is_empty() { "nothing".into() } else { marked.join(", ") };
            return Err(
                dataset.error(format!("no {name:?} is marked; the annotations have {marked}"))
            );
        }
        if names.is_empty() {
            let suffices =
                |name: &&str| known.contains(name) || dataset.count(name) >= FEWEST_EVENTS;
            names = marked.into_iter().filter(suffices).map(String::from).collect();
        }
        names.sort();
        names.dedup();
        if names.is_empty() {
            return Err(
                dataset.error(format!("no technique is marked {FEWEST_EVENTS} times or more"))
            );
        }
        Ok(names)
    }

    /// The same, with a warning of the labels that were passed over unasked.
    pub(super) fn chosen(
        &self,
        dataset: &Dataset,
        known: &[&str],
        task: &Task,
    ) -> Result<Vec<String>> {
        let (chosen, mut rare) = (self.pick(dataset, known)?, dataset.techniques());
        rare.retain(|name| self.techniques.is_empty() && !chosen.iter().any(|it| it == name));
        let warning = listed("too rare to learn, unless they are asked for", &rare);
        warning.into_iter().for_each(|warning| task.warn_of_file(dataset.folder(), &warning));
        Ok(chosen)
    }
}

impl Model {
    /// Trains one classifier for each technique on all of a dataset.
    pub fn train(dataset: &Dataset, options: &TrainOptions, task: &Task) -> Result<Self> {
        let (techniques, players) = (options.chosen(dataset, &[], task)?, dataset.players());
        let mut classifiers = Vec::new();
        task.begin("training");
        for (done, technique) in techniques.iter().enumerate() {
            task.describe(technique);
            let trainer = Trainer { dataset, technique, options, task };
            let train = || trainer.train(std::slice::from_ref(&players));
            let classifier = task.step(done, techniques.len(), train)?.pop().flatten();
            classifiers.push(classifier.ok_or_else(|| {
                dataset.error(format!(
                    "training needs audible frames both with and without {technique}"
                ))
            })?);
        }
        let players = players.into_iter().map(String::from).collect();
        Ok(Self { method: Method::Classifiers(classifiers), players })
    }
}

/// Trains classifiers of one technique.
pub(super) struct Trainer<'a> {
    pub dataset: &'a Dataset,
    pub technique: &'a str,
    pub options: &'a TrainOptions,
    pub task: &'a Task<'a>,
}

/// What one classifier is trained on. All of it follows from its own players alone.
struct Lesson<'a> {
    players: &'a [&'a str],
    /// Of their events, sorted.
    lengths_s: Vec<f64>,
    extractor: Arc<Extractor>,
    shares: Shares,
}

impl Lesson<'_> {
    fn includes(&self, recording: &Recording) -> bool {
        self.players.contains(&recording.player.as_str())
    }
}

impl Trainer<'_> {
    /// One classifier for each group of players, or `None` where a group has nothing to learn
    /// from. Groups whose settings agree share one pass over the sound.
    pub fn train(&self, groups: &[Vec<&str>]) -> Result<Vec<Option<Classifier>>> {
        let mut waiting = Vec::new();
        for (index, players) in groups.iter().enumerate() {
            waiting.extend(self.lesson(players)?.map(|lesson| (index, lesson)));
        }
        let (mut classifiers, mut done) = (vec![None; groups.len()], 0.0);
        let half_a_group = 0.5 / groups.len() as f64;
        while let Some((_, first)) = waiting.first() {
            let recipe = first.extractor.recipe().clone();
            let alike = waiting.extract_if(.., |(_, lesson)| *lesson.extractor.recipe() == recipe);
            let (indices, lessons): (Vec<usize>, Vec<Lesson>) = alike.unzip();
            let reading = half_a_group * lessons.len() as f64;
            let pool = self.task.part(done..done + reading, || self.gather(&lessons))?;
            done += reading;
            for (index, lesson) in indices.into_iter().zip(lessons) {
                classifiers[index] = self.fit(lesson, &pool);
                done += half_a_group;
                self.task.advance(done)?;
            }
        }
        Ok(classifiers)
    }

    fn lesson<'a>(&self, players: &'a [&'a str]) -> Result<Option<Lesson<'a>>> {
        let recordings = self.dataset.recordings().iter();
        let recordings =
            recordings.filter(|recording| players.contains(&recording.player.as_str()));
        let spans = recordings.clone().flat_map(|recording| recording.spans(self.technique));
        let mut lengths_s: Vec<f64> = spans.map(|(start, end)| end - start).collect();
        lengths_s.sort_by(f64::total_cmp);
        let Some(&median) = lengths_s.get(lengths_s.len() / 2) else { return Ok(None) };
        let extractor =
            Extractor::new(&Recipe::new(self.technique, median, self.options.features))?;
        let shares = Shares::of(recordings, self.technique, &extractor);
        Ok(Some(Lesson { players, lengths_s, extractor: Arc::new(extractor), shares }))
    }

    fn gather(&self, lessons: &[Lesson]) -> Result<Vec<Frame>> {
        let (recordings, mut pool) = (self.dataset.recordings(), Vec::new());
        for (index, recording) in recordings.iter().enumerate() {
            let takers = lessons.iter().filter(|lesson| lesson.includes(recording));
            if let Some(shares) = takers.map(|lesson| lesson.shares).reduce(Shares::widest) {
                let (extractor, seed) = (&lessons[0].extractor, self.options.seed);
                let request = Request { technique: self.technique, extractor, shares, seed };
                let gather = || request.gather(index, recording, self.task, &mut pool);
                self.task.step(index, recordings.len(), gather)?;
            }
        }
        Ok(pool)
    }

    fn fit(&self, lesson: Lesson, pool: &[Frame]) -> Option<Classifier> {
        let recordings = self.dataset.recordings();
        let belongs = |frame: &&Frame| {
            lesson.includes(&recordings[frame.recording])
                && lesson.shares.keeps(frame.positive, frame.ticket)
        };
        let frames = pool.iter().filter(belongs).collect();
        let material = Material { frames, shares: lesson.shares, recordings };
        let fitted = material.fit(&lesson.extractor, self.options.max_frames)?;
        Some(Classifier {
            technique: self.technique.into(),
            smoothing: Smoothing::for_lengths(&lesson.lengths_s, lesson.extractor.hop_s()),
            summary: Summary {
                events: lesson.lengths_s.len(),
                frames: fitted.frames,
                cost: fitted.choice.cost,
                validation_f: fitted.choice.f_measure,
            },
            extractor: lesson.extractor,
            scaler: fitted.scaler,
            svm: fitted.svm,
        })
    }
}
