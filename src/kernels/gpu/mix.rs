//! [`Mix`] on the GPU.

use super::program::Program;
use super::shader::Shader;
use super::step::{Repack, Slot, Step};
use crate::kernels::ops::{Group, Mix};
use std::ops::Range;

/// The samples and the filter positions of a workgroup in shaders/mix.wgsl.
const SEGMENT: usize = 128;
const POSITIONS: usize = 8;
/// The same in shaders/mix_adjoint.wgsl.
const ADJOINT_TILE: usize = 16;
/// These two bound a thread's loops. Drivers end a shader that runs long, and Mesa's software
/// one silently leaves a loop after 65,535 turns in all.
const MOST_FRAMES: usize = 256;
const MOST_TURNS: usize = 30_000;

/// Each segment's first sample, with frames that it feeds.
fn segments(group: &Group) -> impl Iterator<Item = (usize, Range<usize>)> {
    (0..group.length).step_by(SEGMENT).flat_map(|first| {
        let Range { start, end } =
            group.windows.frames_over(&(first..group.length.min(first + SEGMENT)));
        (start..end)
            .step_by(MOST_FRAMES)
            .map(move |from| (first, from..end.min(from + MOST_FRAMES)))
    })
}

/// The size of all segments' shares of their frames.
pub fn shares_length(mix: &Mix) -> usize {
    let frames = |group| segments(group).map(|(_, frames)| frames.len()).sum::<usize>();
    mix.groups.iter().map(|group| 2 * group.rows.len() * frames(group)).sum()
}

/// Attaches a group's rows and windows, and returns the fields of shaders/spins.wgsl.
fn describe(group: &Group, taps: usize, step: &mut Step) -> [usize; 7] {
    let rows =
        step.attach(group.rows.iter().flat_map(|row| [row.first, row.count, taps + 2 * row.taps]));
    let starts = step.attach(group.windows.starts.iter().copied());
    let weights = step.attach_numbers(&group.windows.weights);
    [
        group.input,
        group.length,
        usize::from(group.complex),
        rows,
        starts,
        group.windows.width,
        weights,
    ]
}

pub fn forward(mix: &Mix, program: &mut Program) {
    let mut shares = Step::new(Shader::Mix, &[Slot::Input, Slot::Ping]);
    let mut totals = Step::new(Shader::MixTotal, &[Slot::Ping, Slot::Output]);
    let (taps, mut used) = (shares.attach_numbers(mix.taps.as_flattened()), 0);
    for group in &mix.groups {
        let (common, rows) = (describe(group, taps, &mut shares), group.rows.len());
        let mut lists = vec![Vec::new(); mix.frames];
        for (first, frames) in segments(group) {
            let own = [rows, first, frames.start, frames.len(), used];
            shares.workgroups(rows.div_ceil(POSITIONS), &[&common[..], &own].concat());
            for (column, list) in lists[frames.clone()].iter_mut().enumerate() {
                list.extend([used + column, frames.len()]);
            }
            used += 2 * rows * frames.len();
        }
        let mut starts: Vec<usize> = lists.into_iter().map(|list| totals.attach(list)).collect();
        starts.push(totals.end());
        let starts = totals.attach(starts);
        totals.threads(
            2 * rows * mix.frames,
            &[group.output * mix.frames, 2 * rows, mix.frames, starts],
        );
    }
    program.reserve(Slot::Ping, used);
    program.push(shares);
    program.push(totals);
}

pub fn adjoint(mix: &Mix, program: &mut Program) {
    let unused = Repack::plain(0, [0, 0], mix.used_input(), 1, mix.input_length - mix.used_input());
    program.push(Repack::step([Slot::Gradient, Slot::Output], [Repack { available: 0, ..unused }]));
    for round in 0.. {
        let mut step = Step::new(Shader::MixAdjoint, &[Slot::Input, Slot::Gradient, Slot::Output]);
        let taps = step.attach_numbers(mix.taps.as_flattened());
        for group in &mix.groups {
            let count = rows_per_round(group);
            let (first, end) = (round * count, group.rows.len().min((round + 1) * count));
            if first < end || round == 0 {
                let own = [group.inputs, first, end, mix.frames, group.output * mix.frames];
                let fields = [&describe(group, taps, &mut step)[..], &own].concat();
                step.workgroups(group.length.div_ceil(ADJOINT_TILE), &fields);
            }
        }
        if step.workgroups == 0 {
            break;
        }
        program.push(step);
    }
}

/// How many filter positions one dispatch of the adjoint takes.
fn rows_per_round(group: &Group) -> usize {
    let windows = &group.windows;
    let overlap =
        windows.starts.iter().map(|&start| windows.frames_over(&(start..start + 1)).len());
    let turns = 3 * group.inputs.next_multiple_of(ADJOINT_TILE) + overlap.max().unwrap_or(0);
    ADJOINT_TILE * (MOST_TURNS / turns).max(1)
}
