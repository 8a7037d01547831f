//! [`Combine`] on the CPU.

use crate::kernels::ops::Combine;
use rayon::prelude::*;

pub fn forward(combine: &Combine, input: &[f32], output: &mut [f32]) {
    let (matrix, width) = (&combine.matrix, combine.width);
    let input = &input[combine.input.offset..];
    output.fill(0.0);
    let rows = output[combine.output.offset..][..matrix.rows() * width].par_chunks_mut(width);
    rows.enumerate().with_min_len(1 + 2048 / width).for_each(|(row, output)| {
        for &(column, weight) in matrix.row(row) {
            let input = &input[column as usize * width..][..width];
            output.iter_mut().zip(input).for_each(|(sum, value)| *sum += weight * value);
        }
    });
}
