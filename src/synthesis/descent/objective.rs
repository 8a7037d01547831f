//! The function that the descent lowers on one block.

use super::balance::Balance;
use super::corridor::Corridor;
use super::stage::{Part, Stage};
use crate::synthesis::report::Misfit;
use crate::synthesis::target::Target;
use crate::synthesis::target::blocks::{Block, Splice};
use crate::synthesis::vector::add_scaled;
use crate::{Coefficients, Result};

pub(in crate::synthesis) struct Objective<'a> {
    pub target: &'a Target<'a>,
    pub block: &'a Block,
    pub splice: &'a Splice,
    pub balance: Option<Balance>,
    pub corridor: Option<Corridor>,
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
    pub fn evaluate(&self, stage: &Stage, signal: Vec<f32>, with_gradient: bool) -> Result<Point> {
        let centred = self.splice.join(&signal);
        let joined = self.target.offset(centred.clone());
        let mut point = Point { gradient: vec![0.0; signal.len()], signal, ..Point::default() };
        let (mut guard_loss, mut guard_gradient) = (0.0, vec![0.0; joined.len()]);
        let Self { balance, corridor, .. } = self;
        // The guards keep to one thread, so they run beside the transform.
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                if let Some(balance) = balance {
                    guard_loss += balance.evaluate(&joined, &mut guard_gradient);
                }
                if let Some(corridor) = corridor {
                    guard_loss += corridor.evaluate(&centred, &mut guard_gradient);
                }
            });
            stage.0.iter().try_for_each(|part| self.add(part, &joined, with_gradient, &mut point))
        })?;
        point.loss += guard_loss;
        add_scaled(&mut point.gradient, 1.0, &guard_gradient);
        self.splice.restrict(&mut point.gradient);
        Ok(point)
    }

    fn add(
        &self,
        part: &Part,
        signal: &[f32],
        with_gradient: bool,
        point: &mut Point,
    ) -> Result<()> {
        let Target { device, views, .. } = self.target;
        let indices = part.first_view..part.first_view + part.wanted.len();
        let mixes: Vec<Vec<f32>> = indices.clone().map(|view| views.mix(view, signal)).collect();
        let mut compare = |found: &[Coefficients]| -> Vec<Vec<f32>> {
            found
                .iter()
                .enumerate()
                .map(|(at, found)| self.compare(part, at, found, point))
                .collect()
        };
        if !with_gradient {
            compare(&part.plan.scatter_batch(&mixes, device)?);
            return Ok(());
        }
        let trace = part.plan.trace(&mixes, device)?;
        let cotangents = compare(trace.coefficients());
        for (view, gradient) in indices.zip(trace.backward(&cotangents)?) {
            views.spread(view, &gradient, &mut point.gradient);
        }
        Ok(())
    }

    /// Adds a view's share to the point's loss, and returns its derivative by each coefficient.
    fn compare(&self, part: &Part, at: usize, found: &Coefficients, point: &mut Point) -> Vec<f32> {
        let Target { plan, views, .. } = self.target;
        let (wanted, heard) = (&part.wanted[at], self.target.heard(found, self.block));
        if part.first_view + at < views.channels() {
            point.misfit += Misfit::between(&heard, wanted, self.block.owned.clone());
        }
        // Coefficients measure ∫x² dt, and the views repeat the channels. In these units the
        // transform keeps Σx², as the papers' step presumes.
        let unit = plan.sample_rate() as f32 * views.channels() as f32 / views.count() as f32;
        let mut cotangent = vec![0.0; found.values().len()];
        for (path, slopes) in cotangent.chunks_mut(found.frames()).enumerate() {
            let weight = unit * part.weights[at][path];
            let (found, heard, wanted) = (found.row(path), heard.row(path), wanted.row(path));
            for frame in self.block.matched.clone() {
                let residual = heard[frame] - wanted[frame];
                // A frame bears on a root mean square in proportion to its value.
                let share = if heard[frame] > 0.0 { found[frame] / heard[frame] } else { 1.0 };
                point.loss += f64::from(weight) * f64::from(residual).powi(2);
                slopes[frame] = 2.0 * weight * residual * share;
            }
        }
        cotangent
    }
}
