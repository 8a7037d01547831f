//! Playing techniques: annotations, training, detection, evaluation and their commands.

#[path = "../common/mod.rs"]
mod common;
#[path = "../../examples/phrases/mod.rs"]
mod phrases;

mod adapting;
mod annotations;
mod commands;
mod layouts;
mod models;
mod rivals;
mod starter;
mod training;

use phrases::{Phrase, synthesiser::Synthesiser};
use std::path::Path;
use timbrel::technique::{Dataset, DatasetOptions};

/// A phrase on an instrument that the starter model has not heard.
fn phrase(seed: u64, seconds: f64) -> Phrase {
    Phrase::new(&Synthesiser::new(5000 + seed), seconds, 5000 + seed)
}

/// One phrase for each of the players `a`, `b`, `c`…
fn write_dataset(folder: &Path, players: u8, seconds: f64) {
    for player in 0..players {
        let subfolder = folder.join(char::from(b'a' + player).to_string());
        phrase(player.into(), seconds).save(&subfolder, "take").unwrap();
    }
}

/// Eight harmonics whose frequency and gain follow `shape`, with 0.3 s of silence on each side.
fn sung(seconds: f64, shape: impl Fn(f64) -> (f64, f64)) -> Vec<f32> {
    let mut phase = 0.0;
    let sample = |index: usize| {
        let time = index as f64 / phrases::RATE;
        let (hertz, gain) = shape(time);
        phase += std::f64::consts::TAU * hertz / phrases::RATE;
        let wave: f64 = (1..=8).map(f64::from).map(|n| (n * phase).sin() / n).sum();
        (0.2 * gain * wave * (time.min(seconds - time) / 0.015).min(1.0)) as f32
    };
    let silence = vec![0.0; (0.3 * phrases::RATE) as usize];
    let tone = (0..(seconds * phrases::RATE) as usize).map(sample).collect();
    [silence.clone(), tone, silence].concat()
}

fn open(folder: &Path) -> Dataset {
    Dataset::open(folder, &DatasetOptions::default()).unwrap()
}

/// Ten seconds of silence, at a rate that keeps the file small.
fn write_silence(path: impl AsRef<Path>) {
    common::write_wav(path, &[[0.0; 1000]], 100);
}
