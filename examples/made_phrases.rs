//! Makes a dataset of phrases from real sustained notes, with one player for each instrument.
//!
//!     cargo run --release --example made_phrases -- NOTES OUTPUT [MINUTES_EACH [SEED]]
//!
//! NOTES holds folders named `INSTRUMENT_sustain` or `INSTRUMENT_arco`, of single notes.

mod phrases;

use anyhow::{Context, ensure};
use phrases::{Phrase, SAMPLE_RATE, sampler::Sampler};
use rayon::prelude::*;
use std::{collections::BTreeMap, path::Path};
use timbrel::{
    audio::{ReadOptions, read_mono},
    batch::find_files,
};

const PHRASE_S: f64 = 20.0;

fn main() -> anyhow::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    ensure!(arguments.len() >= 2, "give NOTES OUTPUT [MINUTES_EACH [SEED]]");
    let minutes: f64 = arguments.get(2).map_or(Ok(5.0), |text| text.parse())?;
    let seed: u64 = arguments.get(3).map_or(Ok(0), |text| text.parse())?;
    let instruments = read_notes(Path::new(&arguments[0]))?;
    ensure!(!instruments.is_empty(), "{} has no folder of sustained notes", arguments[0]);
    for (index, (name, notes)) in (0..).zip(instruments) {
        let voice = Sampler::new(notes).with_context(|| format!("{name} has no steady note"))?;
        let folder = Path::new(&arguments[1]).join(name);
        (0..(minutes * 60.0 / PHRASE_S).ceil() as u64).into_par_iter().try_for_each(|number| {
            let mut phrase = Phrase::new(&voice, PHRASE_S, (seed << 32) + (index << 16) + number);
            // Some of the notes have a vibrato of their own, so the added one is only a distractor.
            phrase.labels.retain(|label| label.technique != "vibrato");
            phrase.save(&folder, &format!("{number:03}"))
        })?;
    }
    Ok(())
}

fn read_notes(folder: &Path) -> anyhow::Result<BTreeMap<String, Vec<Vec<f32>>>> {
    let mut instruments: BTreeMap<String, Vec<Vec<f32>>> = BTreeMap::new();
    for file in find_files(&[folder], false).files {
        let name = file.name();
        if let Some((instrument, _)) = name.split_once("_sustain/").or(name.split_once("_arco/")) {
            let note = read_mono(&file.path, Some(SAMPLE_RATE), &ReadOptions::default())?;
            instruments.entry(instrument.into()).or_default().push(note.samples);
        }
    }
    Ok(instruments)
}
