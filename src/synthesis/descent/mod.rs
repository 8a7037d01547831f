//! The iterations on one block, whichever method takes the steps.

pub(super) mod balance;
pub(super) mod bold_driver;
pub(super) mod checkpoint;
pub(super) mod conditioning;
pub(super) mod corridor;
pub(super) mod lbfgs;
pub(super) mod objective;
pub(super) mod predecessor;
pub(super) mod stage;

use super::Options;
use super::report::{Misfit, Record};
use crate::Result;
use objective::{Objective, Point};
use stage::Stage;
use std::mem::take;
use std::time::Instant;

/// After this many failed steps in a row, each half as long as the last, there is no way down.
const MAX_RETRIES: usize = 20;
/// The share of the iterations that are early ones, and the fewest and the most of those.
const EARLY_SHARE: f64 = 0.85;
const EARLY_ITERATIONS: (usize, usize) = (10, 100);
/// They end sooner after this many failed steps, or at this share of the tolerance.
const EARLY_RETRIES: usize = 5;
const EARLY_TOLERANCE: f64 = 0.7;
/// A descent has settled when so many iterations have lowered the error by less than so much.
const SETTLED: (usize, f64) = (8, 1e-3);

/// A rule for stepping. All that it remembers is in the [`State`], which a checkpoint saves.
pub(super) trait Method {
    fn first_step(&self) -> f64;
    /// The signal to try next.
    fn propose(&self, state: &State) -> Vec<f32>;
    /// Updates the step and the memory, before an accepted trial becomes the best point.
    fn learn(&self, state: &mut State, trial: &Point, accepted: bool);
}

#[derive(Default)]
pub(super) struct State {
    pub best: Point,
    pub step: f64,
    pub memory: Vec<Vec<f32>>,
    pub retries: usize,
    /// The start, then one per iteration.
    pub records: Vec<Record>,
    /// The snapshots so far, by rising iteration.
    pub snapshots: Vec<(usize, Vec<f32>)>,
    /// During the early iterations, the misfit that the paths which they leave out had at the start.
    pub left_out: Option<Misfit>,
}

impl State {
    /// A block with nothing to do.
    pub fn silent(samples: usize) -> Self {
        let best = Point { signal: vec![0.0; samples], ..Point::default() };
        Self { best, records: vec![Record::default()], ..Self::default() }
    }

    pub fn iteration(&self) -> usize {
        self.records.len().saturating_sub(1)
    }

    /// Over all paths.
    pub fn misfit(&self) -> Misfit {
        let mut misfit = self.best.misfit;
        misfit += self.left_out.unwrap_or_default();
        misfit
    }

    /// The signal at an iteration, or the last one if the descent ended before it.
    pub fn snapshot(&self, iteration: usize) -> &[f32] {
        let kept = self.snapshots.iter().find(|(at, _)| *at == iteration);
        kept.map_or(&self.best.signal, |(_, signal)| signal)
    }
}

/// When a descent ends.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub options: &'a Options,
    /// Whether it began so near its target that it ends once it has settled.
    pub settles: bool,
}

impl Goal<'_> {
    pub fn is_met(&self, state: &State) -> bool {
        let Options { iterations, tolerance, .. } = *self.options;
        let error = |record: &Record| record.misfit.relative().overall;
        let settled = |earlier| error(earlier) - state.misfit().relative().overall < SETTLED.1;
        let is_over = state.best.loss == 0.0
            || state.retries >= MAX_RETRIES
            || match tolerance > 0.0 {
                true => state.misfit().relative().overall <= tolerance,
                false => {
                    self.settles && state.records.iter().nth_back(SETTLED.0).is_some_and(settled)
                }
            };
        state.iteration() >= iterations || (is_over && state.left_out.is_none())
    }

    /// How many iterations may leave paths out.
    pub fn early_iterations(&self) -> usize {
        let (fewest, most) = EARLY_ITERATIONS;
        let count = (EARLY_SHARE * self.options.iterations as f64) as usize;
        if count < fewest { 0 } else { count.min(most) }
    }
}

pub(super) struct Descent<'a> {
    pub objective: Objective<'a>,
    pub full: Stage,
    pub early: Option<Stage>,
    pub method: Box<dyn Method>,
    pub goal: Goal<'a>,
}

impl Descent<'_> {
    pub fn begin(&self, signal: Vec<f32>) -> Result<State> {
        let began = Instant::now();
        let with_gradient = self.goal.options.iterations > 0 && self.early.is_none();
        let best = self.objective.evaluate(&self.full, signal, with_gradient)?;
        let mut state = State { best, step: self.method.first_step(), ..State::default() };
        if let Some(early) = &self.early {
            let point = self.objective.evaluate(early, take(&mut state.best.signal), true)?;
            (state.left_out, state.best) = (Some(state.best.misfit.less(&point.misfit)), point);
        }
        self.record(&mut state, began)?;
        Ok(state)
    }

    /// One evaluation, whether its step is accepted or not.
    pub fn advance(&self, state: &mut State) -> Result<()> {
        let began = Instant::now();
        let last = state.iteration() + 1 == self.goal.options.iterations;
        let stage = self.early.as_ref().filter(|_| state.left_out.is_some()).unwrap_or(&self.full);
        let trial = self.objective.evaluate(stage, self.method.propose(state), !last)?;
        let accepted = trial.loss < state.best.loss;
        self.method.learn(state, &trial, accepted);
        if accepted {
            (state.best, state.retries) = (trial, 0);
        } else {
            state.retries += 1;
        }
        self.record(state, began)
    }

    /// Evaluates the best signal anew, over all paths.
    pub fn widen(&self, state: &mut State) -> Result<()> {
        state.best = self.objective.evaluate(&self.full, take(&mut state.best.signal), true)?;
        (state.left_out, state.retries) = (None, 0);
        Ok(())
    }

    fn record(&self, state: &mut State, began: Instant) -> Result<()> {
        let options = self.goal.options;
        let early_are_over = state.records.len() >= self.goal.early_iterations()
            || state.retries >= EARLY_RETRIES
            || state.misfit().relative().overall <= options.tolerance
            || state.best.misfit.relative().overall <= EARLY_TOLERANCE * options.tolerance;
        if state.left_out.is_some() && early_are_over {
            self.widen(state)?;
        }
        let earlier = state.records.last().map_or(0.0, |record| record.seconds);
        let seconds = earlier + began.elapsed().as_secs_f64();
        state.records.push(Record { misfit: state.misfit(), seconds });
        if options.snapshots.contains(&state.iteration()) {
            state.snapshots.push((state.iteration(), state.best.signal.clone()));
        }
        if self.goal.is_met(state) {
            (state.memory, state.best.gradient) = Default::default();
        }
        Ok(())
    }
}
