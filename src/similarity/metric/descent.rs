//! L-BFGS with a backtracking line search, which can stop on a held-out score.

use crate::Result;
use crate::job::Task;
use crate::kernels::dot;
use crate::similarity::Matrix;
use crate::similarity::matrix::add_scaled;
use std::collections::VecDeque;

const MEMORY: usize = 8;
const MAX_RETRIES: usize = 8;
/// Steps without a better held-out score after which there is taken to be none.
const PATIENCE: usize = 12;
const TOLERANCE: f64 = 0.01;

/// A loss and its gradient at a matrix.
pub(super) type Objective<'a> = Box<dyn Fn(&Matrix) -> Result<(f64, Matrix)> + 'a>;

pub(super) struct Descent<'a> {
    objective: Objective<'a>,
    position: Matrix,
    loss: f64,
    gradient: Matrix,
    /// Recent changes of the position and of the gradient, newest first.
    history: VecDeque<(Vec<f32>, Vec<f32>)>,
}

impl<'a> Descent<'a> {
    pub fn new(position: Matrix, objective: Objective<'a>) -> Result<Self> {
        let (loss, gradient) = objective(&position)?;
        Ok(Self { objective, position, loss, gradient, history: VecDeque::new() })
    }

    /// Takes at most `most` steps. Returns where they led, and how many there were.
    pub fn run(mut self, most: usize, task: &Task) -> Result<(Matrix, usize)> {
        let mut steps = 0;
        while steps < most {
            task.count("training", steps, most)?;
            if !self.step()? {
                break;
            }
            steps += 1;
        }
        Ok((self.position, steps))
    }

    /// Descends until `score` has stopped rising. Returns the last step at which it was about at
    /// its best, and its value there: on few held-out notes the very best is mostly luck.
    pub fn best_step(
        mut self,
        most: usize,
        score: &dyn Fn(&Matrix) -> f64,
        task: &Task,
    ) -> Result<(usize, f64)> {
        let mut best = (0, score(&self.position));
        let mut chosen = best;
        for step in 1..=most {
            task.count("validating", step - 1, most)?;
            if step > best.0 + PATIENCE || !self.step()? {
                break;
            }
            let score = score(&self.position);
            best = if score > best.1 { (step, score) } else { best };
            chosen = if score >= best.1 - TOLERANCE { (step, score) } else { chosen };
        }
        Ok(chosen)
    }

    /// Returns whether the loss fell enough to be worth another step.
    fn step(&mut self) -> Result<bool> {
        let mut change = self.direction();
        for _ in 0..MAX_RETRIES {
            let promised = f64::from(dot(&change, self.gradient.values()));
            if !(promised.is_finite() && promised < 0.0) {
                break;
            }
            let mut position = self.position.clone();
            add_scaled(position.values_mut(), 1.0, &change);
            let (loss, gradient) = (self.objective)(&position)?;
            if loss <= self.loss + 1e-4 * promised {
                let worthwhile = self.loss - loss > 1e-6 * self.loss.abs();
                self.remember(change, &gradient);
                (self.position, self.loss, self.gradient) = (position, loss, gradient);
                return Ok(worthwhile);
            }
            change.iter_mut().for_each(|value| *value *= 0.3);
        }
        Ok(false)
    }

    fn remember(&mut self, change: Vec<f32>, gradient: &Matrix) {
        let mut turn = gradient.values().to_vec();
        add_scaled(&mut turn, -1.0, self.gradient.values());
        // A pair without positive curvature would send the next step uphill.
        if dot(&change, &turn) > 0.0 {
            self.history.push_front((change, turn));
            self.history.truncate(MEMORY);
        }
    }

    /// The two-loop recursion. The first step moves the matrix by a fiftieth of its length.
    fn direction(&self) -> Vec<f32> {
        let mut direction = self.gradient.values().to_vec();
        let mut shares = Vec::new();
        for (change, turn) in &self.history {
            shares.push(dot(change, &direction) / dot(change, turn));
            add_scaled(&mut direction, -shares[shares.len() - 1], turn);
        }
        let position = self.position.values();
        let scale = match self.history.front() {
            Some((change, turn)) => dot(change, turn) / dot(turn, turn),
            None => 0.02 * (dot(position, position) / dot(&direction, &direction)).sqrt(),
        };
        direction.iter_mut().for_each(|value| *value *= scale);
        for ((change, turn), share) in self.history.iter().zip(shares).rev() {
            let correction = share - dot(turn, &direction) / dot(change, turn);
            add_scaled(&mut direction, correction, change);
        }
        direction.iter_mut().for_each(|value| *value = -*value);
        direction
    }
}
