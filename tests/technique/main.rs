//! Playing techniques: annotations, training, detection, evaluation and their commands.

#[path = "../common/mod.rs"]
mod common;
#[path = "../../examples/phrases/mod.rs"]
mod phrases;

mod annotations;
mod commands;
mod layouts;
mod models;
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

fn open(folder: &Path) -> Dataset {
    Dataset::open(folder, &DatasetOptions::default()).unwrap()
}

/// Ten seconds of silence, at a rate that keeps the file small.
fn write_silence(path: impl AsRef<Path>) {
    common::write_wav(path, &[[0.0; 1000]], 100);
}
