//! `timbrel index`.

use super::shared::one_of;
use crate::cli::common::{DeviceArgs, SettingsArgs, counted, print_json, stdout, task};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;
use timbrel::batch::Shard;
use timbrel::job::Kind;
use timbrel::similarity::{FeatureKind, IndexOptions, IndexReport, Library};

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

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { inputs, output, .. } = arguments;
    let mut options = IndexOptions::default();
    (options.kind, options.settings) = (arguments.features, arguments.settings.overlay());
    options.shard = arguments.shard.unwrap_or_default();
    (options.metadata, options.prune) = (arguments.metadata.clone(), arguments.prune);
    let is_library = |path: &PathBuf| path.is_file() && matches!(Kind::of(path), Ok(Kind::Library));
    let (mut facts, notes, details) = if arguments.merge || inputs.iter().all(is_library) {
        let as_they_are = options.kind.is_none() && options.settings.is_empty();
        anyhow::ensure!(as_they_are, "libraries are merged as they are, with no settings");
        (json!({}), Library::merge(inputs, output)?.len(), String::new())
    } else {
        let IndexReport { notes, computed, reused, removed, failures, .. } =
            Library::index(inputs, output, &options, &task(&arguments.device.open()?))?;
        let failures = Vec::from_iter(failures.iter().map(ToString::to_string));
        let details = format!(
            " ({computed} analysed, {reused} unchanged, {removed} removed, {} failed)",
            failures.len()
        );
        let facts = json!({
            "analysed": computed, "unchanged": reused, "removed": removed, "failures": failures
        });
        (facts, notes, details)
    };
    (facts["library"], facts["notes"]) = (json!(output.to_string_lossy()), json!(notes));
    match arguments.json {
        true => print_json(&facts)?,
        false => writeln!(stdout(), "{}: {}{details}", output.display(), counted(notes, "note"))?,
    }
    Ok(())
}
