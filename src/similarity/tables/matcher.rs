//! Finding the note that a row of a table names.

use super::Details;
use super::sol::stem;
use crate::formats::{composed, folded};
use crate::similarity::metadata::{Metadata, union};
use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::PathBuf;

pub(crate) struct Matcher<'a> {
    names: Vec<&'a str>,
    file: Box<dyn Fn(usize) -> PathBuf + 'a>,
    /// The names that have accents, with those joined to their letters.
    accented: OnceCell<HashMap<String, usize>>,
    /// Every ending of every note's whole path, with and without the extension, in lower case.
    /// `None` where several notes share it.
    endings: OnceCell<HashMap<String, Option<usize>>>,
}

impl<'a> Matcher<'a> {
    /// `names` are the notes' paths in order, and `file` tells where each one is.
    pub fn new(names: Vec<&'a str>, file: impl Fn(usize) -> PathBuf + 'a) -> Self {
        Self { names, file: Box::new(file), accented: OnceCell::new(), endings: OnceCell::new() }
    }

    /// The note of that path or, failing that, the only one whose path ends so.
    pub fn find(&self, name: &str) -> Option<usize> {
        let accented = self.accented.get_or_init(|| {
            let names = self.names.iter().zip(0..).filter(|(name, _)| !name.is_ascii());
            names.map(|(name, note)| (composed(name), note)).collect()
        });
        let exactly = |name: &str| {
            self.names.binary_search(&name).ok().or_else(|| accented.get(&composed(name)).copied())
        };
        exactly(name).or_else(|| {
            let name = name.replace('\\', "/");
            let name = name.trim_start_matches("./");
            let endings = self.endings.get_or_init(|| self.list_endings());
            let loosely = |name: &str| *endings.get(&folded(name.trim_start_matches('/')))?;
            // A whole path from another machine ends in a note's own.
            let is_whole = name.starts_with('/') || name.get(1..3) == Some(":/");
            let from_elsewhere = || tails(name).filter(|_| is_whole).find_map(exactly);
            exactly(name)
                .or_else(|| loosely(name))
                .or_else(|| loosely(stem(name)))
                .or_else(from_elsewhere)
        })
    }

    /// `known`, with a table's cells in place of its own wherever the table has a note's row.
    pub(in crate::similarity) fn describe(
        &self,
        details: &Details,
        known: Option<&Metadata>,
    ) -> Metadata {
        let mut rows = vec![None; self.names.len()];
        for (name, row) in &details.rows {
            if let Some(note) = self.find(name) {
                rows[note] = Some(row);
            }
        }
        let added = details.columns.iter().filter(|_| rows.iter().any(Option::is_some));
        let columns = known.iter().flat_map(|known| &known.columns).chain(added.map(|it| &it.0));
        Metadata::from_fn(self.names.len(), union(columns), |note, column| {
            match (rows[note], details.columns.iter().find(|(name, _)| name == column)) {
                (Some(row), Some((_, place))) => Some(row.cell(*place)),
                _ => known?.get(note, column),
            }
        })
    }

    fn list_endings(&self) -> HashMap<String, Option<usize>> {
        let mut endings = HashMap::new();
        for note in 0..self.names.len() {
            let whole = folded(&(self.file)(note).to_string_lossy().replace('\\', "/"));
            for ending in tails(&whole).flat_map(|tail| [tail, stem(tail)]) {
                let owner = endings.entry(ending.to_owned()).or_insert(Some(note));
                *owner = owner.filter(|owner| *owner == note);
            }
        }
        endings
    }
}

/// `b/c` and `c` of `a/b/c`.
fn tails(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('/').map(move |(at, _)| &path[at + 1..])
}
