//! From a table's rows to labelled stretches of time.

use super::{
    Times,
    columns::{Columns, Extent},
    label::{marker, marker_among, technique_name},
};
use crate::{
    Error, Result,
    formats::{Row, Table, folded},
};
use std::collections::BTreeMap;

/// Decoders disagree by about this much on where a compressed recording ends.
const END_TOLERANCE_S: f64 = 0.06;

/// A technique that somebody marked in a recording.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Annotation {
    /// Its start in seconds.
    pub start_s: f64,
    /// Its end in seconds.
    pub end_s: f64,
    /// Its name, in lower case.
    pub technique: String,
}

/// What is known of an annotation file from outside it.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub table: &'a Table,
    pub duration_s: f64,
    /// The reading that the kind of file implies.
    pub usual_times: Option<Times>,
    /// The reading that the user asked for.
    pub chosen_times: Option<Times>,
    /// The technique in the file's name, which overrides the labels.
    pub technique: Option<&'a str>,
    /// The technique of rows with no label.
    pub unlabelled: Option<&'a str>,
}

#[derive(Debug, Default)]
pub struct Track {
    pub annotations: Vec<Annotation>,
    /// The player that the table names.
    pub player: Option<String>,
    /// The labels that had no length, each with its line.
    pub points: Vec<String>,
    /// The same for ends with no start before them.
    pub stray_ends: Vec<String>,
}

/// One row's times.
struct Stretch<'a> {
    row: &'a Row,
    start_s: f64,
    end_s: f64,
}

impl<'a> Source<'a> {
    /// Reads the whole table, with or without a header.
    pub fn read(self) -> Result<Track> {
        if let Some((header, rows)) = self.table.split_header(|row| Columns::named(row).is_some()) {
            let columns = Columns::named(header).expect("the header was accepted");
            // Files that were joined repeat their header.
            let rows: Vec<&Row> = rows.iter().filter(|row| row.cells != header.cells).collect();
            return self.read_named(&columns, &rows);
        }
        let has_number =
            |row: &Row| (0..row.cells.len()).any(|c| self.table.seconds(row, c).is_ok());
        // Audacity puts a label's range of frequencies on a line that begins with a backslash.
        let rows = self.table.rows().iter().filter(|row| row.cell(0) != "\\");
        let rows: Vec<&Row> = rows.skip_while(|row| !has_number(row)).collect();
        let Some(first) = rows.first() else {
            return match self.table.rows() {
                [] => Ok(Track::default()),
                [first, ..] => Err(self.table.error(first, "there are no times in this file")),
            };
        };
        let columns =
            Columns::unnamed(self.table, &rows).map_err(|why| self.table.error(first, why))?;
        self.track(&columns, self.choose_extent(&columns, &rows)?, &rows)
    }

    /// Reads rows whose columns a header has named.
    pub fn read_named(self, columns: &Columns, rows: &[&'a Row]) -> Result<Track> {
        self.track(columns, columns.extents[0], rows)
    }

    fn choose_extent(self, columns: &Columns, rows: &[&'a Row]) -> Result<Extent> {
        let offered =
            |times| columns.extents.iter().copied().find(|extent| extent.times() == times);
        let faults = |extent: Extent| {
            rows.iter().filter(|row| self.stretch(columns.start, extent, row).is_err()).count()
        };
        let usual = match self.usual_times {
            Some(Times::Alternate) => offered(Times::Alternate).or(Some(Extent::Alternate)),
            times => times.and_then(offered),
        };
        match (usual, self.chosen_times) {
            (Some(usual), chosen) if chosen.is_none() || faults(usual) == 0 => return Ok(usual),
            (_, Some(chosen)) => return Ok(offered(chosen).unwrap_or(Extent::Alternate)),
            _ => {}
        }
        let best = columns.extents.iter().copied().min_by_key(|&extent| faults(extent));
        let best = best.expect("there is always a reading");
        let agrees = |extent: Extent, row: &&'a Row| {
            let [a, b] = [best, extent].map(|extent| self.stretch(columns.start, extent, row));
            matches!((a, b), (Ok(a), Ok(b)) if (a.end_s - b.end_s).abs() < 0.002)
        };
        // Ends that are right in most rows may be ends with a slip, whatever else fits.
        let is_plausible = |extent: Extent| match extent {
            Extent::End(_) => 2 * faults(extent) < rows.len(),
            _ => faults(extent) == 0,
        };
        let is_rival = |extent| is_plausible(extent) && !rows.iter().all(|row| agrees(extent, row));
        match columns.extents.iter().copied().find(|&extent| faults(best) == 0 && is_rival(extent))
        {
            Some(rival) => Err(self.table.error(rows[0], ambiguity(best.times(), rival.times()))),
            None => Ok(best),
        }
    }

    fn stretch(self, start: usize, extent: Extent, row: &'a Row) -> Result<Stretch<'a>> {
        let mut start_s = self.table.seconds(row, start)?;
        let end_s = match extent {
            Extent::End(column) => self.table.seconds(row, column)?,
            Extent::Duration(column) => start_s + self.table.seconds(row, column)?,
            Extent::Alternate => start_s,
            Extent::AlternateSplit => {
                start_s += format!("0.{}", row.cell(start + 1)).parse().unwrap_or(0.0);
                start_s
            }
        };
        let fault = if start_s < 0.0 {
            format!("{start_s} s is before the recording's start")
        } else if start_s.max(end_s) > self.duration_s + END_TOLERANCE_S {
            let (time, end) = (start_s.max(end_s), self.duration_s);
            format!("{time:.3} s is past the recording's end, at {end:.3} s")
        } else if end_s < start_s {
            format!("the end, {end_s:.3} s, is before the start, {start_s:.3} s")
        } else {
            return Ok(Stretch { row, start_s, end_s });
        };
        Err(self.table.error(row, fault))
    }

    fn track(self, columns: &Columns, extent: Extent, rows: &[&'a Row]) -> Result<Track> {
        let mut track =
            Track { player: player(self.table, columns.player, rows)?, ..Track::default() };
        let mut open: BTreeMap<String, Stretch> = BTreeMap::new();
        let label_of = |row: &'a Row| columns.label.map_or("", |column| row.cell(column));
        let markers = rows.iter().filter_map(|row| marker(label_of(row))).collect();
        for (index, row) in rows.iter().enumerate() {
            let stretch = self.stretch(columns.start, extent, row)?;
            let (label, alternating) = (label_of(row), extent.times() == Times::Alternate);
            let named = || format!("{label:?} on line {}", row.line);
            if stretch.end_s > stretch.start_s {
                track.annotations.push(self.annotation(&stretch, &technique_name(label))?);
            } else if let Some((name, is_start)) = marker_among(label, &markers)
                .or(alternating.then(|| (String::new(), index % 2 == 0)))
            {
                if is_start {
                    open.insert(name, stretch)
                        .map_or(Ok(()), |left| Err(self.unfinished(&left)))?;
                } else if let Some(first) = open.remove(&name) {
                    let label = label_of(first.row);
                    let is_marker = marker_among(label, &markers).is_some();
                    let name = if is_marker { name } else { technique_name(label) };
                    track.annotations.push(self.join(&first, &stretch, &name)?);
                } else {
                    track.stray_ends.push(named());
                }
            } else {
                track.points.push(named());
            }
        }
        open.values().next().map_or(Ok(track), |left| Err(self.unfinished(left)))
    }

    /// The event between two markers.
    fn join(self, first: &Stretch, last: &Stretch, name: &str) -> Result<Annotation> {
        if last.end_s <= first.start_s {
            let cause = format!("this end is not after its start on line {}", first.row.line);
            return Err(self.table.error(last.row, cause));
        }
        self.annotation(&Stretch { end_s: last.end_s, ..*first }, name)
    }

    fn unfinished(self, start: &Stretch) -> Error {
        self.table.error(start.row, "an event starts here, and no later row ends it")
    }

    fn annotation(self, stretch: &Stretch, label: &str) -> Result<Annotation> {
        let label = Some(label).filter(|label| !label.is_empty());
        let technique = self.technique.or(label).or(self.unlabelled).ok_or_else(|| {
            self.table.error(
                stretch.row,
                "the event has no label; add one, or give one for all such events",
            )
        })?;
        Ok(Annotation {
            start_s: stretch.start_s,
            end_s: stretch.end_s,
            technique: technique.into(),
        })
    }
}

fn ambiguity(first: Times, second: Times) -> String {
    let describe = |times| match times {
        Times::End => "a start and an end (times end)",
        Times::Duration => "a start and a duration (times duration)",
        Times::Alternate => "one time with a decimal comma (times alternate)",
    };
    let (first, second) = (describe(first), describe(second));
    format!("each row could hold {first} or {second}; say which, or add a header")
}

/// The one player that the rows of a recording name, if they name any.
pub fn player(table: &Table, column: Option<usize>, rows: &[&Row]) -> Result<Option<String>> {
    let Some(column) = column else { return Ok(None) };
    let mut named = rows.iter().filter(|row| !row.cell(column).is_empty());
    let Some(first) = named.next().map(|row| row.cell(column)) else { return Ok(None) };
    match named.find(|row| folded(row.cell(column)) != folded(first)) {
        Some(row) => {
            let other = row.cell(column);
            Err(table.error(row, format!("one recording has two players, {first:?} and {other:?}")))
        }
        None => Ok(Some(first.into())),
    }
}
