//! Moving coefficients along one of their axes, and scaling them path by path.

use crate::synthesis::vector::{Between, scale};
use crate::{Coefficients, ScatteringPath};
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axis {
    Frequency,
    Rate,
}

/// Something to tell paths apart by, with 0 and −0 alike.
pub(super) fn identity(path: &ScatteringPath) -> (u8, [u64; 4]) {
    let fields = [path.frequency_hz, path.rate_hz, path.scale_cpo, path.octave_scale_cpo];
    (path.order, fields.map(|field| (field + 0.0).to_bits()))
}

impl Axis {
    /// A path's position on the axis, and what it shares with the others of its line.
    fn split(self, mut path: ScatteringPath) -> (f64, ScatteringPath) {
        let field = match self {
            Self::Frequency => &mut path.frequency_hz,
            Self::Rate => &mut path.rate_hz,
        };
        (std::mem::replace(field, 0.0), path)
    }
}

/// Gives each path the energy found at `origin(position)`, interpolated in the logarithm.
///
/// Paths to which the axis does not apply stay. Beyond a line's ends the energy fades out over
/// one step, except that the lowest rate stands for all those below it.
pub(super) fn remap(
    source: &Coefficients,
    axis: Axis,
    origin: impl Fn(f64) -> f64,
) -> Coefficients {
    let mut lines: HashMap<_, Vec<(f64, usize)>> = HashMap::new();
    for (index, path) in source.paths().iter().enumerate() {
        let (position, line) = axis.split(*path);
        if position > 0.0 {
            lines.entry(identity(&line)).or_default().push((position, index));
        }
    }
    let (mut moved, frames) = (source.clone(), source.frames());
    for mut line in lines.into_values() {
        line.sort_by(|a, b| a.0.total_cmp(&b.0));
        let grid: Vec<f64> = line.iter().map(|(position, _)| position.log2()).collect();
        for &(position, index) in &line {
            let wanted = origin(position).log2();
            let (place, share) = (Between::locate(&grid, wanted), coverage(&grid, wanted, axis));
            for (frame, value) in
                moved.values_mut()[index * frames..][..frames].iter_mut().enumerate()
            {
                *value = (share * place.mix(|at| source.row(line[at].1)[frame].powi(2))).sqrt();
            }
        }
    }
    moved
}

fn coverage(grid: &[f64], position: f64, axis: Axis) -> f32 {
    let (lowest, highest) = (grid[0], grid[grid.len() - 1]);
    let step = if grid.len() > 1 { (highest - lowest) / (grid.len() - 1) as f64 } else { 1.0 };
    let below = if axis == Axis::Frequency { lowest - position } else { 0.0 };
    (1.0 - below.max(position - highest) / step).clamp(0.0, 1.0) as f32
}

pub(super) fn amplify(
    mut source: Coefficients,
    gain: impl Fn(&ScatteringPath) -> f64,
) -> Coefficients {
    let gains: Vec<f64> = source.paths().iter().map(gain).collect();
    let frames = source.frames().max(1);
    source.values_mut().chunks_mut(frames).zip(gains).for_each(|(row, gain)| scale(row, gain));
    source
}

/// How far a rate is heard as roughness or pitch (1) and not as movement (0).
pub(super) fn fastness(rate_hz: f64) -> f64 {
    const MOVEMENT_HZ: f64 = 16.0;
    const PITCH_HZ: f64 = 64.0;
    ((rate_hz / MOVEMENT_HZ).ln() / (PITCH_HZ / MOVEMENT_HZ).ln()).clamp(0.0, 1.0)
}
