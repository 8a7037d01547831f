//! [`Pyramid`] on the CPU, band by band.

use super::lanes::dispatch;
use super::levels::{Double, Halve, Level};
use super::split;
use super::stage::{self, Pass};
use crate::kernels::ops::pyramid::{Base, Pyramid};
use bytemuck::fill_zeroes;
use rayon::prelude::*;

impl Base {
    fn count(&self) -> usize {
        (self.span.end - self.span.start) as usize
    }

    /// The band, and each halving of it that a stage needs.
    fn levels<'a>(&self, input: &'a [f32]) -> Vec<Level<'a>> {
        let (stored, first) = (&input[self.signal.offset..], self.span.start);
        let parts = || self.signal.parts(first, self.count());
        let values = match parts().next() {
            Some((_, part)) if part.len() == self.count() => stored[part].into(),
            _ => {
                let mut unrolled = vec![0.0; self.count()];
                for (at, part) in parts() {
                    unrolled[at..at + part.len()].copy_from_slice(&stored[part]);
                }
                unrolled.into()
            }
        };
        let mut levels = vec![Level { first, values }];
        let deepest = self.stages.iter().map(|(stage, _)| stage.level - self.level).max();
        for depth in 0..deepest.unwrap_or(0) as usize {
            let mut coarse = levels[depth].next();
            dispatch(Halve { fine: &levels[depth], coarse: &mut coarse });
            levels.push(coarse);
        }
        levels
    }
}

/// The output, or with a `tangent` of the input the output's tangent.
pub fn forward(pyramid: &Pyramid, input: &[f32], tangent: Option<&[f32]>, output: &mut [f32]) {
    let run = |band: &Base| {
        let (levels, changes) = (band.levels(input), tangent.map(|each| band.levels(each)));
        let mut rows = vec![0.0; band.stages.len() * pyramid.frames];
        for ((stage, _), frames) in band.stages.iter().zip(rows.chunks_mut(pyramid.frames)) {
            let depth = (stage.level - band.level) as usize;
            let pass = match &changes {
                None => Pass::Forward { frames },
                Some(changes) => Pass::Tangent { changes: &changes[depth], frames },
            };
            stage::run(stage, &levels[depth], pass);
        }
        rows
    };
    let found: Vec<_> = pyramid.bands.par_iter().with_max_len(4).map(run).collect();
    fill_zeroes(output);
    for (band, rows) in pyramid.bands.iter().zip(found) {
        for ((_, row), frames) in band.stages.iter().zip(rows.chunks(pyramid.frames)) {
            output[row * pyramid.frames..][..pyramid.frames].copy_from_slice(frames);
        }
    }
}

pub fn adjoint(pyramid: &Pyramid, input: &[f32], gradient: &[f32], output: &mut [f32]) {
    let outputs = split(output, pyramid.bands.iter().map(|band| band.signal.count));
    pyramid.bands.par_iter().zip(outputs).with_max_len(4).for_each(|(band, output)| {
        let levels = band.levels(input);
        let mut shares: Vec<_> =
            levels.iter().map(|level| Level::zeros(level.first, level.values.len())).collect();
        for (stage, row) in &band.stages {
            let depth = (stage.level - band.level) as usize;
            let pulls = &gradient[row * pyramid.frames..][..pyramid.frames];
            stage::run(stage, &levels[depth], Pass::Adjoint { pulls, shares: &mut shares[depth] });
        }
        let total = shares.into_iter().rev().reduce(|coarse, mut fine| {
            dispatch(Double { coarse: &coarse, fine: &mut fine });
            fine
        });
        let total = total.map(|level| level.values).unwrap_or_default();
        if band.signal.first as i64 == band.span.start && output.len() == total.len() {
            return output.copy_from_slice(&total);
        }
        fill_zeroes(output);
        for (at, part) in band.signal.parts(band.span.start, band.count()) {
            output[part].iter_mut().zip(&total[at..]).for_each(|(sum, share)| *sum += share);
        }
    });
}
