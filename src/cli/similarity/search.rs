//! `timbrel search`.

use crate::cli::common::{DeviceArgs, end_with_reader, print_json, printable, stdout, task};
use serde_json::{Value, json};
use std::io::Write;
use std::path::{Path, PathBuf};
use timbrel::audio::Span;
use timbrel::similarity::{Library, Model, Neighbor, SearchOptions, Searcher};

#[derive(clap::Args)]
pub struct Arguments {
    /// What `timbrel index` made
    library: PathBuf,

    /// Recordings, `-` for standard input, or the paths of notes within the library
    #[arg(value_name = "QUERY", required = true)]
    queries: Vec<PathBuf>,

    /// What `timbrel train` made [default: no metric]
    #[arg(long)]
    model: Option<PathBuf>,

    /// How many notes to list
    #[arg(short = 'k', long, default_value_t = 5)]
    count: usize,

    /// List only notes with this value in their metadata; may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = filter)]
    filters: Vec<(String, String)>,

    /// Use only this part of each recording: 1.5s..3s
    #[arg(long, value_name = "FROM..TO")]
    span: Option<Span>,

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
    let model = arguments.model.as_deref().map(Model::open).transpose()?;
    let mut device = arguments.device.clone();
    let tuned = model.as_ref().is_some_and(|model| model.features().tuning.is_some());
    if device.device == "auto" && !tuned {
        // A query is over before a GPU has compiled its shaders.
        device.device = "cpu".into();
    }
    let task = task(&device.open()?);
    let searcher = Searcher::prepare(&library, model.as_ref(), &task)?;
    let mut options = SearchOptions::default();
    (options.count, options.filters) = (arguments.count, arguments.filters.clone());
    searcher.check(&options)?;
    end_with_reader();
    let mut answers = Vec::new();
    for query in &arguments.queries {
        task.check()?;
        match searcher.by_path(query, arguments.span, &options, &task) {
            Ok(found) if arguments.json => {
                answers.push(as_json(&searcher, &library, query, &found))
            }
            Ok(found) => print(&library, (arguments.queries.len() > 1).then_some(query), &found)?,
            Err(error) => task.fail(&error),
        }
    }
    if arguments.json {
        print_json(&answers)?;
    }
    Ok(())
}

fn print(library: &Library, heading: Option<&PathBuf>, found: &[Neighbor]) -> std::io::Result<()> {
    let mut out = stdout();
    if let Some(query) = heading {
        writeln!(out, "# {}", printable(&query.to_string_lossy()))?;
    }
    found.iter().zip(1..).try_for_each(|(neighbor, rank)| {
        let path = printable(&library.notes()[neighbor.note].path);
        writeln!(out, "{rank}\t{:.3}\t{path}", neighbor.distance)
    })
}

fn as_json(searcher: &Searcher, library: &Library, query: &Path, found: &[Neighbor]) -> Value {
    let describe = |&Neighbor { note, distance, .. }: &Neighbor| {
        json!({
            "file": library.notes()[note].path,
            "path": library.file(note).to_string_lossy(),
            "distance": distance,
            "metadata": searcher.metadata(note),
        })
    };
    json!({ "query": query.to_string_lossy(), "neighbors": Vec::from_iter(found.iter().map(describe)) })
}
