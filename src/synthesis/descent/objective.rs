//! The function that the descent lowers on one block.

use super::balance::Balance;
use crate::synthesis::report::Misfit;
use crate::synthesis::target::Target;
use crate::synthesis::target::blocks::{Block, Splice};
use crate::{Coefficients, Result};

pub(in crate::synthesis) struct Objective<'a> {
    pub target: &'a Target<'a>,
    pub block: &'a Block,
    pub splice: &'a Splice,
    /// The coefficients wanted of each view.
    pub wanted: &'a [Coefficients],
    /// What each path's squared error counts for, view by view.
    pub weights: Vec<Vec<f32>>,
    pub balance: Option<Balance>,
}

/// A signal with what is known of it.
#[derive(Default)]
pub(in crate::synthesis) struct Point {
    pub signal: Vec<f32>,
    pub gradient: Vec<f32>,
    pub loss: f64,
    /// Unweighted, and over the channels alone.
    pub misfit: Misfit,
}

impl Objective<'_> {
    /// Views go through the transform one at a time, so memory does not grow with their number.
    pub fn evaluate(&self, signal: Vec<f32>, with_gradient: bool) -> Result<Point> {
        let Target { plan, device, views, .. } = self.target;
        let joined = self.target.offset(self.splice.join(&signal));
        let mut point = Point { gradient: vec![0.0; signal.len()], signal, ..Point::default() };
        for view in 0..views.count() {
            let mixed = views.mix(view, &joined);
            if with_gradient {
                let trace = plan.trace(&[mixed], device)?;
                let cotangent = self.compare(view, &trace.coefficients()[0], &mut point);
                views.spread(view, &trace.backward(&[cotangent])?[0], &mut point.gradient);
            } else {
                self.compare(view, &plan.scatter(&mixed, device)?, &mut point);
            }
        }
        if let Some(balance) = &self.balance {
            point.loss += balance.evaluate(&joined, &mut point.gradient);
        }
        self.splice.restrict(&mut point.gradient);
        Ok(point)
    }

    /// Adds a view's share to the point's loss, and returns its derivative by each coefficient.
    fn compare(&self, view: usize, found: &Coefficients, point: &mut Point) -> Vec<f32> {
        let Target { plan, views, .. } = self.target;
        let wanted = &self.wanted[view];
        if view < views.channels() {
            point.misfit += Misfit::between(found, wanted, self.block.owned.clone());
        }
        // Coefficients measure ∫x² dt, and the views repeat the channels. In these units the
        // transform keeps Σx², as the papers' step presumes.
        let unit = plan.sample_rate() as f32 * views.channels() as f32 / views.count() as f32;
        let mut cotangent = vec![0.0; found.values().len()];
        for (path, slopes) in cotangent.chunks_mut(found.frames()).enumerate() {
            let weight = unit * self.weights[view][path];
            let (found, wanted) = (found.row(path), wanted.row(path));
            for frame in self.block.matched.clone() {
                let residual = found[frame] - wanted[frame];
                point.loss += f64::from(weight) * f64::from(residual).powi(2);
                slopes[frame] = 2.0 * weight * residual;
            }
        }
        cotangent
    }
}
