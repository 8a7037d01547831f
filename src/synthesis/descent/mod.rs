//! The iterations on one block, whichever method takes the steps.

pub(super) mod balance;
pub(super) mod bold_driver;
pub(super) mod checkpoint;
pub(super) mod conditioning;
pub(super) mod lbfgs;
pub(super) mod objective;

use super::Options;
use super::report::Record;
use crate::Result;
use objective::{Objective, Point};
use std::time::Instant;

/// After this many failed steps in a row, each half as long as the last, there is no way down.
const MAX_RETRIES: usize = 20;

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

    pub fn is_finished(&self, options: &Options) -> bool {
        self.iteration() >= options.iterations
            || self.best.loss == 0.0
            || (options.tolerance > 0.0 && self.best.misfit.relative().overall <= options.tolerance)
            || self.retries >= MAX_RETRIES
    }

    /// The signal at an iteration, or the last one if the descent ended before it.
    pub fn snapshot(&self, iteration: usize) -> &[f32] {
        let kept = self.snapshots.iter().find(|(at, _)| *at == iteration);
        kept.map_or(&self.best.signal, |(_, signal)| signal)
    }
}

pub(super) struct Descent<'a> {
    pub objective: Objective<'a>,
    pub method: Box<dyn Method>,
    pub options: &'a Options,
}

impl Descent<'_> {
    pub fn begin(&self, signal: Vec<f32>) -> Result<State> {
        let began = Instant::now();
        let best = self.objective.evaluate(signal, self.options.iterations > 0)?;
        let mut state = State { best, step: self.method.first_step(), ..State::default() };
        self.record(&mut state, began);
        Ok(state)
    }

    /// One evaluation, whether its step is accepted or not.
    pub fn advance(&self, state: &mut State) -> Result<()> {
        let began = Instant::now();
        let last = state.iteration() + 1 == self.options.iterations;
        let trial = self.objective.evaluate(self.method.propose(state), !last)?;
        let accepted = trial.loss < state.best.loss;
        self.method.learn(state, &trial, accepted);
        if accepted {
            (state.best, state.retries) = (trial, 0);
        } else {
            state.retries += 1;
        }
        self.record(state, began);
        Ok(())
    }

    fn record(&self, state: &mut State, began: Instant) {
        let earlier = state.records.last().map_or(0.0, |record| record.seconds);
        let seconds = earlier + began.elapsed().as_secs_f64();
        state.records.push(Record { misfit: state.best.misfit, seconds });
        if self.options.snapshots.contains(&state.iteration()) {
            state.snapshots.push((state.iteration(), state.best.signal.clone()));
        }
        if state.is_finished(self.options) {
            (state.memory, state.best.gradient) = Default::default();
        }
    }
}
