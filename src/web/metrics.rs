//! The metrics that the page can search with, and their training in the background.

use super::cache::Cache;
use super::catalogue::{Catalogue, Id};
use super::lock;
use super::sortings::{Listener, Sortings};
use crate::job::{Observer, Progress, Task};
use crate::similarity::{Judgments, Labels, Model, Searcher, TrainOptions};
use crate::{Device, Error, Result};
use serde::Serialize;
use std::collections::{BTreeSet, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::SystemTime;

/// Whose ear a trained metric follows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Ear {
    One(Listener),
    Consensus,
}

/// The library under one metric.
pub(super) struct Space {
    pub searcher: Searcher,
    map: OnceLock<Vec<[f32; 2]>>,
}

impl Space {
    pub fn new(searcher: Searcher) -> Self {
        Self { searcher, map: OnceLock::new() }
    }

    pub fn map(&self) -> Result<&[[f32; 2]]> {
        if let Some(map) = self.map.get() {
            return Ok(map);
        }
        let map = self.searcher.map()?;
        Ok(self.map.get_or_init(|| map))
    }
}

#[derive(Clone, Default, Serialize)]
struct Job {
    training: Option<Stage>,
    failure: Option<String>,
}

#[derive(Clone, Serialize)]
struct Stage {
    stage: &'static str,
    done: usize,
    total: usize,
}

/// Shows one training's progress to the page.
struct Display<'a>(&'a Metrics, &'a Ear);

impl Observer for Display<'_> {
    fn progress(&mut self, progress: &Progress<'_>) {
        let (done, total) = progress.count.unwrap_or_default();
        let training = Some(Stage { stage: progress.stage, done, total });
        lock(&self.0.jobs).insert(self.1.clone(), Job { training, failure: None });
    }
}

#[derive(Serialize)]
struct Learnt {
    notes: usize,
    clusters: usize,
}

#[derive(Serialize)]
pub(super) struct MetricState {
    model: Option<Learnt>,
    stale: bool,
    listeners: usize,
    #[serde(flatten)]
    job: Job,
}

pub(super) struct Metrics {
    catalogue: Arc<Catalogue>,
    sortings: Arc<Sortings>,
    device: Device,
    plain: Arc<Space>,
    builtin: Cache<(), Space>,
    trained: Cache<(Ear, SystemTime), Space>,
    jobs: Mutex<HashMap<Ear, Job>>,
    /// Training takes every core and much memory, so listeners take turns.
    turn: Mutex<()>,
}

impl Metrics {
    pub fn new(
        catalogue: Arc<Catalogue>,
        sortings: Arc<Sortings>,
        plain: Searcher,
        device: Device,
    ) -> Self {
        let (plain, trained) = (Arc::new(Space::new(plain)), Cache::new(4));
        Self {
            catalogue,
            sortings,
            device,
            plain,
            builtin: Cache::new(1),
            trained,
            jobs: Mutex::default(),
            turn: Mutex::default(),
        }
    }

    /// The library under a trained metric, or under none.
    pub fn space(&self, ear: Option<&Ear>) -> Result<Arc<Space>> {
        let Some(ear) = ear else { return Ok(Arc::clone(&self.plain)) };
        let file = self.model_file(ear);
        let written = file.metadata().and_then(|facts| facts.modified());
        let written =
            written.map_err(|_| Error::Settings("this metric is not trained yet".into()))?;
        self.trained.get_or_make((ear.clone(), written), || {
            let model = Model::open(&file)?;
            Searcher::new(&self.catalogue.library, Some(&model), &self.device).map(Space::new)
        })
    }

    /// The library under the built-in metric.
    pub fn builtin(&self) -> Result<Arc<Space>> {
        let library = &self.catalogue.library;
        self.builtin.get_or_make((), || {
            Searcher::new(library, Some(&Model::builtin(library)?), &self.device).map(Space::new)
        })
    }

    pub fn state(&self, ear: &Ear) -> Result<MetricState> {
        let job = lock(&self.jobs).get(ear).cloned().unwrap_or_default();
        if job.training.is_some() {
            return Ok(MetricState { model: None, stale: false, listeners: 0, job });
        }
        let (file, judgments) = (self.model_file(ear), self.judgments(ear)?);
        // A model that no longer suits the library counts as none, and is trained anew.
        let model = self.space(Some(ear)).and_then(|_| Model::open(&file)).ok();
        let model = model.map(|model| Learnt {
            notes: model.summary().notes,
            clusters: model.summary().clusters,
        });
        let learnt_from =
            std::fs::read_to_string(file.with_extension("groups")).unwrap_or_default();
        let stale = learnt_from != fingerprint(&judgments);
        Ok(MetricState { model, stale, listeners: judgments.len(), job })
    }

    /// Starts training unless it is under way, or says why there is nothing to learn from.
    pub fn start(self: &Arc<Self>, ear: &Ear) -> Result<()> {
        let judgments = self.judgments(ear)?;
        if judgments.is_empty() {
            let who = if *ear == Ear::Consensus { "Nobody has" } else { "You have not" };
            let reason =
                format!("{who} used two colours in Sort yet, so there is nothing to learn.");
            return Err(Error::Settings(reason));
        }
        let mut jobs = lock(&self.jobs);
        if jobs.get(ear).is_some_and(|job| job.training.is_some()) {
            return Ok(());
        }
        let waiting = Stage { stage: "waiting", done: 0, total: 0 };
        jobs.insert(ear.clone(), Job { training: Some(waiting), failure: None });
        let (metrics, ear) = (Arc::clone(self), ear.clone());
        std::thread::spawn(move || {
            let failure = match catch_unwind(AssertUnwindSafe(|| metrics.train(&ear, &judgments))) {
                Ok(outcome) => outcome.err().map(|error| error.to_string()),
                Err(_) => Some("training stopped on a fault in timbrel".into()),
            };
            lock(&metrics.jobs).insert(ear, Job { training: None, failure });
        });
        Ok(())
    }

    fn train(&self, ear: &Ear, judgments: &[Judgments]) -> Result<()> {
        let _turn = lock(&self.turn);
        let task = Task::new(&self.device).observed_by(Display(self, ear));
        task.count("reading the groups", 0, 0)?;
        let (library, file) = (&self.catalogue.library, self.model_file(ear));
        let labels = Labels::from_judgments(library, judgments)?;
        let options = TrainOptions { description: library.description(), ..Default::default() };
        let model = Model::train(library, &labels, &options, &task)?;
        model.save(&file)?;
        crate::formats::write_atomically(file.with_extension("groups"), fingerprint(judgments))?;
        task.count("placing the notes", 0, 0)?;
        self.space(Some(ear))?.map().map(drop)
    }

    /// The sortings behind a metric. One with fewer than two groups says nothing.
    fn judgments(&self, ear: &Ear) -> Result<Vec<Judgments>> {
        let mut all = match ear {
            Ear::One(listener) => vec![self.sortings.stored(listener)?],
            Ear::Consensus => Judgments::read_folder(&self.sortings.folder)?,
        };
        all.retain(|one| {
            one.sounds.iter().filter_map(|sound| sound.group).collect::<BTreeSet<_>>().len() > 1
        });
        Ok(all)
    }

    fn model_folder(&self) -> PathBuf {
        self.sortings.folder.join("models")
    }

    fn model_file(&self, ear: &Ear) -> PathBuf {
        let folder = self.model_folder();
        match ear {
            Ear::One(listener) => {
                Judgments::file_in(&folder, listener.name()).with_extension("model")
            }
            Ear::Consensus => folder.join("consensus.model"),
        }
    }
}

/// Changes when a group does, and not when a dot is only moved.
fn fingerprint(judgments: &[Judgments]) -> String {
    let sounds = judgments.iter().flat_map(|one| &one.sounds);
    let groups = sounds.filter_map(|sound| Some(format!("{}\0{}\0", sound.path, sound.group?)));
    Id::of(groups.collect::<String>()).into()
}
