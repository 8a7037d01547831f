//! Which column of a table of annotations holds what.

use super::Times;
use crate::formats::{Row, Table};

const START: &[&str] =
    &["start", "start s", "start time", "start seconds", "onset", "begin", "time"];
const END: &[&str] = &["end", "end s", "end time", "end seconds", "offset", "stop"];
const DURATION: &[&str] = &["duration", "duration s", "duration seconds", "length"];
const LABEL: &[&str] = &["technique", "label", "annotation", "name", "type", "text"];
pub const PLAYER: &[&str] = &["player", "performer", "musician"];
pub const FILE: &[&str] = &["file", "file name", "recording", "path", "audio"];

/// Where an event's end is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    End(usize),
    Duration(usize),
    /// In the next row.
    Alternate,
    /// In the next row, in a single column whose decimal commas were taken for separators.
    AlternateSplit,
}

impl Extent {
    pub fn times(self) -> Times {
        match self {
            Self::End(_) => Times::End,
            Self::Duration(_) => Times::Duration,
            Self::Alternate | Self::AlternateSplit => Times::Alternate,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Columns {
    pub start: usize,
    /// Every reading that the layout allows, the most usual first. There is at least one.
    pub extents: Vec<Extent>,
    pub label: Option<usize>,
    pub player: Option<usize>,
}

impl Columns {
    /// Reads a header, if the row is one.
    pub fn named(header: &Row) -> Option<Self> {
        let end = header.column(END).map(Extent::End);
        let extent = end.or(header.column(DURATION).map(Extent::Duration));
        let (start, label) = (header.column(START)?, header.column(LABEL));
        let player = header.column(PLAYER);
        // A column with an unknown name may hold the ends, so that is left to `unnamed`.
        let known = 1 + [label, player, header.column(&["value"])].iter().flatten().count();
        let extent = extent.or((known == header.cells.len()).then_some(Extent::Alternate))?;
        Some(Self { start, extents: vec![extent], label, player })
    }

    /// Goes by the cells: a run of numbers, with the label after or before it and then the player.
    /// `rows` must begin with one that holds a number.
    pub fn unnamed(table: &Table, rows: &[&Row]) -> Result<Self, &'static str> {
        let is_numeric = |column: usize| {
            2 * rows.iter().filter(|row| table.seconds(row, column).is_ok()).count() >= rows.len()
        };
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let start = (0..width).find(|&column| is_numeric(column)).ok_or("no column holds times")?;
        let numbers = (start..width).take_while(|&column| is_numeric(column)).count();
        let is_whole = |row: &&Row| {
            (start..start + numbers)
                .all(|column| row.cell(column).bytes().all(|b| b.is_ascii_digit()))
        };
        let (all_whole, second) = (rows.iter().all(is_whole), start + 1);
        let extents = match numbers {
            1 => vec![Extent::Alternate],
            2 if all_whole && width == 2 => {
                vec![Extent::End(second), Extent::Duration(second), Extent::AlternateSplit]
            }
            2 => vec![Extent::End(second), Extent::Duration(second)],
            4.. if all_whole => {
                return Err("commas seem to mark both decimals and columns; \
                    separate the columns with semicolons, or write decimal points");
            }
            // Sonic Visualiser's regions and notes have a value between time and duration.
            _ => vec![Extent::End(second), Extent::Duration(start + 2)],
        };
        let mut words = (0..width).filter(|&column| !is_numeric(column));
        Ok(Self { start, extents, label: words.next(), player: words.next() })
    }
}
