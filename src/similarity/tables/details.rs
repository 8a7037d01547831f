//! A table's cells by the file or sound that each row names.

use crate::formats::{Row, Table};
use crate::{Error, Result};
use std::path::Path;

/// A column of these names lists files.
pub(super) const FILE: &[&str] = &["file", "filename", "path", "filepath", "files"];

#[derive(Default)]
pub(in crate::similarity) struct Details {
    /// In lower case, each with its place in a row.
    pub columns: Vec<(String, usize)>,
    pub rows: Vec<(String, Row)>,
}

impl Details {
    /// Any table with a column of files.
    pub fn read(path: &Path) -> Result<Self> {
        let table = Table::read(path)?;
        let (header, rows) = table
            .split_header(|row| row.cells.len() > 1 && row.column(FILE).is_some())
            .ok_or_else(|| {
                Error::file(path, "metadata need a header with a column named `file`")
            })?;
        Self::new(&table, header, header.column(FILE).unwrap_or(0), rows)
    }

    pub(super) fn new(table: &Table, header: &Row, key: usize, rows: &[Row]) -> Result<Self> {
        let named = header.cells.iter().enumerate().filter(|(at, it)| *at != key && !it.is_empty());
        let columns = named.map(|(place, name)| (name.to_lowercase(), place)).collect();
        let mut details = Self { columns, rows: Vec::new() };
        for row in rows.iter().filter(|row| row.cells != header.cells && !row.cell(key).is_empty())
        {
            if row.cells.len() > header.cells.len() {
                let cause = "there are more cells than in the header; put quotes round a name \
                             that holds the separator";
                return Err(table.error(row, cause));
            }
            details.rows.push((row.cell(key).to_owned(), row.clone()));
        }
        Ok(details)
    }
}
