//! The coefficients that an evaluation matches, and the plans that give them.
//!
//! Most of the transform's cost lies in the top octaves and the fastest rates, which hold little of
//! the error. The early iterations leave those out.

use super::conditioning::Conditioning;
use crate::synthesis::target::Target;
use crate::synthesis::target::blocks::Block;
use crate::{Coefficients, Plan, Result, Settings};

/// The fastest rate of the early iterations.
const EARLY_RATE_HZ: f64 = 32.0;
/// The share of the energy that may lie above their band, and the lowest top of that band.
const EARLY_LOSS: f64 = 0.01;
const EARLY_TOP_HZ: f64 = 2_000.0;

/// Views that go through one plan, as one batch.
pub(in crate::synthesis) struct Part {
    pub plan: Plan,
    pub first_view: usize,
    pub wanted: Vec<Coefficients>,
    /// What each path's squared error counts for, view by view.
    pub weights: Vec<Vec<f32>>,
}

pub(in crate::synthesis) struct Stage(pub Vec<Part>);

impl Stage {
    /// Every path of every view alike, as in the papers.
    pub fn plain(plan: &Plan, wanted: &[Coefficients]) -> Self {
        let weights = vec![vec![1.0; plan.paths().len()]; wanted.len()];
        Self(vec![Part { plan: plan.clone(), first_view: 0, wanted: wanted.to_vec(), weights }])
    }

    /// The channels in full. Their mixes only hold the image, for which the first order is enough.
    pub fn weighted(
        target: &Target,
        wanted: &[Coefficients],
        conditioning: &Conditioning,
    ) -> Result<Self> {
        let part = |plan: Plan, first_view: usize, wanted: Vec<Coefficients>| {
            let weights = |view: usize| {
                plan.paths()
                    .iter()
                    .map(|path| conditioning.weight(view, path.frequency_hz))
                    .collect()
            };
            let weights = (first_view..first_view + wanted.len()).map(weights).collect();
            Part { plan, first_view, wanted, weights }
        };
        let (channels, mixes) = wanted.split_at(target.views.channels());
        let mut parts = vec![part(target.plan.clone(), 0, channels.to_vec())];
        if !mixes.is_empty() {
            let plan = first_order(target.plan)?;
            // Paths rise by order.
            let leading = |view: &Coefficients| {
                let values = view.values()[..plan.paths().len() * view.frames()].to_vec();
                Coefficients::new(values, plan.paths(), view.times().to_vec())
            };
            let mixes = mixes.iter().map(leading).collect::<Result<_>>()?;
            parts.push(part(plan, channels.len(), mixes));
        }
        Ok(Self(parts))
    }

    /// The slow rates of the band that holds nearly all the energy. `None` where that would save
    /// little, or where there is no recording to scatter in that way.
    pub fn early(
        target: &Target,
        block: &Block,
        wanted: &[Coefficients],
        conditioning: &Conditioning,
    ) -> Result<Option<Self>> {
        let (settings, paths) = (target.plan.settings(), target.plan.paths());
        let highest = paths.iter().fold(0.0, |highest, path| path.frequency_hz.max(highest));
        if target.recording().is_none() || highest < 2.0 * EARLY_TOP_HZ {
            return Ok(None);
        }
        let energy_above = |hertz: f64| -> f64 {
            let rows = wanted.iter().flat_map(Coefficients::rows);
            let rows = rows.filter(|(path, _)| path.frequency_hz > hertz);
            rows.flat_map(|(_, row)| row).map(|&value| f64::from(value).powi(2)).sum()
        };
        let allowed = EARLY_LOSS * energy_above(0.0);
        let tops = (0..).map(|step| EARLY_TOP_HZ * (f64::from(step) / 2.0).exp2());
        let top = tops.take_while(|&top| top < highest).find(|&top| energy_above(top) <= allowed);
        let settings = Settings {
            max_frequency_hz: top.or(settings.max_frequency_hz),
            max_rate_hz: Some(settings.max_rate_hz.unwrap_or(f64::MAX).min(EARLY_RATE_HZ)),
            ..settings.clone()
        };
        // The band that the user chose may leave no wavelet below the top.
        let Ok(plan) = Plan::new(&settings, target.plan.sample_rate()) else { return Ok(None) };
        let target = target.with_plan(&plan);
        Self::weighted(&target, &target.frames(block)?, conditioning).map(Some)
    }
}

/// The same plan without its second order.
pub(in crate::synthesis) fn first_order(plan: &Plan) -> Result<Plan> {
    Plan::new(&Settings { max_rate_hz: Some(0.0), ..plan.settings().clone() }, plan.sample_rate())
}
