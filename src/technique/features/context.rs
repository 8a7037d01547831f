//! The five-frame context.

use crate::technique::svm::Matrix;

/// The frames to either side that are taken in.
pub const REACH: usize = 2;

/// Appends each column's mean over the five frames around `frame`, then its standard deviation,
/// then its mean first difference. A frame spans `rows_per_frame` rows of `series`, whose first
/// and last rows go on for ever.
pub fn describe(series: &Matrix, rows_per_frame: f64, frame: usize, out: &mut Vec<f32>) {
    let rows_of = |first: f64, last: f64| -> Vec<&[f32]> {
        let edge = |frames: f64| ((frame as f64 + frames) * rows_per_frame).ceil() as isize;
        let row = |index: isize| series.row((index.max(0) as usize).min(series.rows().len() - 1));
        (edge(first - 0.5)..edge(last + 0.5).max(edge(first - 0.5) + 1)).map(row).collect()
    };
    let reach = REACH as f64;
    let (all, first, last) =
        (rows_of(-reach, reach), rows_of(-reach, -reach), rows_of(reach, reach));
    let mean = |rows: &[&[f32]], column: usize| {
        rows.iter().map(|row| row[column]).sum::<f32>() / rows.len() as f32
    };
    let deviation = |column: usize| {
        let centre = mean(&all, column);
        (all.iter().map(|row| (row[column] - centre).powi(2)).sum::<f32>() / all.len() as f32)
            .sqrt()
    };
    let difference = |column| (mean(&last, column) - mean(&first, column)) / (2 * REACH) as f32;
    out.extend((0..series.width).map(|column| mean(&all, column)));
    out.extend((0..series.width).map(deviation));
    out.extend((0..series.width).map(difference));
}
