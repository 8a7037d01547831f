//! The sounds that one command makes, and the names of their files.

use super::arguments::Shared;
use crate::cli::common::SettingsArgs;
use anyhow::{Context, bail, ensure};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use timbrel::formats::{AtomicFile, parse_octaves, parse_seconds, same_file};
use timbrel::plot::Figure;

const MAX_STIMULI: usize = 100_000;

/// One window, one transposition and one seed.
pub struct Stimulus {
    pub transform: SettingsArgs,
    pub seed: u64,
    /// What tells its files from the others', such as `-T0.1s-seed2`.
    suffix: String,
}

impl Stimulus {
    /// This stimulus's version of a path that the user gave.
    pub fn name(&self, path: &Path) -> PathBuf {
        with_suffix(path, &self.suffix)
    }

    pub fn snapshot_name(&self, path: &Path, iteration: usize) -> PathBuf {
        with_suffix(path, &format!("{}-iteration{iteration}", self.suffix))
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
}

/// Every window with every transposition with every seed.
pub fn stimuli(shared: &Shared) -> anyhow::Result<Vec<Stimulus>> {
    let given = &shared.transform;
    let windows = list(&given.window, parse_seconds, ("T", "s")).context("--window")?;
    let widths =
        list(&given.transposition, parse_octaves, ("F", "oct")).context("--transposition")?;
    let count = windows.len() * widths.len() * usize::from(shared.count);
    ensure!(count <= MAX_STIMULI, "{count} sounds are too many; the limit is {MAX_STIMULI}");
    let mut stimuli = Vec::new();
    for (window, window_label) in &windows {
        for (width, width_label) in &widths {
            let (window, transposition) = (window.clone(), width.clone());
            let transform = SettingsArgs { window, transposition, ..given.clone() };
            for seed in (0..shared.count).map(|offset| shared.seed.wrapping_add(offset.into())) {
                let seed_label =
                    if shared.count > 1 { format!("-seed{seed}") } else { String::new() };
                let suffix = format!("{window_label}{width_label}{seed_label}");
                stimuli.push(Stimulus { transform: transform.clone(), seed, suffix });
            }
        }
    }
    Ok(stimuli)
}

/// Each value of a flag, with a label for file names if there are several.
fn list(
    flag: &Option<String>,
    parse: fn(&str) -> timbrel::Result<f64>,
    (symbol, unit): (&str, &str),
) -> anyhow::Result<Vec<(Option<String>, String)>> {
    let Some(text) = flag.as_ref().filter(|text| text.contains(',')) else {
        return Ok(vec![(flag.clone(), String::new())]);
    };
    let entry = |value: &str| {
        let rounded = (parse(value)? * 1e4).round() / 1e4;
        Ok((Some(value.to_owned()), format!("-{symbol}{rounded}{unit}")))
    };
    text.split(',').map(str::trim).map(entry).collect()
}

/// The table of settings, seeds and errors, which only several stimuli get.
pub fn table_name(shared: &Shared, stimuli: &[Stimulus]) -> Option<PathBuf> {
    (stimuli.len() > 1).then(|| shared.output.with_extension("csv"))
}

/// Refuses, before any work, outputs that cannot be written or would replace something needed.
pub fn check_outputs(
    shared: &Shared,
    stimuli: &[Stimulus],
    inputs: &[&Path],
) -> anyhow::Result<()> {
    let given = || [&shared.emerge, &shared.report, &shared.plot].into_iter().flatten();
    let mut outputs: Vec<PathBuf> = table_name(shared, stimuli).into_iter().collect();
    for stimulus in stimuli {
        outputs.extend(given().chain([&shared.output]).map(|path| stimulus.name(path)));
        let snapshots = shared.snapshots().into_iter();
        outputs.extend(snapshots.map(|at| stimulus.snapshot_name(&shared.output, at)));
    }
    let inputs = inputs.iter().copied().chain(shared.start.as_deref());
    let inputs: Vec<&Path> = inputs.chain(shared.transform.settings.as_deref()).collect();
    let mut seen = HashSet::new();
    for output in &outputs {
        let name = output.display();
        if inputs.iter().any(|input| same_file(input, output)) {
            bail!("{name} is an input; choose another name for the output");
        }
        ensure!(seen.insert(std::path::absolute(output)?), "{name} would be written twice");
    }
    for sound in shared.emerge.iter().chain([&shared.output]) {
        let is_wav = sound.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("wav"));
        ensure!(
            is_wav,
            "{}: the output is a WAV file, so its name must end in .wav",
            sound.display()
        );
    }
    shared.plot.iter().try_for_each(Figure::check_path)?;
    for path in given().chain([&shared.output]) {
        drop(AtomicFile::create(stimuli[0].name(path))?);
    }
    Ok(())
}
