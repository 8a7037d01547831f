//! The contour of a whole recording, block by block, and a network's view of it.

use super::blocks::{Block, Blocks};
use super::contour::{self, Contour, Point};
use super::features::{QUIETEST_POWER, too_large};
use super::network::{STEP, Trunk};
use crate::Result;
use crate::kernels::dot;

pub struct Listener<'a> {
    trunk: Option<&'a Trunk>,
    blocks: Blocks,
    /// One for each frame so far.
    pub points: Vec<Point>,
}

impl<'a> Listener<'a> {
    pub fn new(trunk: Option<&'a Trunk>) -> Self {
        let margin = contour::REACH / STEP + trunk.map_or(0, Trunk::reach);
        Self { trunk, blocks: Blocks::new(STEP * contour::HOP, margin), points: Vec::new() }
    }

    /// Takes samples, or `None` at the end. If there is a trunk, `take` gets each step's view in
    /// turn, or `None` for silence.
    pub fn feed(
        &mut self,
        samples: Option<&[f32]>,
        mut take: impl FnMut(Option<&[f32]>),
    ) -> Result<()> {
        self.blocks.feed(samples, |Block { signal, wanted, .. }| {
            let contour = Contour::of(signal);
            if !contour.cues.iter().all(|cue| cue.is_finite()) {
                return Err(too_large());
            }
            let points = &contour.points[STEP * wanted.start..];
            self.points.extend(points.iter().take(STEP * wanted.len()));
            let Some(trunk) = self.trunk else { return Ok(()) };
            for (view, point) in
                trunk.views(&contour, wanted).rows().zip(points.iter().step_by(STEP))
            {
                let power = dot(&point.bands[0], &point.bands[0]) / 2.0;
                take((power > QUIETEST_POWER).then_some(view));
            }
            Ok(())
        })
    }
}
