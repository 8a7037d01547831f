//! Events as Audacity labels, CSV or JSON.

use super::{Detection, Event};
use crate::formats::{CsvWriter, write_label};
use serde::Serialize;
use std::io::{self, Write};

const JSON_VERSION: u32 = 1;
const CSV_HEADER: &str =
    "file,start_s,end_s,technique,direction,score,rate_hz,extent_cents,interval_semitones";

#[derive(Serialize)]
struct Document {
    format_version: u32,
    recordings: Vec<Entry>,
}

#[derive(Serialize)]
struct Entry {
    file: String,
    duration_s: f64,
    events: Vec<Event>,
}

/// How events are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An Audacity label track.
    #[default]
    Labels,
    /// A table with a header.
    Csv,
    /// One object with a list of recordings.
    Json,
}

impl Format {
    pub(super) fn extension(self) -> &'static str {
        match self {
            Self::Labels => "txt",
            Self::Csv => "csv",
            Self::Json => "json",
        }
    }
}

/// Writes the events of one or more recordings, as soon as the format allows.
pub(super) struct Listing<W> {
    out: W,
    format: Format,
    /// What JSON holds back until the end.
    recordings: Vec<Entry>,
}

impl<W: Write> Listing<W> {
    pub fn begin(mut out: W, format: Format) -> io::Result<Self> {
        if format == Format::Csv {
            writeln!(out, "{CSV_HEADER}")?;
        }
        Ok(Self { out, format, recordings: Vec::new() })
    }

    pub fn add(&mut self, file: &str, found: &Detection) -> io::Result<()> {
        let mut events = found.events.iter();
        match self.format {
            Format::Labels => events.try_for_each(|event| {
                let direction = event.direction.map_or(String::new(), |way| format!("{way}, "));
                let text = format!("{} ({direction}{:.2})", event.technique, event.score);
                write_label(&mut self.out, event.start_s, event.end_s, &text)
            }),
            Format::Csv => {
                let mut table = CsvWriter::new(&mut self.out);
                events.try_for_each(|event| write_row(&mut table, file, event))?;
                table.flush()
            }
            Format::Json => {
                let Detection { duration_s, events, .. } = found.clone();
                self.recordings.push(Entry { file: file.into(), duration_s, events });
                Ok(())
            }
        }
    }

    pub fn end(mut self) -> io::Result<W> {
        if self.format == Format::Json {
            let document = Document { format_version: JSON_VERSION, recordings: self.recordings };
            writeln!(self.out, "{}", serde_json::to_string_pretty(&document)?)?;
        }
        Ok(self.out)
    }
}

fn write_row(table: &mut CsvWriter<impl Write>, file: &str, event: &Event) -> io::Result<()> {
    table.text(file)?;
    table.number(event.start_s)?;
    table.number(event.end_s)?;
    table.text(&event.technique)?;
    table.text(event.direction.map_or(String::new(), |way| way.to_string()))?;
    table.number(event.score)?;
    for measure in [event.rate_hz, event.extent_cents, event.interval_semitones] {
        table.number(measure.map_or(String::new(), |value| value.to_string()))?;
    }
    table.end_row()
}
