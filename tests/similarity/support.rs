//! Small synthetic libraries.

use crate::common::{self, Run};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::Value;
use std::f32::consts::TAU;
use std::path::Path;
use tempfile::TempDir;
use timbrel::Settings;
use timbrel::similarity::{FeatureKind, Features, Library, Matrix};

pub const RATE: u32 = 8_000;
/// A transform that takes a millisecond or two for a note.
pub const QUICK: &str = "--analysis-rate 8000 --window 125ms --frequencies-per-octave 4 \
                         --min-frequency 150 --transposition 1oct";
pub const TECHNIQUES: [&str; 3] = ["pluck", "steady", "tremolo"];

/// A third of a second of a harmonic tone, with no partial above 1.8 kHz.
pub fn note(technique: &str, step: usize, rate: u32) -> Vec<f32> {
    let pitch_hz = 220.0 * (step as f32 / 12.0).exp2();
    let sample = |index: u32| {
        let time = index as f32 / rate as f32;
        let partials = (1..=4).map(|n| (TAU * pitch_hz * n as f32 * time).sin() / n as f32);
        let envelope = match technique {
            "pluck" => (-14.0 * time).exp(),
            "tremolo" => 0.6 + 0.4 * (TAU * 24.0 * time).cos(),
            _ => 1.0,
        };
        0.3 * envelope * (100.0 * time.min(1.0 / 3.0 - time)).min(1.0) * partials.sum::<f32>()
    };
    (0..rate / 3).map(sample).collect()
}

pub fn write_note(path: impl AsRef<Path>, technique: &str, step: usize) {
    common::write_wav(path, &[note(technique, step, RATE)], RATE);
}

/// `notes/TECHNIQUE/STEP.wav` at this many pitches, and `labels.csv` beside `notes`.
pub fn recordings(pitches: usize) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut table = String::from("file,label,register,split\n");
    for technique in TECHNIQUES {
        for step in 0..pitches {
            write_note(
                folder.path().join(format!("notes/{technique}/{step}.wav")),
                technique,
                step,
            );
            let register = if step < pitches / 2 { "low" } else { "high" };
            let side = if step % 3 == 1 { "test" } else { "train" };
            table += &format!("{technique}/{step}.wav,{technique},{register},{side}\n");
        }
    }
    std::fs::write(folder.path().join("labels.csv"), table).unwrap();
    folder
}

/// The same, indexed as `lib`.
pub fn indexed(pitches: usize) -> TempDir {
    let folder = recordings(pitches);
    run(&folder, &format!("index notes -o lib {QUICK}")).succeeds();
    folder
}

/// Runs a command line, on the CPU.
pub fn run(folder: impl AsRef<Path>, line: &str) -> Run {
    let device = if line.starts_with("consensus") { "" } else { "--device cpu" };
    common::timbrel(folder, line.split_whitespace().chain(device.split_whitespace()))
}

pub fn json(folder: impl AsRef<Path>, line: &str) -> Value {
    serde_json::from_str(&run(folder, &format!("{line} --json")).succeeds().stdout).unwrap()
}

pub fn random(rows: usize, columns: usize, seed: u64) -> Matrix {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let values = (0..rows * columns).map(|_| random.random_range(-1.0..1.0));
    Matrix::new(values.collect(), rows, columns).unwrap()
}

/// Points of 40 features, point n in cluster n mod 4. The cluster shows only in the differences
/// between pairs of features, under noise that the two share.
pub fn hidden_clusters(count: usize, seed: u64) -> (Matrix, Vec<usize>) {
    let (loud, faint) = (random(count, 20, seed), random(count, 40, seed + 1));
    let value = |at: usize| {
        let (point, feature) = (at / 40, at % 40);
        let mark = f32::from(feature == 2 * (point % 4));
        5.0 * loud.row(point)[feature / 2] + 0.2 * faint.row(point)[feature] + mark
    };
    let points = Matrix::new((0..count * 40).map(value).collect(), count, 40).unwrap();
    (points, (0..count).map(|point| point % 4).collect())
}

/// A library `lib` of given vectors, which pass for MFCCs: 40 values, or 860 with products.
pub fn library_of<S: ToString>(folder: &Path, files: &[S], vectors: &Matrix) -> Library {
    let kind = if vectors.columns() == 40 { FeatureKind::Mfcc } else { FeatureKind::MfccGram };
    let files = Vec::from_iter(files.iter().map(S::to_string));
    let features = Features::new(kind, Settings::default());
    Library::create(&folder.join("lib"), &features, folder, &files, vectors).unwrap()
}

/// `0000.wav`, `0001.wav` and so on.
pub fn numbered_files(count: usize) -> Vec<String> {
    (0..count).map(|note| format!("{note:04}.wav")).collect()
}

pub fn squared_distance(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a - b).powi(2)).sum()
}

/// `points · componentsᵀ`, the slow way.
pub fn project(points: &Matrix, components: &Matrix) -> Vec<Vec<f32>> {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum();
    let row = |point| {
        (0..components.rows()).map(|at| dot(points.row(point), components.row(at))).collect()
    };
    (0..points.rows()).map(row).collect()
}
