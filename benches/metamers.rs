//! The figures of docs/metamers.md.
//!
//!     cargo bench --bench metamers -- FOLDER [lbfgs|bold-driver] [SECONDS] [SEEDS]
//!
//! Makes a metamer of the first seconds (10) of the mono mix of each recording in the folder, with
//! the `metamer` preset and 100 iterations. With two seeds, it also compares their results.

use realfft::RealFftPlanner;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;
use timbrel::synthesis::{Options, Report, metamer};
use timbrel::{Device, Plan, Settings, audio};

/// Octave bands further than this below the strongest are not compared.
const RANGE_DB: f64 = 60.0;

fn main() -> anyhow::Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let word = |at: usize, default: &'static str| words.get(at).map_or(default, String::as_str);
    let mut options = Options::default();
    options.optimizer = word(1, "lbfgs").parse()?;
    let (seconds, seeds): (f64, u64) = (word(2, "10").parse()?, word(3, "1").parse()?);
    let entries = std::fs::read_dir(word(0, "../shared/audio/music"))?;
    let mut files =
        entries.map(|entry| Ok(entry?.path())).collect::<anyhow::Result<Vec<PathBuf>>>()?;
    files.sort();

    let mut out = std::io::stdout();
    writeln!(
        out,
        "recording\terror\tat 25\tworst band dB\tat Hz\tlevel dB\tr original\tr seeds\ts"
    )?;
    let mut errors = Vec::new();
    for file in &files {
        let audio::Mono { mut samples, sample_rate, .. } = audio::read(file)?.mono();
        samples.truncate((seconds * f64::from(sample_rate)) as usize);
        options.seed = 0;
        let (result, report, error) = make(&samples, sample_rate, &options)?;
        options.seed = 1;
        let other = (seeds > 1).then(|| make(&samples, sample_rate, &options)).transpose()?;
        let (band_hz, gap_db) = worst_band(&result, &samples, sample_rate);
        writeln!(
            out,
            "{}\t{error:.4}\t{:.4}\t{gap_db:+.1}\t{band_hz:.0}\t{:+.2}\t{:+.3}\t{}\t{:.1}",
            file.file_stem().unwrap_or_default().display(),
            report.iterations.get(25).map_or(error, |early| early.error.overall),
            10.0 * (dot(&result, &result) / dot(&samples, &samples)).log10(),
            correlation(&result, &samples),
            other.map_or("-".into(), |other| format!("{:+.3}", correlation(&result, &other.0))),
            report.seconds,
        )?;
        errors.push(error);
    }
    anyhow::ensure!(!errors.is_empty(), "the folder is empty");
    errors.sort_by(f64::total_cmp);
    let median = (errors[(errors.len() - 1) / 2] + errors[errors.len() / 2]) / 2.0;
    Ok(writeln!(out, "median\t{median:.4}")?)
}

/// A metamer, its report, and its error by a transform of our own.
fn make(source: &[f32], rate: u32, options: &Options) -> anyhow::Result<(Vec<f32>, Report, f64)> {
    let (settings, device) = (Settings::preset("metamer")?, Device::cpu());
    let (mut channels, report) =
        metamer(&[source], rate, &settings, options, &device, |_| ControlFlow::Continue(()))?;
    let plan = Plan::new(&settings, rate)?;
    let (found, wanted) = (plan.scatter(&channels[0], &device)?, plan.scatter(source, &device)?);
    let miss: Vec<f32> = found.values().iter().zip(wanted.values()).map(|(a, b)| a - b).collect();
    Ok((channels.remove(0), report, (dot(&miss, &miss) / wanted.energy()).sqrt()))
}

fn dot(one: &[f32], other: &[f32]) -> f64 {
    one.iter().zip(other).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
}

fn correlation(one: &[f32], other: &[f32]) -> f64 {
    dot(one, other) / (dot(one, one) * dot(other, other)).sqrt()
}

/// The centre of the octave band in which the result differs most, and by how many decibels.
fn worst_band(result: &[f32], source: &[f32], sample_rate: u32) -> (f64, f64) {
    let (found, wanted) = (octave_levels(result, sample_rate), octave_levels(source, sample_rate));
    let strongest = wanted.iter().map(|band| band.1).fold(f64::MIN, f64::max);
    let audible = wanted.iter().zip(found).filter(|(wanted, _)| wanted.1 >= strongest - RANGE_DB);
    let gaps = audible.map(|(wanted, found)| (wanted.0, found.1 - wanted.1));
    gaps.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default()
}

/// The centres and levels of the standard octave bands, from 31 Hz to 16 kHz.
fn octave_levels(signal: &[f32], sample_rate: u32) -> Vec<(f64, f64)> {
    let fft = RealFftPlanner::<f32>::new().plan_fft_forward(2 * signal.len());
    let (mut padded, mut spectrum) = (fft.make_input_vec(), fft.make_output_vec());
    padded[..signal.len()].copy_from_slice(signal);
    fft.process(&mut padded, &mut spectrum).expect("the plan made both buffers");
    let bin = |hertz: f64| {
        ((hertz * 2.0 * signal.len() as f64 / f64::from(sample_rate)) as usize).min(spectrum.len())
    };
    let level = |centre: f64| {
        let band = &spectrum[bin(centre / 2_f64.sqrt())..bin(centre * 2_f64.sqrt())];
        (centre, 10.0 * band.iter().map(|value| f64::from(value.norm_sqr())).sum::<f64>().log10())
    };
    (-5..=4).map(|octave| level(1000.0 * 2_f64.powi(octave))).collect()
}
