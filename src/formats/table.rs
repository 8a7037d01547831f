//! Tables as people and spreadsheets save them.

use super::{
    csv_writer::unguard,
    separator,
    text::{self, Text},
    units::{could_be_thousands, parse_number, parse_seconds},
};
use crate::{Error, Result};
use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

/// A line of a [`Table`] with at least one cell that is not empty.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// Where it begins in the file, counting from 1.
    pub line: usize,
    /// Its cells, trimmed, without the empty ones at the end.
    pub cells: Vec<String>,
}

impl Row {
    /// A cell, which is empty if the row ends before it.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// Taking this row as a header, the column that has the first of `names` to be found.
    /// Case, spaces and punctuation do not count.
    pub fn column(&self, names: &[&str]) -> Option<usize> {
        let key = |name: &str| text::folded(name).replace(|c: char| !c.is_alphanumeric(), "");
        names.iter().find_map(|name| self.cells.iter().position(|cell| key(cell) == key(name)))
    }
}

/// The rows of a text file in UTF-8, UTF-16 or Windows-1252 whose cells are separated by commas,
/// semicolons, tabs or bars, or by spaces where lines begin with two numbers.
///
/// Empty rows, empty columns on the left, `# comments` of one cell and Excel's `sep=` line are
/// dropped. A header is a row like any other, and a title may precede it: see
/// [`split_header`](Self::split_header).
///
/// ```
/// let table = timbrel::formats::Table::parse("events.csv", b"Start;Label\r\n1,5;trill\r\n")?;
/// let (header, rows) = table.split_header(|row| row.column(&["label"]).is_some()).unwrap();
/// assert_eq!(table.seconds(&rows[0], header.column(&["start"]).unwrap())?, 1.5);
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    path: PathBuf,
    rows: Vec<Row>,
    encoding_is_guessed: bool,
    has_decimal_points: bool,
}

impl Table {
    /// Reads a file of at most 256 MiB.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_text(path.as_ref(), text::read(path.as_ref())?)
    }

    /// Reads a file's content; `name` is for messages.
    pub fn parse(name: impl AsRef<Path>, bytes: &[u8]) -> Result<Self> {
        Self::from_text(name.as_ref(), text::decode(name.as_ref(), bytes)?)
    }

    fn from_text(path: &Path, text: Text) -> Result<Self> {
        let (separator, body) = declared_separator(&text.content)
            .unwrap_or_else(|| (separator::detect(&text.content), &text.content));
        let body = separator::tighten(body, separator)
            .map_err(|line| Error::file(path, format!("line {line}: a quote is never closed")))?;
        let mut rows = split(&body, separator).map_err(|cause| Error::file(path, cause))?;
        let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
        let margin = rows.iter().map(indent).min().unwrap_or(0);
        rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin)));
        let mut cells = rows.iter().flat_map(|row| &row.cells);
        let has_decimal_points =
            cells.any(|cell| cell.contains('.') && cell.parse::<f64>().is_ok());
        Ok(Self {
            path: path.into(),
            rows,
            encoding_is_guessed: text.is_guessed,
            has_decimal_points,
        })
    }

    /// The file that was read.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Every row, headers and titles included.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The first row that `is_header` accepts, and the rows below it.
    pub fn split_header(&self, is_header: impl Fn(&Row) -> bool) -> Option<(&Row, &[Row])> {
        self.rows[self.rows.iter().position(is_header)?..].split_first()
    }

    /// What to tell the user if the encoding had to be guessed.
    pub fn warning(&self) -> Option<String> {
        let advice =
            "is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8";
        self.encoding_is_guessed.then(|| format!("{} {advice}", self.path.display()))
    }

    /// An error that names the file and the row's line.
    pub fn error(&self, row: &Row, cause: impl Display) -> Error {
        Error::file(&self.path, format!("line {}: {cause}", row.line))
    }

    /// A cell as a finite number, with a decimal point or comma.
    pub fn number(&self, row: &Row, column: usize) -> Result<f64> {
        let cell = row.cell(column);
        if self.has_decimal_points && could_be_thousands(cell) {
            let cause = format!("the comma in {cell:?} could mark decimals or thousands");
            return Err(self.error(row, format!("{cause}; write a point or leave it out")));
        }
        parse_number(&without_grouping(cell)).ok_or_else(|| {
            self.error(row, format!("column {} should hold a number, not {cell:?}", column + 1))
        })
    }

    /// A cell as a time in seconds: a number, or a form such as `250ms` or `1:02.5`.
    pub fn seconds(&self, row: &Row, column: usize) -> Result<f64> {
        self.number(row, column).or_else(|error| parse_seconds(row.cell(column)).map_err(|_| error))
    }
}

/// Excel's `sep=;` line. The rest keeps the line break, so that lines keep their numbers.
fn declared_separator(text: &str) -> Option<(char, &str)> {
    let first = text.lines().next()?;
    let declared = first.trim_matches('"').strip_prefix("sep=")?.chars().next();
    Some((declared.filter(char::is_ascii)?, &text[first.len()..]))
}

fn split(text: &str, separator: char) -> csv::Result<Vec<Row>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator as u8);
    let mut rows = Vec::new();
    for record in builder.from_reader(text.as_bytes()).records() {
        let record = record?;
        let mut cells: Vec<String> = record.iter().map(clean).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        if cells.is_empty() || (cells[0].starts_with('#') && (cells.len() == 1 || separator == ' '))
        {
            continue;
        }
        // A record's position is that of the blank lines before it.
        let line = record.position().map_or(0, |start| {
            let blank =
                text.as_bytes()[start.byte() as usize..].iter().take_while(|&&b| b == b'\n');
            start.line() as usize + blank.count()
        });
        rows.push(Row { line, cells: if separator == ' ' { join_words(cells) } else { cells } });
    }
    Ok(rows)
}

fn clean(cell: &str) -> String {
    let cell = cell.trim();
    // `="007"` is how Excel is told to keep a number as text.
    let literal = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    literal.unwrap_or_else(|| unguard(cell)).to_owned()
}

/// In a spaced-out table, the words after a row's numbers are one label.
fn join_words(mut cells: Vec<String>) -> Vec<String> {
    let numbers = cells.iter().take_while(|cell| parse_number(cell).is_some()).count();
    if (1..cells.len()).contains(&numbers) {
        let label = cells.split_off(numbers).join(" ");
        cells.push(label);
    }
    cells
}

/// Drops the marks between thousands from `1,234.5`, `1.234,5` and `1 234,5`.
fn without_grouping(cell: &str) -> String {
    let decimal = cell.rfind(['.', ',']).unwrap_or(cell.len());
    let (whole, fraction) = cell.split_at(decimal);
    let is_mark = |c: char| !fraction.starts_with(c) && ".,' \u{a0}\u{202f}\u{2019}".contains(c);
    let is_grouped = whole.split(is_mark).skip(1).all(|group| group.len() == 3);
    if is_grouped { whole.replace(is_mark, "") + fraction } else { cell.to_owned() }
}
