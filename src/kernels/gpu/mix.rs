//! [`Mix`] on the GPU.

use super::program::Program;
use super::shader::Shader;
use super::sparse::{self, Dense};
use super::step::{Cost, Slot, Step};
use crate::kernels::ops::{Group, Mix, MixRow};
use std::ops::Range;

/// The filter positions of a tile in shaders/spins.wgsl.
const POSITIONS: usize = 4;
/// The blocks of a workgroup in shaders/mix.wgsl.
const BLOCKS: usize = 4;
/// The samples of a workgroup in shaders/mix_adjoint.wgsl, and the blocks that it takes at a time.
const ADJOINT_TILE: [usize; 2] = [32, 8];
/// This bounds a thread's loops. Drivers end a shader that runs long, and Mesa's software one
/// silently leaves a loop after 65,535 turns in all.
const MOST_TURNS: usize = 30_000;

/// Neighbouring positions of one filter, which share their loads.
struct Block<'a> {
    first_position: usize,
    rows: &'a [MixRow],
    inputs: Range<usize>,
}

fn blocks(group: &Group) -> Vec<Block<'_>> {
    let (filters, mut blocks) = (group.rows.chunk_by(|a, b| a.middle == b.middle), Vec::new());
    let mut first_position = 0;
    for rows in filters.flat_map(|filter| filter.chunks(POSITIONS)) {
        let start = rows.iter().map(|row| row.first).min().unwrap_or(0);
        let end = rows.iter().map(|row| row.first + row.count).max().unwrap_or(0);
        blocks.push(Block { first_position, rows, inputs: start..end });
        first_position += rows.len();
    }
    blocks
}

/// The arithmetic of filtering a group with these blocks.
fn operations(group: &Group, blocks: &[Block]) -> usize {
    let turns: usize = blocks.iter().map(|block| block.inputs.len() + 8).sum();
    8 * POSITIONS * turns * group.length
}

/// The sums of a group's terms: one for each output row.
fn sums_length(group: &Group) -> usize {
    group.windows.terms.len() * 2 * group.rows.len()
}

/// The numbers in its working buffer.
pub fn working_length(mix: &Mix) -> usize {
    mix.groups.iter().map(sums_length).sum()
}

/// Each group, and where its sums start.
fn groups(mix: &Mix) -> impl Iterator<Item = (&Group, usize)> {
    let place = |used: &mut usize, group| std::mem::replace(used, *used + sums_length(group));
    mix.groups.iter().scan(0, move |used, group| Some((group, place(used, group))))
}

/// Attaches a group's blocks and windows, and returns the fields of shaders/spins.wgsl.
fn describe(
    mix: &Mix,
    (group, sums): (&Group, usize),
    blocks: &[Block],
    step: &mut Step,
) -> Vec<usize> {
    let described = step.end();
    for Block { first_position, rows, inputs } in blocks {
        let start = step.taps.len();
        step.attach([inputs.start, inputs.len(), start, *first_position, rows.len()]);
        step.taps.resize(start + 2 * inputs.len(), [0.0; POSITIONS]);
        for (position, row) in rows.iter().enumerate() {
            let places = step.taps[start + 2 * (row.first - inputs.start)..].chunks_mut(2);
            for (place, tap) in places.zip(mix.taps_of(row)) {
                (place[0][position], place[1][position]) = (tap[0], tap[1]);
            }
        }
    }
    // The buffer is bound even where no group has a position.
    step.taps.push([0.0; POSITIONS]);
    let windows = &group.windows;
    let segments = step.attach((0..=windows.segments()).map(|end| windows.terms_of(0..end).end));
    let weights = step.attach_numbers(&windows.weights);
    let terms = step.attach(
        windows.terms.iter().flat_map(|term| [term.start, term.count, weights + term.weights]),
    );
    let input = [group.input, group.inputs, group.length, group.complex.into()];
    [&input[..], &[described, blocks.len(), segments, terms, sums, 2 * group.rows.len()]].concat()
}

/// A group's sums, with a row for each term, and its output, with a row for each frame.
fn sides(mix: &Mix, (group, sums): (&Group, usize)) -> [Dense; 2] {
    [
        Dense { start: sums, steps: [2 * group.rows.len(), 1] },
        Dense { start: group.output * mix.frames, steps: [1, mix.frames] },
    ]
}

/// The output, or its `tangent`.
pub fn forward(mix: &Mix, tangent: bool, program: &mut Program) {
    let (mut terms, passes) = match tangent {
        false => (Step::new(Shader::Mix, &[Slot::Input, Slot::Samples]), 1),
        true => (Step::new(Shader::MixSlope, &[Slot::Input, Slot::Samples, Slot::Derivative]), 2),
    };
    let mut frames = Step::new(Shader::Sparse, &[Slot::Samples, Slot::Output]);
    for placed @ (group, _) in groups(mix) {
        let blocks = blocks(group);
        let cost = Cost {
            threads: terms.shader.threads()
                * group.windows.segments()
                * blocks.len().div_ceil(BLOCKS),
            operations: passes * operations(group, &blocks),
            moved: passes * 2 * group.inputs * group.length + sums_length(group),
        };
        let fields = describe(mix, placed, &blocks, &mut terms);
        terms.push(cost, &fields);
        let size = [mix.frames, 2 * group.rows.len()];
        sparse::multiply(&mut frames, group.windows.frames.transposed(), sides(mix, placed), size);
    }
    program.reserve(Slot::Samples, working_length(mix));
    program.push(terms);
    program.push(frames);
}

pub fn adjoint(mix: &Mix, program: &mut Program) {
    let mut unused = Step::new(Shader::Sparse, &[Slot::Derivative, Slot::Output]);
    sparse::clear(&mut unused, mix.used_input()..mix.input_length);
    let mut terms = Step::new(Shader::Sparse, &[Slot::Derivative, Slot::Samples]);
    let mut rounds = Vec::new();
    for placed @ (group, _) in groups(mix) {
        let ([sums, frames], blocks) = (sides(mix, placed), blocks(group));
        let size = [group.windows.terms.len(), 2 * group.rows.len()];
        sparse::multiply(&mut terms, &group.windows.frames, [frames, sums], size);
        // A group with no blocks still gets its zeros.
        let parts =
            blocks.chunks(blocks_per_round(group)).chain(blocks.is_empty().then_some(&[][..]));
        for (round, part) in parts.enumerate() {
            if round == rounds.len() {
                rounds.push(Step::new(
                    Shader::MixAdjoint,
                    &[Slot::Input, Slot::Samples, Slot::Output],
                ));
            }
            let step = &mut rounds[round];
            let cost = Cost {
                threads: step.shader.threads() * group.length.div_ceil(ADJOINT_TILE[0]),
                operations: 3 * operations(group, part),
                // The input is read, and its gradient written and read again.
                moved: 6 * group.inputs * group.length
                    + sums_length(group) * part.len() / blocks.len().max(1),
            };
            let fields = [describe(mix, placed, part, step), vec![(round > 0).into()]].concat();
            step.push(cost, &fields);
        }
    }
    program.reserve(Slot::Samples, working_length(mix));
    [unused, terms].into_iter().chain(rounds).for_each(|step| program.push(step));
}

/// How many blocks one dispatch of the adjoint takes.
fn blocks_per_round(group: &Group) -> usize {
    let terms = (0..group.windows.segments()).map(|at| group.windows.terms_of(at..at + 1).len());
    let turns = 2 * group.inputs + terms.max().unwrap_or(0) + 40;
    ADJOINT_TILE[1] * (MOST_TURNS / turns).max(1)
}

/// The multiply-adds of the forward shader for each load from global memory. Those on the zeros
/// that fill a tile are left out.
#[cfg(test)]
pub fn products_per_load(mix: &Mix) -> f64 {
    let (mut products, mut loads) = (0, 0);
    for group in &mix.groups {
        let weights: usize = group.windows.terms.iter().map(|term| term.count).sum();
        for block in blocks(group) {
            let taps: usize = block.rows.iter().map(|row| row.count).sum();
            products += 4 * taps * group.length + 2 * block.rows.len() * weights;
            loads += 10 * block.inputs.len() * 32 * group.windows.segments() + 2 * weights;
        }
    }
    products as f64 / loads as f64
}
