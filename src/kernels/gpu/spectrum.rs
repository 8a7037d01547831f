//! [`Spectrum`] on the GPU.

use super::fft;
use super::program::Program;
use super::step::{Repack, Slot};
use crate::kernels::ops::{Row, Spectrum};
use rustfft::FftDirection;

fn transform(spectrum: &Spectrum, program: &mut Program, direction: FftDirection) -> Slot {
    let lengths: Vec<usize> = spectrum.rows.iter().map(|row| row.length).collect();
    fft::transform(program, &lengths, Slot::Ping, direction)
}

pub fn forward(spectrum: &Spectrum, program: &mut Program) {
    let widen = |row: &Row| Repack::plain(row.samples, [1, 0], 2 * row.samples, 2, row.length);
    program.push(Repack::step([Slot::Input, Slot::Ping], spectrum.rows.iter().map(widen)));
    let bins = transform(spectrum, program, FftDirection::Forward);
    let keep = |row: &Row| Repack {
        scale: 1.0 / row.length as f32,
        ..Repack::plain(2 * row.samples, [2, 1], row.spectrum, 2, row.bins)
    };
    program.push(Repack::step([bins, Slot::Output], spectrum.rows.iter().map(keep)));
}

pub fn adjoint(spectrum: &Spectrum, program: &mut Program) {
    let pad = |row: &Row| Repack {
        available: row.bins,
        scale: 1.0 / row.length as f32,
        ..Repack::plain(row.spectrum, [2, 1], 2 * row.samples, 2, row.length)
    };
    program.push(Repack::step([Slot::Gradient, Slot::Ping], spectrum.rows.iter().map(pad)));
    let samples = transform(spectrum, program, FftDirection::Inverse);
    let real = |row: &Row| Repack::plain(2 * row.samples, [2, 0], row.samples, 1, row.length);
    program.push(Repack::step([samples, Slot::Output], spectrum.rows.iter().map(real)));
}
