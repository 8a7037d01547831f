//! How well a metric finds what listeners put together.

use super::labels::Side;
use super::metric::{pair_distances, rank_correlation, renumber};
use super::neighbors::nearest;
use super::{Labels, Library, Matrix, Method, Model, TrainOptions};
use crate::formats::folded;
use crate::job::Task;
use crate::{Error, Result};
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The options of [`Evaluation::of`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EvaluateOptions {
    /// The k of AP@k, 5 by default.
    pub count: usize,
    /// A column whose `test` rows query its `train` rows. With none, each note queries the rest.
    pub split: Option<String>,
    /// How to train when no model is given. `None` is the default training if there is a split,
    /// and no metric otherwise. Its own `split` is replaced by the one above.
    pub training: Option<TrainOptions>,
}

impl Default for EvaluateOptions {
    fn default() -> Self {
        Self { count: 5, split: None, training: None }
    }
}

/// The precision of some of the queries.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The class or the listener.
    pub name: String,
    /// How many notes were queries.
    pub queries: usize,
    /// Their mean precision, as a fraction.
    pub ap: f64,
}

/// The result of [`Evaluation::of`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The share of a query's k nearest neighbours that lie in its own cluster, averaged over
    /// queries and then over listeners.
    pub ap: f64,
    /// The standard deviation of that over listeners.
    pub spread: f64,
    /// The number of neighbours.
    pub k: usize,
    /// How the metric was learnt.
    pub method: Method,
    /// How many notes were queries.
    pub queries: usize,
    /// How many notes could be found.
    pub candidates: usize,
    /// By listener.
    pub listeners: Vec<Score>,
    /// By label or, with several listeners, by the queries' families.
    pub classes: Vec<Score>,
}

impl Evaluation {
    /// Scores a model on labels. With no model it trains one, as the options say, on the notes that
    /// can be found and on nothing else.
    pub fn of(
        library: &Library,
        labels: &Labels,
        model: Option<&Model>,
        options: &EvaluateOptions,
        task: &Task,
    ) -> Result<Evaluation> {
        labels.check(library)?;
        if labels.is_graded() || options.count == 0 {
            return Err(Error::Settings(
                "precision needs groups, and at least one neighbour".into(),
            ));
        }
        let groups: Vec<_> =
            labels.sortings.listeners.iter().map(|it| labels.spread(&it.groups)).collect();
        let labelled = |note: usize| groups.iter().any(|groups| groups[note].is_some());
        let side = |side| labels.rows(library, options.split.as_deref(), side, &labelled);
        let (candidates, queries) = (side(Side::Train)?, side(Side::Test)?);
        model.inspect(|model| warn_of_leak(model, library, &queries, options, task));
        let model = model_for(library, labels, model, options, task)?;
        let prepared = model.prepared(library, task)?;
        let trial = Trial {
            points: [model.embed(&prepared, &queries)?, model.embed(&prepared, &candidates)?],
            queries,
            candidates,
            count: options.count,
        };
        let (mut listeners, mut classes) =
            (Vec::new(), BTreeMap::<String, Vec<(usize, f64)>>::new());
        let mut searched = HashMap::new();
        for (listener, groups) in labels.sortings.listeners.iter().zip(&groups) {
            let precisions = trial.precisions(groups, &mut searched);
            for &(note, precision) in &precisions {
                let class = match groups[note].filter(|_| labels.sortings.listeners.len() == 1) {
                    Some(group) => listener.group_names[group].clone(),
                    None => {
                        library.family(note).unwrap_or_else(|| library.notes()[note].path.clone())
                    }
                };
                classes.entry(class).or_default().push((note, precision));
            }
            listeners
                .extend((!precisions.is_empty()).then(|| score(listener.name.clone(), precisions)));
        }
        if listeners.is_empty() {
            return Err(Error::Signal("no labelled note has another to find".into()));
        }
        let mean = |of: &dyn Fn(f64) -> f64| {
            listeners.iter().map(|listener| of(listener.ap)).sum::<f64>() / listeners.len() as f64
        };
        let ap = mean(&|ap| ap);
        Ok(Evaluation {
            ap,
            spread: mean(&|own| (own - ap).powi(2)).sqrt(),
            k: options.count,
            method: model.training.method,
            queries: trial.queries.len(),
            candidates: trial.candidates.len(),
            listeners,
            classes: classes
                .into_iter()
                .map(|(name, precisions)| score(name, precisions))
                .collect(),
        })
    }

    /// Scores a model on graded pairs: Spearman's correlation between the grades and nearness. With a
    /// split, only pairs with a `test` note count. With no model it trains one as [`Evaluation::of`] does.
    pub fn correlation(
        library: &Library,
        labels: &Labels,
        model: Option<&Model>,
        options: &EvaluateOptions,
        task: &Task,
    ) -> Result<f64> {
        labels.check(library)?;
        let tested = labels.rows(library, options.split.as_deref(), Side::Test, &|_| true)?;
        let mut pairs = labels.pairs.clone();
        pairs.retain(|pair| pair.notes.iter().any(|note| tested.binary_search(note).is_ok()));
        if pairs.len() < 2 {
            return Err(Error::Signal("a correlation needs at least two graded pairs".into()));
        }
        let scored = BTreeSet::from_iter(pairs.iter().flat_map(|pair| pair.notes));
        let tested = Vec::from_iter(tested.into_iter().filter(|note| scored.contains(note)));
        model.inspect(|model| warn_of_leak(model, library, &tested, options, task));
        let model = model_for(library, labels, model, options, task)?;
        let notes = renumber(&mut pairs);
        let points = model.embed(&model.prepared(library, task)?, &notes)?;
        Ok(rank_correlation(&pairs, &pair_distances(&points, &pairs)))
    }
}

/// A model does better on the notes that it learnt from than it will on any others.
fn warn_of_leak(
    model: &Model,
    library: &Library,
    queries: &[usize],
    options: &EvaluateOptions,
    task: &Task,
) {
    let name = |split: &Option<String>| split.as_deref().map(|column| folded(column.trim()));
    let (ours, theirs) = (name(&options.split), name(&model.training.split));
    let split = theirs.as_ref().map_or("no split".into(), |column| format!("the split {column:?}"));
    let is_seen = |&&note: &&usize| model.trained_on.binary_search(&library.identity(note)).is_ok();
    let (seen, all) = (queries.iter().filter(is_seen).count(), queries.len());
    if seen > 0 {
        task.warn(format_args!(
            "the model was trained with {split}, and has seen {seen} of the {all} test notes, so \
             the score is too high"
        ));
    } else if model.trained_on.is_empty() && model.training.notes > 0 && ours != theirs {
        task.warn(format_args!(
            "the model was trained with {split}, so it may have seen the test rows"
        ));
    }
}

fn model_for(
    library: &Library,
    labels: &Labels,
    given: Option<&Model>,
    options: &EvaluateOptions,
    task: &Task,
) -> Result<Model> {
    if let Some(model) = given {
        return Ok(model.clone());
    }
    if options.split.is_none() && options.training.is_none() {
        return Ok(Model::untrained(library));
    }
    let training = options.training.clone().unwrap_or_default();
    let training = TrainOptions { split: options.split.clone(), ..training };
    Model::train(library, labels, &training, task)
}

struct Trial {
    queries: Vec<usize>,
    candidates: Vec<usize>,
    /// Of the queries and of the candidates.
    points: [Matrix; 2],
    count: usize,
}

impl Trial {
    /// Each query's precision among the notes that one listener judged. Listeners who judged the
    /// same notes share one search.
    fn precisions(
        &self,
        groups: &[Option<usize>],
        searched: &mut HashMap<Vec<bool>, Vec<Vec<usize>>>,
    ) -> Vec<(usize, f64)> {
        let judged = Vec::from_iter(self.candidates.iter().map(|&note| groups[note].is_some()));
        let found = searched.entry(judged).or_insert_with_key(|judged| {
            let allowed =
                |query: usize, at: usize| judged[at] && self.candidates[at] != self.queries[query];
            nearest(&self.points[0], &self.points[1], self.count, &allowed)
        });
        let precision = |(&note, found): (&usize, &Vec<usize>)| {
            let group = groups[note].filter(|_| !found.is_empty())?;
            let hits = found.iter().filter(|&&at| groups[self.candidates[at]] == Some(group));
            Some((note, hits.count() as f64 / found.len() as f64))
        };
        self.queries.iter().zip(&*found).filter_map(precision).collect()
    }
}

fn score(name: String, mut precisions: Vec<(usize, f64)>) -> Score {
    let ap =
        precisions.iter().map(|(_, precision)| precision).sum::<f64>() / precisions.len() as f64;
    precisions.sort_by_key(|(note, _)| *note);
    precisions.dedup_by_key(|(note, _)| *note);
    Score { name, queries: precisions.len(), ap }
}
