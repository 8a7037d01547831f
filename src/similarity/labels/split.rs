//! The notes to train on, and those to test with.

use super::Labels;
use crate::formats::folded;
use crate::similarity::Library;
use crate::{Error, Result};
use std::collections::BTreeSet;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::similarity) enum Side {
    Train,
    Test,
}

impl Side {
    pub fn of(value: &str) -> Option<Self> {
        match value.to_lowercase().as_str() {
            "train" | "training" => Some(Self::Train),
            "test" | "testing" => Some(Self::Test),
            _ => None,
        }
    }
}

impl Labels {
    /// The values in a split's column that mean neither `train` nor `test`. Their rows go unused.
    pub fn outside_split<'a>(&'a self, library: &'a Library, column: &str) -> Vec<&'a str> {
        let column = folded(column.trim());
        let notes = 0..library.len().min(self.notes);
        let values: BTreeSet<&str> =
            notes.filter_map(|note| self.field(library, note, &column)).collect();
        values.into_iter().filter(|value| Side::of(value).is_none()).collect()
    }

    /// The labelled notes on one side of a split, in order, or all of them if there is no split.
    pub(in crate::similarity) fn rows(
        &self,
        library: &Library,
        split: Option<&str>,
        side: Side,
        labelled: &dyn Fn(usize) -> bool,
    ) -> Result<Vec<usize>> {
        let column = split.map(|column| folded(column.trim()));
        let on_side =
            |note, column| self.field(library, note, column).and_then(Side::of) == Some(side);
        let wanted =
            |&note: &usize| labelled(note) && column.as_deref().is_none_or(|it| on_side(note, it));
        let notes: Vec<usize> = (0..library.len()).filter(wanted).collect();
        match column {
            _ if !notes.is_empty() => Ok(notes),
            None => Err(Error::Signal("no note has a label".into())),
            Some(column) => Err(Error::Settings(format!(
                "no labelled note has {:?} in a column named {column:?}",
                if side == Side::Train { "train" } else { "test" }
            ))),
        }
    }
}
