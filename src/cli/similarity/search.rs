//! `timbrel search`.

use super::shared::ModelArgs;
use crate::cli::common::{DeviceArgs, end_with_reader, print_json, printable, stdout};
use serde_json::{Value, json};
use std::io::Write;
use std::path::{Path, PathBuf};
use timbrel::audio::Span;
use timbrel::similarity::{Library, Neighbor, SearchOptions, Searcher};

#[derive(clap::Args)]
pub struct Arguments {
    /// What `timbrel index` made
    library: PathBuf,

    /// Recordings, `-` for standard input, or the paths of notes within the library
    #[arg(value_name = "QUERY", required = true)]
    queries: Vec<PathBuf>,

    #[command(flatten)]
    model: ModelArgs,

    /// How many notes to list
    #[arg(short = 'k', long, default_value_t = 5)]
    count: usize,

    /// List only notes with this value in their metadata; may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = filter)]
    filters: Vec<(String, String)>,

    /// Use only this part of each recording: 1.5s..3s
    #[arg(long, value_name = "FROM..TO")]
    span: Option<Span>,

    /// Write the results into this folder as WAV files, 01-NAME.wav and so on
    #[arg(long, value_name = "DIR")]
    export: Option<PathBuf>,

    /// Print JSON, with each note's metadata
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    device: DeviceArgs,
}

fn filter(text: &str) -> Result<(String, String), &'static str> {
    let (column, value) = text.split_once('=').ok_or("write it as in instrument=flute")?;
    Ok((column.trim().into(), value.trim().into()))
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let library = Library::open(&arguments.library)?;
    let (searcher, task) = arguments.model.searcher(&library, &arguments.device)?;
    let mut options = SearchOptions::default();
    (options.count, options.filters) = (arguments.count, arguments.filters.clone());
    searcher.check(&options)?;
    if arguments.export.is_none() {
        end_with_reader();
    }
    let (mut answers, mut lists) = (Vec::new(), vec![Vec::new(); arguments.queries.len()]);
    for (query, list) in arguments.queries.iter().zip(&mut lists) {
        task.check()?;
        let found = searcher.by_path(query, arguments.span, &options, &task);
        let Ok(found) = found.inspect_err(|error| task.fail(error)) else { continue };
        list.extend(found.iter().map(|neighbor| neighbor.note));
        match arguments.json {
            true => answers.push(as_json(&searcher, &library, query, &found)),
            false => print(&library, (arguments.queries.len() > 1).then_some(query), &found)?,
        }
    }
    if arguments.json {
        print_json(&answers)?;
    }
    if let Some(folder) = &arguments.export {
        library.export(&lists, folder, &arguments.queries, &task)?;
    }
    Ok(())
}

fn print(library: &Library, heading: Option<&PathBuf>, found: &[Neighbor]) -> std::io::Result<()> {
    let mut out = stdout();
    if let Some(query) = heading {
        writeln!(out, "# {}", printable(&query.to_string_lossy()))?;
    }
    found.iter().zip(1..).try_for_each(|(neighbor, rank)| {
        let note = &library.notes()[neighbor.note];
        let times = note.span().and_then(|span| Some((span.start_s(), span.end_s()?)));
        let times = times.map(|(start, end)| format!("\t{start:.3}\t{end:.3}")).unwrap_or_default();
        writeln!(out, "{rank}\t{:.3}\t{}{times}", neighbor.distance, printable(note.recording()))
    })
}

fn as_json(searcher: &Searcher, library: &Library, query: &Path, found: &[Neighbor]) -> Value {
    let describe = |&Neighbor { note, distance, .. }: &Neighbor| {
        let entry = &library.notes()[note];
        let mut facts = json!({
            "file": entry.recording(),
            "path": library.file(note).to_string_lossy(),
            "distance": distance,
            "metadata": searcher.metadata(note),
        });
        if let Some(span) = entry.span() {
            facts["name"] = json!(entry.path);
            (facts["start_s"], facts["end_s"]) = (json!(span.start_s()), json!(span.end_s()));
        }
        facts
    };
    json!({ "query": query.to_string_lossy(), "neighbors": Vec::from_iter(found.iter().map(describe)) })
}
