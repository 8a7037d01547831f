//! The time and memory of detecting in an hour of sound, and of training on two and a half.
//!
//!     cargo bench --bench technique [-- TECHNIQUE...]

#[path = "../examples/phrases/mod.rs"]
mod phrases;

use phrases::{Phrase, Random, SAMPLE_RATE, room, synthesiser::Synthesiser};
use rand::SeedableRng;
use rayon::prelude::*;
use std::{fs, path::Path, time::Instant};
use timbrel::{
    Device,
    audio::{Reader, read_mono, resample},
    technique::{Dataset, DatasetOptions, Model, TrainOptions, train},
};

/// Of a minute each. Synthesis is slow, so each is played in several rooms.
const PHRASES: u64 = 30;
const ROOMS: u64 = 5;
const PLAYERS: u64 = 10;

fn main() -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let (device, data) = (Device::cpu(), folder.path().join("dataset"));
    (0..PHRASES).into_par_iter().try_for_each(|number| {
        let (player, seed) = (number % PLAYERS, 1000 + number);
        let Phrase { samples, labels } = Phrase::new(&Synthesiser::new(1000 + player), 60.0, seed);
        let random = &mut Random::seed_from_u64(seed);
        (0..ROOMS).try_for_each(|room| {
            let mut take = Phrase { samples: samples.clone(), labels: labels.clone() };
            room::record(&mut take.samples, random);
            take.save(&data.join(player.to_string()), &format!("{number}-{room}"))
        })
    })?;
    let dataset = Dataset::open(&data, &DatasetOptions::default())?;

    let hour = folder.path().join("hour.wav");
    let seconds = join(&dataset, 60, &hour)?;
    measure("detect all seven", seconds, || {
        Model::starter()?.detect_file(Reader::open(&hour)?, &device, |_| {}).map(drop)
    })?;

    let named: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let seconds = dataset.recordings().iter().map(|recording| recording.duration_s).sum();
    let mut options = TrainOptions::default();
    options.techniques = named;
    for technique in options.techniques_in(&dataset)? {
        let name = format!("train {technique}");
        options.techniques = vec![technique];
        measure(&name, seconds, || train(&dataset, &options, &device, |_, _| {}).map(drop))?;
    }
    Ok(())
}

/// Writes some recordings as one at 44.1 kHz, so that resampling is measured too.
fn join(dataset: &Dataset, count: usize, path: &Path) -> anyhow::Result<f64> {
    let (sample_rate, sample_format) = (44_100, hound::SampleFormat::Int);
    let format = hound::WavSpec { channels: 1, sample_rate, bits_per_sample: 16, sample_format };
    let mut sound = hound::WavWriter::create(path, format)?;
    for recording in &dataset.recordings()[..count] {
        let samples = read_mono(&recording.path, None, &Default::default())?.samples;
        for sample in resample(&samples, SAMPLE_RATE, sample_rate)? {
            sound.write_sample((sample * 32_767.0) as i16)?;
        }
    }
    let seconds = f64::from(sound.duration()) / f64::from(sample_rate);
    sound.finalize()?;
    Ok(seconds)
}

/// CPU time and peak memory come from Linux's /proc, and are NaN elsewhere.
fn measure(
    name: &str,
    sound_s: f64,
    work: impl FnOnce() -> timbrel::Result<()>,
) -> anyhow::Result<()> {
    let cpu_s = || {
        let stat = fs::read_to_string("/proc/self/stat").ok()?;
        let ticks = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
        ticks.map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0)).sum::<Option<f64>>()
    };
    let peak_mb = || {
        let status = fs::read_to_string("/proc/self/status").ok()?;
        let kilobytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
        Some(kilobytes.parse::<f64>().ok()? / 1000.0)
    };
    // This resets the peak. If it fails, the figure is that of the whole run so far.
    let _ = fs::write("/proc/self/clear_refs", "5");
    let (began, cpu_before) = (Instant::now(), cpu_s().unwrap_or(f64::NAN));
    work()?;
    let wall_s = began.elapsed().as_secs_f64();
    println!(
        "{name}: {:.0} minutes of sound in {wall_s:.1} s ({:.0} times real time), {:.1} CPU s, peak {:.0} MB",
        sound_s / 60.0,
        sound_s / wall_s,
        cpu_s().unwrap_or(f64::NAN) - cpu_before,
        peak_mb().unwrap_or(f64::NAN),
    );
    Ok(())
}
