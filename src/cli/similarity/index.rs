//! `timbrel index`.

use super::shared::{one_of, progress};
use crate::cli::common::{DeviceArgs, SettingsArgs, counted, note, stdout, warn};
use anyhow::ensure;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use timbrel::batch::Shard;
use timbrel::similarity::{self, FeatureKind, Features, IndexOptions, Library};

#[derive(clap::Args)]
pub struct Arguments {
    /// Folders, which are searched in depth, or single recordings; with --merge, libraries
    #[arg(value_name = "FOLDER", required = true)]
    inputs: Vec<PathBuf>,

    /// The library to make or to update
    #[arg(short, long, value_name = "LIBRARY")]
    output: PathBuf,

    /// What to measure [default: what the library holds, or joint]
    #[arg(long, value_name = "KIND", value_parser = one_of(FeatureKind::ALL), conflicts_with = "transform")]
    features: Option<FeatureKind>,

    /// A CSV with a `file` column, whose other columns can be used in --where and --split
    /// [default: any such CSV at the top of a folder]
    #[arg(long, visible_alias = "labels", value_name = "FILE")]
    metadata: Option<PathBuf>,

    /// Do only part K of N, from 1/N to N/N; give each part a library of its own
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    /// Join libraries, such as shards, without reading any recording
    #[arg(long, conflicts_with_all = ["features", "metadata", "shard", "prune"])]
    merge: bool,

    /// Drop the library's notes that are not among these inputs
    #[arg(long)]
    prune: bool,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let Arguments { inputs, output, .. } = arguments;
    let device = arguments.device.open()?;
    if arguments.merge || inputs.iter().all(|input| input.is_file() && Library::open(input).is_ok())
    {
        ensure!(
            arguments.features()?.is_none(),
            "libraries are merged as they are, with no settings"
        );
        let merged = similarity::merge(inputs, output)?;
        writeln!(stdout(), "{}: {}", output.display(), counted(merged.len(), "note"))?;
        return Ok(ExitCode::SUCCESS);
    }
    let mut options = IndexOptions::default();
    options.features = arguments.features()?;
    options.shard = arguments.shard.unwrap_or_default();
    (options.metadata, options.prune) = (arguments.metadata.clone(), arguments.prune);
    let report = similarity::index(inputs, output, &options, &device, &mut progress())?;
    report.warnings.iter().for_each(warn);
    report.failures.iter().for_each(|failure| note(format_args!("timbrel: {failure}")));
    writeln!(
        stdout(),
        "{}: {} ({} analysed, {} unchanged, {} removed, {} failed)",
        output.display(),
        counted(report.notes, "note"),
        report.computed,
        report.reused,
        report.removed,
        report.failures.len()
    )?;
    Ok(if report.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Arguments {
    /// The flags over the features that the library has, or `None` if there are no such flags.
    fn features(&self) -> anyhow::Result<Option<Features>> {
        if self.features.is_none() && self.settings == SettingsArgs::default() {
            return Ok(None);
        }
        let held = Library::open(&self.output).map(|it| it.features().clone()).unwrap_or_default();
        let settings = self.settings.over(held.settings.clone())?;
        let of_transform = |kind: &FeatureKind| kind.transform() == Some(settings.transform);
        let changed =
            self.settings.transform.is_some() || settings.transform != held.settings.transform;
        let implied = FeatureKind::ALL.iter().copied().find(of_transform).filter(|_| changed);
        let features = Features::new(self.features.or(implied).unwrap_or(held.kind), settings);
        let others = SettingsArgs { analysis_rate: None, ..self.settings.clone() };
        if features.kind.transform().is_none() && others != SettingsArgs::default() {
            warn("of the transform's settings, MFCCs use only --analysis-rate");
        }
        Ok(Some(features))
    }
}
