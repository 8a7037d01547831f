//! Gradient descent with momentum and a step that grows while all goes well.

use super::objective::Point;
use super::{Method, State};
use crate::synthesis::vector::{add_scaled, difference, scale};

const MOMENTUM: f64 = 0.9;
const FIRST_STEP: f64 = 0.1;
const GROWTH: f64 = 1.1;
const RETREAT: f64 = 0.5;

/// The state's memory holds the velocity, once there is one.
pub(in crate::synthesis) struct BoldDriver;

impl Method for BoldDriver {
    fn first_step(&self) -> f64 {
        FIRST_STEP
    }

    fn propose(&self, state: &State) -> Vec<f32> {
        let mut signal = state.best.signal.clone();
        if let Some(velocity) = state.memory.first() {
            add_scaled(&mut signal, MOMENTUM, velocity);
        }
        add_scaled(&mut signal, -state.step, &state.best.gradient);
        signal
    }

    fn learn(&self, state: &mut State, trial: &Point, accepted: bool) {
        if accepted {
            state.memory = vec![difference(&trial.signal, &state.best.signal)];
            state.step *= GROWTH;
        } else {
            state.memory.iter_mut().for_each(|velocity| scale(velocity, RETREAT));
            state.step *= RETREAT;
        }
    }
}
