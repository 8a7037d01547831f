//! [`Spectrum`] on the GPU.

use super::fft::{self, Chunks};
use super::program::Program;
use super::shader::Shader;
use super::step::{Cost, Slot, Step};
use crate::kernels::ops::thinning::{self, WIDTH};
use crate::kernels::ops::{Row, Signal, Spectrum};

/// The kept samples of all of a row's chunks.
fn samples(row: &Row) -> usize {
    row.chunks * row.length
}

/// The complex points of a row's FFT: half of its samples, where a workgroup holds them.
fn points(row: &Row) -> usize {
    let halves = row.length.is_multiple_of(2) && row.length <= 2 * fft::MOST_POINTS;
    if halves { row.length / 2 } else { row.length }
}

/// The numbers in its largest working buffer.
pub fn working_length(spectrum: &Spectrum) -> usize {
    let passes = spectrum.rows.iter().map(|row| fft::working_length(points(row), row.chunks));
    passes.sum::<usize>().max(spectrum.rows.iter().map(samples).sum())
}

/// Each row as shaders/row.wgsl reads it. Those that are `kept` get room for their samples.
fn describe(spectrum: &Spectrum, kept: fn(&Row) -> bool, program: &mut Program) -> Vec<Vec<usize>> {
    let mut used = 0;
    let describe = |row: &Row| {
        let Signal { offset, first, count, period } = spectrum.signals[row.signal];
        let (origin, place) = (row.origin(0, 0).rem_euclid(period as i64) as usize, used);
        let Row { hop, chunks, thinning, length, spectrum, bins, .. } = *row;
        used += if kept(row) { samples(row) } else { 0 };
        vec![
            offset, first, count, period, origin, hop, chunks, thinning, length, spectrum, bins,
            place,
        ]
    };
    let descriptions = spectrum.rows.iter().map(describe).collect();
    program.reserve(Slot::Samples, used);
    descriptions
}

fn step_with_taps(shader: Shader, slots: [Slot; 2]) -> Step {
    let mut step = Step::new(shader, &slots);
    for power in 0..=thinning::MOST.ilog2() {
        step.attach_numbers(thinning::taps(1 << power));
    }
    step
}

pub fn forward(spectrum: &Spectrum, program: &mut Program) {
    let descriptions = describe(spectrum, |row| row.thinning > 1, program);
    let mut thin = step_with_taps(Shader::Thin, [Slot::Samples, Slot::Input]);
    let mut rows = Vec::new();
    for (row, description) in spectrum.rows.iter().zip(descriptions) {
        let spanned = samples(row) * row.thinning;
        let mut loaded = spanned.min(row.chunks * spectrum.signals[row.signal].count);
        if row.thinning > 1 {
            let (threads, moved) = (spanned / 8, loaded + samples(row));
            let fields = [thin.attach(description.iter().copied()), row.length / 8, row.thinning];
            thin.align(row.thinning);
            thin.push(Cost { threads, operations: 4 * WIDTH * spanned, moved }, &fields);
            loaded = samples(row);
        }
        let moved = [loaded, row.size()];
        rows.push(Chunks { points: points(row), count: row.chunks, description, moved });
    }
    program.push(thin);
    let slots = [Slot::Input, Slot::Samples, Slot::Output];
    fft::transform(program, (Shader::Spectrum, &slots), &[], &rows);
}

pub fn adjoint(spectrum: &Spectrum, program: &mut Program) {
    let descriptions = describe(spectrum, |_| true, program);
    let mut overlap = step_with_taps(Shader::Overlap, [Slot::Samples, Slot::Output]);
    for (index, signal) in spectrum.signals.iter().enumerate() {
        let (rows, threads) = (spectrum.rows_of(index), signal.count);
        let cost = Cost {
            threads,
            operations: 16 * WIDTH * threads * rows.len(),
            moved: threads + spectrum.rows[rows.clone()].iter().map(samples).sum::<usize>(),
        };
        let start = overlap.attach(descriptions[rows].concat());
        overlap.push(cost, &[signal.offset, start, overlap.end()]);
    }
    let chunks = |(row, description): (&Row, _)| {
        let moved = [row.size(), samples(row)];
        Chunks { points: points(row), count: row.chunks, description, moved }
    };
    let rows: Vec<_> = spectrum.rows.iter().zip(descriptions).map(chunks).collect();
    let slots = [Slot::Derivative, Slot::Samples];
    fft::transform(program, (Shader::SpectrumAdjoint, &slots), &[], &rows);
    program.push(overlap);
}
