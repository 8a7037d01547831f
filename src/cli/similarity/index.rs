//! `timbrel index`.

use super::shared::one_of;
use crate::cli::common::{DeviceArgs, SettingsArgs, counted, print_json, stdout, task, warn};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;
use timbrel::batch::Shard;
use timbrel::job::Kind;
use timbrel::similarity::{Description, FeatureKind, IndexOptions, IndexReport, Library};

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

    /// Make each note or stretch of texture in a long recording an entry, with its start and end
    /// [default: as the library was made]
    #[arg(long, conflicts_with = "no_segments")]
    segments: bool,

    /// Make each recording one entry again
    #[arg(long)]
    no_segments: bool,

    /// Keep only each feature's mean, or also each note's course in time [default: as the library
    /// was made, or full]
    #[arg(long, value_parser = one_of(Description::ALL))]
    description: Option<Description>,

    /// The metric that searches of this library take by default [default: as the library was
    /// made; for a new one with the default features, builtin]
    #[arg(long, value_parser = ["builtin", "none"])]
    model: Option<String>,

    /// A CSV with a `file` column, whose other columns can be used in --where and --split
    /// [default: any such CSV at the top of a folder]
    #[arg(long, visible_alias = "labels", value_name = "FILE")]
    metadata: Option<PathBuf>,

    /// Do only part K of N, from 1/N to N/N; give each part a library of its own
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    /// Join libraries, such as shards, without reading any recording
    #[arg(long, conflicts_with_all = ["features", "metadata", "shard", "prune", "segments", "no_segments", "description", "model"])]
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
    options.segments = (arguments.segments || arguments.no_segments).then_some(arguments.segments);
    options.description = arguments.description;
    options.builtin = arguments.model.as_ref().map(|model| model == "builtin");
    let is_library = |path: &PathBuf| path.is_file() && matches!(Kind::of(path), Ok(Kind::Library));
    let (mut facts, notes, details) = if arguments.merge || inputs.iter().all(is_library) {
        let as_they_are = options.kind.is_none()
            && options.settings.is_empty()
            && (options.segments, options.description, options.builtin) == (None, None, None);
        anyhow::ensure!(as_they_are, "libraries are merged as they are, with no settings");
        let merged = Library::merge(inputs, output)?;
        let is_full = |part: &PathBuf| {
            Library::open(part).is_ok_and(|it| it.description() == Description::Full)
        };
        if merged.description() == Description::Mean && inputs.iter().any(is_full) {
            warn("only some parts have the full description; index the library again to gain it");
        }
        (json!({}), merged.len(), String::new())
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
