//! Fitting one head to a few marked events, without forgetting what it knew.

use super::{Head, Network, STEP_S, Technique, base64};
use crate::kernels::dot;
use crate::technique::{Summary, svm::Matrix};
use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use serde::{Deserialize, Serialize};

/// Neighbouring steps are much alike, so a second of sound counts as so many observations.
const OBSERVATIONS_PER_S: f64 = 8.0;
const NEWTON_STEPS: usize = 12;
const MOST_MEMORIES: usize = 10_000;
/// Where a new technique's logit starts.
const UNHEARD: f32 = -4.0;
/// A head that differs from the marks by this much (1 − F) is held as [`KNOWN`] says.
const DISAGREEMENT: f64 = 0.4;
/// Adapting asks no less of an event's highest log-odds than this.
const LEAST_ODDS: f32 = 0.5;

/// How firmly a head is held to what it was.
struct Prior {
    /// The observations that all memories together count as.
    memories: f64,
    /// The precision of the change in each standardised weight: of a hidden unit, of a cue.
    hidden: f64,
    cues: f64,
    /// And in the bias.
    bias: f64,
    /// How much more a marked step counts than one that is not.
    marks: f64,
}

const KNOWN: Prior = Prior { memories: 30.0, hidden: 30.0, cues: 300.0, bias: 3.0, marks: 1.0 };
const NEW: Prior = Prior { memories: 10.0, hidden: 4.0, cues: 30.0, bias: 0.3, marks: 3.0 };

/// Views of random moments of the built-in model's training sound, at one byte a number.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Memories {
    #[serde(with = "base64::floats")]
    lowest: Vec<f32>,
    #[serde(with = "base64::floats")]
    steps: Vec<f32>,
    #[serde(with = "base64::bytes")]
    codes: Vec<u8>,
}

impl Memories {
    pub fn have_width(&self, width: usize) -> bool {
        [self.lowest.len(), self.steps.len()] == [width; 2]
            && self.codes.len().is_multiple_of(width)
            && (1..=MOST_MEMORIES).contains(&(self.codes.len() / width))
    }

    fn views(&self) -> Matrix {
        let codes = self.codes.iter().zip(self.lowest.iter().zip(&self.steps).cycle());
        let values = codes.map(|(&code, (lowest, step))| lowest + f32::from(code) * step);
        Matrix { values: values.collect(), width: self.lowest.len() }
    }
}

/// One step of a player's recordings.
pub struct Example<'a> {
    pub view: &'a [f32],
    pub is_marked: bool,
}

/// One term of the loss: weight · cross-entropy(σ(odds + change · [view, 1]), target).
struct Term<'a> {
    view: &'a [f32],
    odds: f64,
    target: f64,
    weight: f64,
}

impl Network {
    /// Moves a technique's head towards the examples, or adds the technique, with no rivals.
    /// `lengths_s` are those of the marked events. `None` if the fit fails.
    pub fn learn(&mut self, name: &str, examples: &[Example], lengths_s: &[f64]) -> Option<()> {
        let known = self.techniques.iter().position(|technique| technique.name == name);
        let margin = if known.is_some() { 0.8 } else { 0.5 };
        let shortest_s = margin * lengths_s.iter().copied().fold(f64::MAX, f64::min);
        let index = known.unwrap_or_else(|| self.add(name));
        let memories = self.memories.views();
        let prior = known.map_or(NEW, |_| Prior::of_known(self.disagreement(index, examples)));
        let odds = |view| f64::from(self.odds_of(index, view));
        let heard = examples.iter().map(|&Example { view, is_marked }| Term {
            view,
            odds: odds(view),
            target: is_marked.into(),
            weight: OBSERVATIONS_PER_S * STEP_S * if is_marked { prior.marks } else { 1.0 },
        });
        let remembered = memories.rows().map(|view| Term {
            view,
            odds: odds(view),
            target: logistic(odds(view)),
            weight: prior.memories / memories.rows().len() as f64,
        });
        let terms: Vec<Term> = heard.chain(remembered).collect();
        let change = prior.fit(&terms, &memories, self.trunk.hidden_width())?;

        let technique = &mut self.techniques[index];
        technique.head.weights.resize(change.weights.len(), 0.0);
        technique.head.weights.iter_mut().zip(change.weights).for_each(|(it, more)| *it += more);
        technique.head.bias += change.bias;
        technique.shortest_s = technique.shortest_s.min(shortest_s);
        technique.reported = true;
        (technique.summary.events, technique.summary.frames) = (lengths_s.len(), examples.len());
        technique.summary.validation_f = None;
        let least_odds = (self.usual_peak(index, examples) / 2.0).max(LEAST_ODDS);
        self.techniques[index].least_odds = self.techniques[index].least_odds.min(least_odds);
        self.techniques.sort_by(|a, b| a.name.cmp(&b.name));
        Some(())
    }

    fn odds_of(&self, index: usize, view: &[f32]) -> f32 {
        self.odds(index, &Vec::from_iter(self.logits(view)))
    }

    /// 1 − F of a technique's steps against the marks.
    fn disagreement(&self, index: usize, examples: &[Example]) -> f64 {
        let (mut errors, mut total) = (0, 0);
        for example in examples {
            let is_found = self.odds_of(index, example.view) > 0.0;
            errors += u32::from(is_found != example.is_marked);
            total += u32::from(is_found) + u32::from(example.is_marked);
        }
        f64::from(errors) / f64::from(total.max(1))
    }

    /// The median, over the marked stretches, of a technique's highest log-odds.
    fn usual_peak(&self, index: usize, examples: &[Example]) -> f32 {
        let peak = |steps: &[Example]| {
            steps.iter().map(|step| self.odds_of(index, step.view)).fold(0.0, f32::max)
        };
        let stretches = examples.chunk_by(|a, b| a.is_marked == b.is_marked);
        let mut peaks: Vec<f32> = stretches.filter(|it| it[0].is_marked).map(peak).collect();
        peaks.sort_by(f32::total_cmp);
        peaks.get(peaks.len() / 2).copied().unwrap_or(f32::MAX)
    }

    fn add(&mut self, name: &str) -> usize {
        let is_free = |group: &usize| self.techniques.iter().all(|it| it.rivals != *group);
        self.techniques.push(Technique {
            name: name.into(),
            rivals: (0..self.techniques.len()).find(is_free).unwrap_or(self.techniques.len()),
            head: Head { weights: Vec::new(), bias: UNHEARD },
            shortest_s: 0.3,
            least_odds: 1.0,
            reported: true,
            summary: Summary { events: 0, frames: 0, cost: 0.0, validation_f: None },
        });
        self.techniques.len() - 1
    }
}

impl Prior {
    /// No two people mark alike, so a head that nearly agrees with a few marks would only learn
    /// their noise. It is held the more firmly, the better it agrees.
    fn of_known(disagreement: f64) -> Self {
        let firmness = (DISAGREEMENT / disagreement).powi(4).clamp(0.3, 1000.0);
        Self {
            memories: firmness * KNOWN.memories,
            hidden: firmness * KNOWN.hidden,
            cues: firmness * KNOWN.cues,
            bias: firmness * KNOWN.bias,
            marks: KNOWN.marks + (disagreement / DISAGREEMENT).min(1.0),
        }
    }

    /// Logistic regression of the change in a head, by Newton's method.
    fn fit(&self, terms: &[Term], memories: &Matrix, hidden_width: usize) -> Option<Head> {
        let (width, count) = (memories.width, memories.rows().len() as f32);
        let moments = |at: usize| {
            let mean = memories.rows().map(|view| view[at]).sum::<f32>() / count;
            let variance =
                memories.rows().map(|view| (view[at] - mean).powi(2)).sum::<f32>() / count;
            (mean, variance.sqrt().max(0.1))
        };
        let (means, deviations): (Vec<f32>, Vec<f32>) = (0..width).map(moments).unzip();
        // Terms × features: the standardised view, then 1.
        let design = Mat::from_fn(terms.len(), width + 1, |term, at| {
            terms[term].view.get(at).map_or(1.0, |it| f64::from((it - means[at]) / deviations[at]))
        });
        let precision = |at: usize| match at {
            _ if at < hidden_width => self.hidden,
            _ if at < width => self.cues,
            _ => self.bias,
        };
        let loss = |change: &Mat<f64>| {
            let shifts = &design * change;
            let misfits = terms.iter().zip(shifts.col(0).iter()).map(|(term, shift)| {
                let odds = term.odds + shift;
                term.weight * (odds.max(0.0) + (-odds.abs()).exp().ln_1p() - term.target * odds)
            });
            let penalties = (0..=width).map(|at| precision(at) * change[(at, 0)].powi(2) / 2.0);
            misfits.chain(penalties).sum::<f64>()
        };
        let mut change = Mat::<f64>::zeros(width + 1, 1);
        for _ in 0..NEWTON_STEPS {
            let shifts = &design * &change;
            let chances: Vec<f64> = terms
                .iter()
                .zip(shifts.col(0).iter())
                .map(|(it, by)| logistic(it.odds + by))
                .collect();
            let errors = Mat::from_fn(terms.len(), 1, |term, _| {
                terms[term].weight * (chances[term] - terms[term].target)
            });
            let curved = Mat::from_fn(terms.len(), width + 1, |term, at| {
                terms[term].weight * chances[term] * (1.0 - chances[term]) * design[(term, at)]
            });
            let (mut gradient, mut hessian) =
                (design.transpose() * errors, design.transpose() * curved);
            for at in 0..=width {
                gradient[(at, 0)] += precision(at) * change[(at, 0)];
                hessian[(at, at)] += precision(at);
            }
            let (step, before) = (hessian.llt(Side::Lower).ok()?.solve(gradient), loss(&change));
            // Far from the minimum, a whole step overshoots.
            let mut tries = (0..20).map(|halvings| &change - &step * 0.5_f64.powi(halvings));
            let Some(better) = tries.find(|next| loss(next) < before - 1e-6) else { break };
            change = better;
        }
        let weights: Vec<f32> =
            (0..width).map(|at| change[(at, 0)] as f32 / deviations[at]).collect();
        Some(Head { bias: change[(width, 0)] as f32 - dot(&weights, &means), weights })
    }
}

fn logistic(odds: f64) -> f64 {
    1.0 / (1.0 + (-odds).exp())
}
