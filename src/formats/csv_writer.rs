//! CSV in which text stays text.

use std::{
    fmt::Display,
    io::{self, Write},
};

/// Spreadsheets run a cell that begins with one of these.
const FORMULA_MARKS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

fn looks_like_formula(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(FORMULA_MARKS)
}

/// Undoes the guard of [`CsvWriter::text`].
pub(super) fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| looks_like_formula(text)).unwrap_or(cell)
}

/// Writes CSV cell by cell. End with [`finish`](Self::finish) to learn of a failure.
#[derive(Debug)]
pub struct CsvWriter<W: Write> {
    writer: csv::Writer<W>,
}

impl<W: Write> CsvWriter<W> {
    /// Writes to `out`, through a buffer.
    pub fn new(out: W) -> Self {
        Self { writer: csv::WriterBuilder::new().flexible(true).from_writer(out) }
    }

    /// Adds a cell of text. What a spreadsheet would take for a formula gets an apostrophe in
    /// front, which [`Table`](super::Table) takes off again.
    pub fn text(&mut self, text: impl AsRef<str>) -> io::Result<()> {
        let text = text.as_ref();
        let guard = if looks_like_formula(text) { "'" } else { "" };
        self.writer.write_field(format!("{guard}{text}")).map_err(system_error)
    }

    /// Adds a number. For a fixed precision, pass `format_args!("{value:.3}")`.
    pub fn number(&mut self, number: impl Display) -> io::Result<()> {
        self.writer.write_field(number.to_string()).map_err(system_error)
    }

    /// Ends the current row.
    pub fn end_row(&mut self) -> io::Result<()> {
        self.writer.write_record(None::<&[u8]>).map_err(system_error)
    }

    /// Adds a whole row of text, such as a header.
    pub fn row<S: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = S>) -> io::Result<()> {
        cells.into_iter().try_for_each(|cell| self.text(cell))?;
        self.end_row()
    }

    /// Sends on what has been written so far.
    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    /// Flushes, and gives the destination back.
    pub fn finish(self) -> io::Result<W> {
        self.writer.into_inner().map_err(|error| error.into_error())
    }
}

/// The crate's own conversion hides the error's kind, by which a closed pipe is known.
fn system_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}
