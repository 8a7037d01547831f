//! Rebuilds the built-in technique model from synthesised phrases. Everything is seeded.
//!
//!     cargo run --release --example starter_model -- src/technique/starter.json

mod phrases;

use anyhow::Context;
use phrases::{Phrase, Random, room, synthesiser::Synthesiser};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use std::path::Path;
use timbrel::{
    Device,
    technique::{Dataset, DatasetOptions, TrainOptions, train},
};

const INSTRUMENTS: u64 = 120;
const PHRASE_S: f64 = 20.0;
/// Fewer than usual, since the model is part of the binary.
const FRAMES: usize = 2400;

fn main() -> anyhow::Result<()> {
    let output = std::env::args_os().nth(1).context("give the file to write")?;
    let folder = tempfile::tempdir()?;
    (0..INSTRUMENTS).into_par_iter().try_for_each(|seed| record(seed, folder.path()))?;
    let mut options = TrainOptions::default();
    options.max_frames = FRAMES;
    let dataset = Dataset::open(folder.path(), &DatasetOptions::default())?;
    let model = train(&dataset, &options, &Device::cpu(), |_, _| {})?;
    eprintln!("{model:#?}");
    Ok(model.save(output)?)
}

/// One instrument's phrase; now and then also a burst of noise and a bare note, with no labels.
fn record(seed: u64, dataset: &Path) -> anyhow::Result<()> {
    let folder = dataset.join(format!("synthesiser-{}", seed % 8));
    let voice = Synthesiser::new(seed);
    Phrase::new(&voice, PHRASE_S, seed).save(&folder, &format!("phrase-{seed}"))?;
    if seed.is_multiple_of(5) {
        let random = &mut Random::seed_from_u64(seed);
        let mut samples = room::noise(2 * phrases::SAMPLE_RATE as usize, random.random(), random);
        room::set_peak(&mut samples, 0.5);
        Phrase { samples, labels: Vec::new() }.save(&folder, &format!("noise-{seed}"))?;
        Phrase::held_note(&voice, 2.0, seed).save(&folder, &format!("note-{seed}"))?;
    }
    Ok(())
}
