//! Limited-memory BFGS with a preconditioner, and one evaluation to an iteration.

use super::objective::Point;
use super::{Method, State};
use crate::synthesis::start::shaper::Shaper;
use crate::synthesis::vector::{add_scaled, difference, dot, scale};

const PAIRS: usize = 10;

/// The state's memory holds pairs, oldest first: a move, then the gradient's change over it.
pub(in crate::synthesis) struct Lbfgs {
    pub preconditioner: Shaper,
}

impl Lbfgs {
    /// The inverse Hessian's estimate times the gradient, by the two-loop recursion.
    fn newton_step(&self, state: &State) -> Vec<f32> {
        let Point { gradient, loss, .. } = &state.best;
        let (pairs, _) = state.memory.as_chunks::<2>();
        let mut direction = gradient.clone();
        let mut shares = Vec::with_capacity(pairs.len());
        for [moved, change] in pairs.iter().rev() {
            let curvature = dot(moved, change);
            let share = dot(moved, &direction) / curvature;
            add_scaled(&mut direction, -share, change);
            shares.push((share, curvature));
        }
        let mut direction = self.preconditioner.apply(&direction);
        let length = match pairs.last() {
            Some([moved, change]) => dot(moved, change) / self.preconditioner.weigh(change),
            // With no curvature known: halfway to where a parabola would reach a loss of zero.
            None => loss / dot(gradient, &direction),
        };
        scale(&mut direction, if length.is_finite() { length } else { 0.0 });
        for ([moved, change], (share, curvature)) in pairs.iter().zip(shares.into_iter().rev()) {
            let correction = share - dot(change, &direction) / curvature;
            add_scaled(&mut direction, correction, moved);
        }
        direction
    }
}

impl Method for Lbfgs {
    fn first_step(&self) -> f64 {
        1.0
    }

    fn propose(&self, state: &State) -> Vec<f32> {
        let mut signal = state.best.signal.clone();
        add_scaled(&mut signal, -state.step, &self.newton_step(state));
        signal
    }

    fn learn(&self, state: &mut State, trial: &Point, accepted: bool) {
        // A step that failed has measured the curvature as well as one that did not.
        let moved = difference(&trial.signal, &state.best.signal);
        let change = difference(&trial.gradient, &state.best.gradient);
        let curvature = dot(&moved, &change);
        if curvature.is_normal() && curvature > 0.0 {
            state.memory.extend([moved, change]);
            state.memory.drain(..state.memory.len().saturating_sub(2 * PAIRS));
        }
        state.step = if accepted { (state.step * 2.0).min(1.0) } else { state.step / 2.0 };
    }
}
