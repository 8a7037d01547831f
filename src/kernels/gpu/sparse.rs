//! Products with sparse matrices on the GPU, of which [`Combine`] is one.

use super::program::Program;
use super::shader::Shader;
use super::step::{Cost, Slot, Step, word};
use crate::kernels::ops::{Combine, Sparse};
use std::ops::Range;

/// A dense matrix in a buffer.
#[derive(Clone, Copy)]
pub struct Dense {
    pub start: usize,
    /// From one row to the next, and along a row.
    pub steps: [usize; 2],
}

/// Adds `to = matrix × from` to a step of shaders/sparse.wgsl. `to` has `rows` rows of `width`
/// numbers, and those past the matrix's last are 0.
pub fn multiply(
    step: &mut Step,
    matrix: &Sparse,
    [from, to]: [Dense; 2],
    [rows, width]: [usize; 2],
) {
    let entries =
        matrix.entries.iter().flat_map(|&(column, weight)| [column as usize, word(weight)]);
    let entries = step.attach(entries);
    let start = |row: usize| entries + 2 * matrix.starts[row.min(matrix.rows())] as usize;
    let starts = step.attach((0..=rows).map(start));
    let columns = matrix.entries.iter().map(|entry| entry.0 as usize + 1).max().unwrap_or(0);
    let cost = Cost {
        threads: rows * width,
        operations: 16 * matrix.entries.len() * width,
        moved: (rows + columns.min(matrix.entries.len())) * width,
    };
    let sides = [from, to].map(|Dense { start, steps }| [start, steps[0], steps[1]]);
    step.push(cost, &[sides.as_flattened(), &[width, starts]].concat());
}

/// Adds the clearing of these numbers to such a step.
pub fn clear(step: &mut Step, numbers: Range<usize>) {
    let side = Dense { start: numbers.start, steps: [0, 1] };
    multiply(step, &Sparse::default(), [side; 2], [1, numbers.len()]);
}

pub fn combine(combine: &Combine, from: Slot, program: &mut Program) {
    let Combine { matrix, width, input, output } = combine;
    let mut step = Step::new(Shader::Sparse, &[from, Slot::Output]);
    let sides = [input, output].map(|side| Dense { start: side.offset, steps: [*width, 1] });
    clear(&mut step, 0..output.offset);
    multiply(&mut step, matrix, sides, [matrix.rows(), *width]);
    clear(&mut step, output.offset + matrix.rows() * width..output.length);
    program.push(step);
}
