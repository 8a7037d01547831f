//! Targets of any length, where there is no recording to make a montage of.

use super::blocks::Block;
use super::{Source, Target};
use crate::synthesis::Options;
use crate::synthesis::splicing::walk::Course;
use crate::synthesis::start::envelope::Envelope;
use crate::synthesis::start::{Colour, white_noise};
use crate::synthesis::vector::dot;
use crate::{Coefficients, Padding, Plan, Result};
use std::borrow::Cow;

impl Target<'_> {
    /// A mean over time includes the recording's two ends, whose steps against the silence of its
    /// `own` plan would come back as a throb. This takes away what they add to a noise of the same
    /// spectrum. Other targets stay as they are.
    pub fn without_ends(self, own: &Plan, options: &Options) -> Result<Self> {
        let Source::Table(views) = &self.source else { return Ok(self) };
        let margin = (own.reach() / 2).div_ceil(own.hop()).max(1);
        let frames = own.frame_times(self.length).len();
        if views[0].frames() > 1 || own.settings().padding != Padding::Zero || frames < 3 * margin {
            return Ok(self);
        }
        // Short enough for one block.
        let probe =
            Target { length: self.length.min(10 * margin * own.hop()), ..self.with_plan(own) };
        let block = &probe.blocks()[0];
        let colour = Colour::steady(own, &probe.frames(block)?)?;
        let noise = colour.paint(&white_noise(&probe, block, options), &probe, None)?;
        let mut views = views.clone();
        for (view, found) in views.iter_mut().zip(self.views.scatter(&noise, own, self.device)?) {
            for (mean, (_, row)) in view.values_mut().iter_mut().zip(found.rows()) {
                let inner = &row[margin..row.len() - margin];
                let steady = inner.iter().sum::<f32>() / inner.len() as f32;
                let excess = (row.iter().sum::<f32>() - steady * row.len() as f32) / frames as f32;
                let unscaled = |level: f32| (f64::from(level) / self.gain) as f32;
                *mean = (*mean - unscaled(excess)).max((*mean).min(unscaled(steady)));
            }
        }
        Ok(Self { source: Source::Table(views), ..self })
    }

    /// A walk through a table's frames, or with too few of them a steady target.
    pub fn into_walk(self, length: usize, seed: u64) -> Result<Self> {
        let Source::Table(views) = &self.source else { return self.into_steady(length) };
        let Envelope { levels, frames, .. } = Envelope::of(views);
        let column =
            |at: usize| levels.iter().flatten().skip(at).step_by(frames).copied().collect();
        let frame_s = self.plan.hop() as f64 / f64::from(self.plan.sample_rate());
        let course = Course { levels: (0..frames).map(column).collect(), frame_s };
        // The frames within a window of either end have heard the padding.
        let margin = (self.plan.settings().window_s / frame_s).round() as usize;
        let total = length.div_ceil(self.plan.hop());
        match course.walk(total, margin, self.is_looped(), seed) {
            Some(runs) => {
                let mut walked: Vec<usize> = runs.iter().cloned().flatten().collect();
                if self.is_looped() {
                    walked.rotate_left(course.calmest(&runs[0]));
                }
                Ok(Self { source: Source::Walk(views.clone(), walked), length, ..self })
            }
            None => self.into_steady(length),
        }
    }

    /// A target that holds only each path's root mean square over time.
    pub fn into_steady(self, length: usize) -> Result<Self> {
        let mut sums = vec![vec![0.0_f64; self.plan.paths().len()]; self.views.count()];
        let mut frames = 0;
        for block in self.blocks() {
            for (sums, view) in sums.iter_mut().zip(self.frames(&block)?) {
                for (sum, (_, row)) in sums.iter_mut().zip(view.rows()) {
                    *sum += dot(&row[block.owned.clone()], &row[block.owned.clone()]);
                }
            }
            frames += block.owned.len();
        }
        // A table is kept at the source's own level.
        let level = |sum: f64| ((sum / frames as f64).sqrt() / self.gain) as f32;
        let average = |sums: Vec<f64>| {
            Coefficients::new(sums.into_iter().map(level).collect(), self.plan.paths(), vec![0.0])
        };
        let source = Source::Table(sums.into_iter().map(average).collect::<Result<_>>()?);
        Ok(Self { source, length, ..self })
    }

    /// What is compared with the target. For a steady one, that is each path's root mean square
    /// over the block: held in every frame, the slowest wavelets would turn into a beat.
    pub fn heard<'b>(&self, found: &'b Coefficients, block: &Block) -> Cow<'b, Coefficients> {
        if !matches!(&self.source, Source::Table(views) if views[0].frames() == 1) {
            return Cow::Borrowed(found);
        }
        let mut pooled = found.clone();
        for row in pooled.values_mut().chunks_mut(found.frames()) {
            let matched = &row[block.matched.clone()];
            let level = (dot(matched, matched) / matched.len() as f64).sqrt();
            row.fill(level as f32);
        }
        Cow::Owned(pooled)
    }
}
