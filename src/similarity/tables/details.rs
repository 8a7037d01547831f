//! A table's cells by the file or sound that each row names.

use crate::formats::{Row, Table, folded, same_file};
use crate::job::listed;
use crate::{Error, Result};
use std::path::{Path, PathBuf};

/// A column of these names lists files.
pub(super) const FILE: &[&str] = &["file", "filename", "path", "filepath", "files"];

const TOO_WIDE: &str =
    "there are more cells than in the header; put quotes round a name that holds the separator";

#[derive(Default)]
pub(in crate::similarity) struct Details {
    /// In lower case, each with its place in a row.
    pub columns: Vec<(String, usize)>,
    pub rows: Vec<(String, Row)>,
    pub path: PathBuf,
    /// What was left out or guessed.
    pub warnings: Vec<String>,
}

impl Details {
    /// Any table with a column of files.
    pub fn read(path: &Path) -> Result<Self> {
        let table = Table::read(path)?;
        let (header, rows) = table.split_header(is_header).ok_or_else(|| {
            Error::file(path, "metadata need a header with a column named `file`")
        })?;
        Self::new(&table, header, header.column(FILE).unwrap_or(0), rows)
    }

    /// The same for a table that nobody named: it may be of another kind, and its faults stop
    /// nothing. The note of a row that cannot be read gets no values, rather than wrong or old ones.
    pub fn read_unasked(path: &Path) -> Result<Option<Self>> {
        let table = Table::read(path)?;
        let Some((header, rows)) = table.split_header(is_header) else { return Ok(None) };
        let (key, mut rows, mut faulty) = (header.column(FILE).unwrap_or(0), rows.to_vec(), vec![]);
        for row in rows.iter_mut().filter(|row| row.cells.len() > header.cells.len()) {
            faulty.push(format!("line {}", row.line));
            row.cells.truncate(key + 1);
            row.cells[..key].fill(String::new());
        }
        let mut details = Self::new(&table, header, key, &rows)?;
        details.leave_out(&format!("rows are left out where {TOO_WIDE}"), &faulty);
        Ok(Some(details))
    }

    pub(super) fn new(table: &Table, header: &Row, key: usize, rows: &[Row]) -> Result<Self> {
        let named = header.cells.iter().enumerate().filter(|(at, it)| *at != key && !it.is_empty());
        let columns = named.map(|(place, name)| (folded(name), place)).collect();
        let (path, warnings) = (table.path().into(), Vec::from_iter(table.warning()));
        let (mut details, mut nameless) = (Self { columns, rows: vec![], path, warnings }, vec![]);
        for row in rows.iter().filter(|row| row.cells != header.cells) {
            if row.cell(key).is_empty() {
                nameless.push(format!("line {}", row.line));
            } else if row.cells.len() > header.cells.len() {
                return Err(table.error(row, TOO_WIDE));
            } else {
                details.rows.push((row.cell(key).to_owned(), row.clone()));
            }
        }
        details.leave_out("rows that name no sound are left out", &nameless);
        Ok(details)
    }

    /// Whether both come from one file.
    pub fn is(&self, other: &Self) -> bool {
        same_file(&self.path, &other.path)
    }

    pub(super) fn leave_out(&mut self, what: &str, names: &[String]) {
        self.warnings.extend(listed(&format!("{}: {what}", self.path.display()), names));
    }
}

fn is_header(row: &Row) -> bool {
    row.cells.len() > 1 && row.column(FILE).is_some()
}
