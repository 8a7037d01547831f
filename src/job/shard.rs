//! Sharing a batch among machines.

use super::InputFile;
use crate::{Error, Result, formats::composed};
use std::{fmt, path::PathBuf, str::FromStr};

/// One of N parts of a batch, parsed from `K/N` with K from 1 to N. The default is the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    number: usize,
    count: usize,
}

impl Shard {
    /// Part `number` of `count`, counting from 1.
    pub fn new(number: usize, count: usize) -> Result<Self> {
        if (1..=count).contains(&number) {
            return Ok(Self { number, count });
        }
        Err(Error::Settings(format!(
            "there is no shard {number}/{count}; K/N runs from 1/N to N/N"
        )))
    }

    /// Deals the files out in order of name, so that the parts are even, and the same on every
    /// machine that sees the same names. The order of `files` is kept.
    pub fn select(&self, files: Vec<InputFile>) -> Vec<InputFile> {
        let mut by_name: Vec<_> = files.into_iter().enumerate().collect();
        by_name.sort_by_cached_key(|(_, file)| PathBuf::from(composed(&file.name())));
        let mut own: Vec<_> =
            by_name.into_iter().skip(self.number - 1).step_by(self.count).collect();
        own.sort_by_key(|(place, _)| *place);
        own.into_iter().map(|(_, file)| file).collect()
    }
}

impl Default for Shard {
    fn default() -> Self {
        Self { number: 1, count: 1 }
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let whole = |text: &str| text.trim().parse().ok();
        let parts =
            text.split_once('/').and_then(|(number, count)| whole(number).zip(whole(count)));
        let malformed = || Error::Settings(format!("{text:?} is not a shard such as 3/8"));
        parts.ok_or_else(malformed).and_then(|(number, count)| Self::new(number, count))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.number, self.count)
    }
}
