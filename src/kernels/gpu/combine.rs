//! [`Combine`] on the GPU.

use super::program::Program;
use super::shader::Shader;
use super::step::{Slot, Step, word};
use crate::kernels::ops::Combine;

pub fn apply(combine: &Combine, from: Slot, program: &mut Program) {
    let Combine { matrix, width, input, output } = combine;
    let mut step = Step::new(Shader::Combine, &[from, Slot::Output]);
    let starts = step.attach(matrix.starts.iter().map(|&start| start as usize));
    let entries = step.attach(
        matrix.entries.iter().flat_map(|&(column, weight)| [column as usize, word(weight)]),
    );
    step.threads(
        output.length,
        &[input.offset, output.offset, output.length, *width, matrix.rows(), starts, entries],
    );
    program.push(step);
}
