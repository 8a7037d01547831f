//! Text, segmentation and seriation.

#[path = "../common/mod.rs"]
mod common;
mod describe;
mod material;
mod segment;
mod segmenter;
mod seriate;
mod seriation;

use tempfile::TempDir;

/// A new folder that holds `in.wav`.
fn folder_with(channels: &[&[f32]]) -> TempDir {
    let folder = TempDir::new().unwrap();
    common::write_wav(folder.path().join("in.wav"), channels, material::RATE);
    folder
}

/// Runs the binary with arguments that spaces separate.
fn run(folder: &TempDir, arguments: &str) -> common::Run {
    common::timbrel(folder, arguments.split(' '))
}

/// Lines of tab-separated fields.
fn fields(text: &str) -> Vec<Vec<&str>> {
    text.lines().map(|line| line.split('\t').collect()).collect()
}

/// Three seconds each of a low tone, noise and a high tremolo.
fn three_textures() -> Vec<f32> {
    use material::{noise, tremolo};
    [tremolo(220.0, 0.0, 0.0, 3.0), noise(3.0, 1), tremolo(1760.0, 8.0, 0.9, 3.0)].concat()
}

#[track_caller]
fn assert_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    let near = actual.iter().zip(expected).all(|(one, other)| (one - other).abs() <= tolerance);
    assert!(near && actual.len() == expected.len(), "{actual:?} is not near {expected:?}");
}
