//! `timbrel search`.

use super::shared::{print_json, printable, progress};
use crate::cli::common::{DeviceArgs, interrupted, note, stdout, warn};
use serde_json::{Value, json};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use timbrel::DeviceKind;
use timbrel::audio::{ReadOptions, Reader, Span};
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

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let mut library = Library::open(&arguments.library)?;
    let model = arguments.model.as_deref().map(Model::open).transpose()?;
    let mut device = arguments.device.clone();
    let tuned = model.as_ref().is_some_and(|model| model.features().tuning.is_some());
    if device.device == DeviceKind::Auto && !tuned {
        // A query is over before a GPU has compiled its shaders.
        device.device = DeviceKind::Cpu;
    }
    let device = device.open()?;
    if let Some(model) = &model {
        library = model.prepare(&library, &device, &mut progress())?;
    }
    let searcher = Searcher::new(&library, model.as_ref(), &device)?;
    let mut options = SearchOptions::default();
    (options.count, options.filters) = (arguments.count, arguments.filters.clone());
    searcher.check(&options)?;
    let (mut answers, mut status) = (Vec::new(), ExitCode::SUCCESS);
    for query in &arguments.queries {
        if interrupted() {
            return Err(timbrel::Error::Interrupted.into());
        }
        let found = answer(&searcher, &library, query, arguments.span, &options);
        if found.as_ref().is_ok_and(Vec::is_empty) {
            warn("no note in the library meets the conditions");
        }
        match found {
            Ok(found) if arguments.json => {
                answers.push(as_json(&searcher, &library, query, &found))
            }
            Ok(found) => print(&library, (arguments.queries.len() > 1).then_some(query), &found)?,
            Err(error) => {
                note(format_args!("timbrel: {error}"));
                status = ExitCode::FAILURE;
            }
        }
    }
    if arguments.json {
        print_json(&answers)?;
    }
    Ok(status)
}

fn answer(
    searcher: &Searcher,
    library: &Library,
    query: &Path,
    span: Option<Span>,
    options: &SearchOptions,
) -> timbrel::Result<Vec<Neighbor>> {
    let own = query.to_str().filter(|_| !query.exists()).and_then(|path| library.find(path));
    if let (Some(note), None) = (own, span) {
        return searcher.by_note(note, options);
    }
    let mut reading = ReadOptions::default();
    reading.span = span.unwrap_or_default();
    let path = own.map_or_else(|| query.into(), |note| library.file(note));
    searcher.by_recording(Reader::open_with(path, &reading)?, options)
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
