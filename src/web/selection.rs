//! Which notes a listener is given to sort.

use super::catalogue::Catalogue;
use crate::formats::{Row, Table};
use crate::job::Task;
use crate::similarity::{Matrix, Searcher};
use crate::{Error, Result};
use std::collections::{BTreeMap, HashSet};
use std::path::Path;

const USUAL_MOST: usize = 80;
const LISTED_MOST: usize = 500;
/// A few large folders are not kinds of sound, and one note from each would be too few to sort.
const FEWEST_FOLDERS: usize = 12;
/// About how many notes are compared, which bounds the time and memory for any library.
const COMPARED: usize = 4000;

/// The most typical note of each kind; of too many kinds, those that differ most.
pub(super) fn representatives(catalogue: &Catalogue, searcher: &Searcher) -> Result<Vec<usize>> {
    let kinds = spread(&kinds(catalogue), COMPARED);
    let mut typical = Vec::new();
    for members in &kinds {
        let members = spread(members, (COMPARED / kinds.len()).max(3));
        typical.push(members[most_central(&searcher.embed(&members)?)]);
    }
    if typical.len() <= USUAL_MOST {
        return Ok(typical);
    }
    Ok(farthest_apart(&searcher.embed(&typical)?).into_iter().map(|row| typical[row]).collect())
}

fn kinds(catalogue: &Catalogue) -> Vec<Vec<usize>> {
    let notes = 0..catalogue.library.len();
    let mut kinds = BTreeMap::<String, Vec<usize>>::new();
    notes.clone().for_each(|note| kinds.entry(catalogue.kind(note)).or_default().push(note));
    let named = notes.clone().filter(|&note| catalogue.library.family(note).is_some()).count();
    if kinds.len() >= FEWEST_FOLDERS || (kinds.len() > 2 && 2 * named > notes.len()) {
        kinds.into_values().collect()
    } else {
        notes.map(|note| vec![note]).collect()
    }
}

fn spread<T: Clone>(items: &[T], most: usize) -> Vec<T> {
    items.iter().step_by(items.len().div_ceil(most).max(1)).cloned().collect()
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

fn most_central(points: &Matrix) -> usize {
    let mut mean = vec![0.0; points.columns()];
    for row in 0..points.rows() {
        let share = points.row(row).iter().map(|value| value / points.rows() as f32);
        mean.iter_mut().zip(share).for_each(|(sum, value)| *sum += value);
    }
    let distances = (0..points.rows()).map(|row| (row, distance(points.row(row), &mean)));
    distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(row, _)| row)
}

/// Starts in the middle, and each time adds the row farthest from all that are chosen.
fn farthest_apart(points: &Matrix) -> Vec<usize> {
    let mut next = most_central(points);
    let mut rest: Vec<(usize, f32)> = (0..points.rows()).map(|row| (row, f32::MAX)).collect();
    let mut chosen = Vec::new();
    while chosen.len() < USUAL_MOST {
        chosen.push(next);
        rest.retain(|(row, _)| *row != next);
        for (row, gap) in &mut rest {
            *gap = gap.min(distance(points.row(*row), points.row(next)));
        }
        let Some(farthest) = rest.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        next = farthest.0;
    }
    chosen
}

/// The notes that a text file names: one a line, or in a column of a table.
pub(super) fn listed(catalogue: &Catalogue, list: &Path, task: &Task) -> Result<Vec<usize>> {
    let table = Table::read(list)?;
    table.warning().into_iter().for_each(|warning| task.warn(warning));
    let heading = |row: &Row| row.column(&["file", "path", "sound", "name", "note"]);
    let (column, rows) = match table.split_header(|row| heading(row).is_some()) {
        Some((header, rows)) => (heading(header).unwrap_or(0), rows),
        None => (0, table.rows()),
    };
    let names = catalogue.library.matcher();
    let (mut notes, mut seen) = (Vec::new(), HashSet::new());
    for row in rows {
        let name = row.cell(column);
        let unknown =
            || table.error(row, format!("{name:?} fits no note of the library, or several"));
        let note = names.find(name).ok_or_else(unknown)?;
        notes.extend(seen.insert(note).then_some(note));
    }
    if !(2..=LISTED_MOST).contains(&notes.len()) {
        let cause = format!("a list names 2 to {LISTED_MOST} notes, and this has {}", notes.len());
        return Err(Error::file(list, cause));
    }
    Ok(notes)
}
