//! Columns of text about notes, such as `instrument` or `split`.

use crate::formats::{NpzReader, NpzWriter};
use crate::{Error, Result};
use std::collections::HashMap;

/// Each distinct text is kept once, so that a large library opens quickly.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Metadata {
    /// In lower case.
    pub columns: Vec<String>,
    /// The first is empty.
    values: Vec<String>,
    /// Notes by columns.
    codes: Vec<u32>,
}

impl Metadata {
    pub fn from_fn<'a>(
        notes: usize,
        columns: Vec<String>,
        value: impl Fn(usize, &str) -> Option<&'a str>,
    ) -> Self {
        let mut values = vec![String::new()];
        let mut known = HashMap::from([("", 0)]);
        let mut codes = Vec::with_capacity(notes * columns.len());
        for note in 0..notes {
            for column in &columns {
                let text = value(note, column).unwrap_or("");
                codes.push(*known.entry(text).or_insert_with(|| {
                    values.push(text.to_owned());
                    values.len() as u32 - 1
                }));
            }
        }
        Self { columns, values, codes }
    }

    pub fn get(&self, note: usize, column: &str) -> Option<&str> {
        let place = self.columns.iter().position(|name| name == column)?;
        let code = self.codes[note * self.columns.len() + place];
        (code > 0).then(|| self.values[code as usize].as_str())
    }

    pub fn write(&self, archive: &mut NpzWriter, notes: usize) -> Result<()> {
        archive.strings("metadata_columns", &self.columns)?;
        archive.strings("metadata_values", &self.values)?;
        archive.array("metadata", &[notes, self.columns.len()], &self.codes)
    }

    pub fn read(archive: &mut NpzReader, notes: usize) -> Result<Self> {
        let columns = archive.strings("metadata_columns")?;
        let values = archive.strings("metadata_values")?;
        let codes: Vec<u32> = archive.vector("metadata")?;
        if codes.len() != notes * columns.len()
            || codes.iter().any(|&code| code > 0 && code as usize >= values.len())
        {
            return Err(Error::file(archive.path(), "its metadata are damaged"));
        }
        Ok(Self { columns, values, codes })
    }
}

/// The names in several lists of columns, each once, in order of first appearance.
pub(super) fn union<'a>(columns: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let mut all = Vec::new();
    for column in columns {
        if !all.contains(column) {
            all.push(column.clone());
        }
    }
    all
}
