//! Writes the cues that the built-in technique model hears in each `NAME.wav` of a folder, as
//! `NAME.cues`: little-endian float32, frames × cues. `make.py` comes before, `train.py` after.
//!
//!     cargo run --release --example starter -- PHRASES

#[allow(dead_code, unused_imports)]
#[path = "../../src/technique/contour/mod.rs"]
mod contour;
// All that `contour` needs of the library's private kernels.
#[path = "../../src/kernels/cpu/dot.rs"]
mod kernels;

use anyhow::{Context, ensure};
use rayon::prelude::*;
use std::{fs, path::Path};

fn main() -> anyhow::Result<()> {
    let folder = std::env::args_os().nth(1).context("give the folder that make.py wrote")?;
    let paths = fs::read_dir(folder)?.map(|entry| entry.map(|entry| entry.path()));
    let mut paths = paths.collect::<Result<Vec<_>, _>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "wav"));
    paths.par_iter().try_for_each(|path| describe(path).context(path.display().to_string()))
}

fn describe(path: &Path) -> anyhow::Result<()> {
    let mut sound = hound::WavReader::open(path)?;
    let hound::WavSpec { channels, sample_rate, .. } = sound.spec();
    ensure!((channels, sample_rate) == (1, contour::SAMPLE_RATE), "make.py did not write this");
    let samples = sound.samples::<i16>().map(|sample| sample.map(|it| f32::from(it) / 32_768.0));
    let cues = contour::Contour::of(&samples.collect::<Result<Vec<_>, _>>()?).cues;
    let bytes: Vec<u8> = cues.iter().flat_map(|cue| cue.to_le_bytes()).collect();
    Ok(fs::write(path.with_extension("cues"), bytes)?)
}
