//! The tables that hold labels, told apart by their headers.

use super::details::{Details, FILE};
use super::sol::{SolName, stem};
use super::sortings::{Builder, Sortings};
use crate::formats::{Row, Table, composed};
use crate::job::listed;
use crate::{Error, Result};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// A column of these names lists sounds that stand for their families.
const SOUND: &[&str] = &["sound", "sample", "note", "name"];
const LABEL: &[&str] = &["label", "cluster", "class", "category", "group", "labels"];
const FIRST: &[&str] = &["a", "filea", "sounda", "file1", "sound1"];
const SECOND: &[&str] = &["b", "fileb", "soundb", "file2", "sound2"];
const ALIKE: &[&str] = &["similarity", "rating", "score"];
const UNLIKE: &[&str] = &["dissimilarity", "distance"];
/// How spreadsheets mark a gap.
const GAPS: &[&str] = &["", "n/a", "#n/a", "#div/0!", "#ref!", "#value!", "#name?"];
/// How R and NumPy do. Spelt otherwise these may be words, as `Na` is a stroke on the tabla.
const NOT_AVAILABLE: &[&str] = &["NA", "NaN", "nan"];
/// Columns that describe a sound, in a table whose other columns are listeners.
const DESCRIPTIVE: &[&str] =
    &["split", "comment", "comments", "note", "notes", "remark", "remarks"];
/// What a spreadsheet's last row may be.
const SUMMARY: &[&str] = &["total", "totals", "sum", "mean", "average"];

pub(in crate::similarity) enum Sheet {
    Groups(Groups),
    /// With what was left out or guessed.
    Pairs(Vec<Grade>, Vec<String>),
}

pub(in crate::similarity) struct Groups {
    pub sortings: Sortings,
    /// Whether the rows are judgments of sounds rather than labels of files.
    pub judged: bool,
    pub details: Details,
}

pub(in crate::similarity) struct Grade {
    pub sounds: [String; 2],
    pub similarity: f64,
    pub listener: String,
}

impl Sheet {
    /// Reads a table or judgments. `column` names the labels, if the table has many columns.
    pub fn read(path: &Path, column: Option<&str>) -> Result<Self> {
        if path.is_dir() || path.extension().is_some_and(|end| end.eq_ignore_ascii_case("json")) {
            let sortings = Sortings::read_judgments(path)?;
            return Ok(Self::Groups(Groups {
                sortings,
                judged: true,
                details: Details::default(),
            }));
        }
        let table = Table::read(path)?;
        match table.split_header(|row| pair_columns(row).is_some()) {
            Some((header, rows)) => read_pairs(&table, header, rows),
            None => read_groups(&table, column).map(Self::Groups),
        }
    }
}

impl Sortings {
    /// Reads and joins tables of sounds by listeners, judgments files, and folders of the latter.
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let mut all = Builder::default();
        for path in paths {
            let mut part = match Sheet::read(path, None)? {
                Sheet::Groups(groups) => groups.sortings,
                Sheet::Pairs(..) => return Err(Error::file(path, "graded pairs hold no groups")),
            };
            // Tables of one column each, all headed `cluster`, are told apart by their files.
            for listener in &mut part.listeners {
                if all.listener_places.contains_key(&listener.name) {
                    listener.name = format!("{}:{}", path.display(), listener.name);
                }
            }
            all.copy(&part, |_| true).map_err(|error| error.in_file(path))?;
        }
        all.finish()
    }
}

fn is_among(cell: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

fn is_gap(cell: &str, among_numbers: bool) -> bool {
    let is_marked =
        NOT_AVAILABLE.contains(&cell) || (among_numbers && is_among(cell, NOT_AVAILABLE));
    is_marked || is_among(cell, GAPS)
}

fn lines<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Vec<String> {
    rows.into_iter().map(|row| format!("line {}", row.line)).collect()
}

fn pair_columns(header: &Row) -> Option<[usize; 3]> {
    let grade = header.column(ALIKE).or_else(|| header.column(UNLIKE))?;
    Some([header.column(FIRST)?, header.column(SECOND)?, grade])
}

fn read_pairs(table: &Table, header: &Row, rows: &[Row]) -> Result<Sheet> {
    let [first, second, grade] = pair_columns(header).unwrap_or_default();
    let sign = if header.column(ALIKE).is_some() { 1.0 } else { -1.0 };
    let listener = header.column(&["listener"]);
    let rows = rows.iter().filter(|row| row.cells != header.cells);
    let (gaps, graded): (Vec<_>, Vec<_>) = rows.partition(|row| is_gap(row.cell(grade), true));
    let read = |row: &Row| {
        if row.cells.len() > header.cells.len() {
            return Err(table.error(row, "there are more cells than in the header"));
        }
        Ok(Grade {
            sounds: [first, second].map(|column| composed(row.cell(column))),
            similarity: sign * table.number(row, grade)?,
            listener: composed(listener.map_or("", |column| row.cell(column))),
        })
    };
    let what = format!("{}: pairs with no grade are left out", table.path().display());
    let warnings = table.warning().into_iter().chain(listed(&what, &lines(gaps))).collect();
    Ok(Sheet::Pairs(graded.into_iter().map(read).collect::<Result<_>>()?, warnings))
}

/// The header and the rows below it. Two columns with no header are `file,label`.
fn find_header(table: &Table) -> Result<(Row, &[Row])> {
    let rows = table.rows();
    let names_sound = |cell: &String| stem(cell) != cell || SolName::parse(cell).is_some();
    let wide = |row: &Row| row.cells.len() > 1;
    let data = rows.iter().position(|row| wide(row) && names_sound(&row.cells[0]));
    let known = |row: &Row| wide(row) && row.column(FILE).or_else(|| row.column(SOUND)).is_some();
    let above = || rows[..data?].iter().rposition(wide);
    if let Some(at) = rows.iter().position(known).or_else(above) {
        return Ok((rows[at].clone(), &rows[at + 1..]));
    }
    match data {
        Some(at) if rows.iter().all(|row| row.cells.len() <= 2) => {
            Ok((Row { line: 0, cells: vec!["file".into(), "label".into()] }, &rows[at..]))
        }
        _ => Err(Error::file(
            table.path(),
            "there is no header such as `file,label`, `sound,LISTENER,...` or `a,b,similarity`",
        )),
    }
}

fn read_groups(table: &Table, column: Option<&str>) -> Result<Groups> {
    let (header, rows) = find_header(table)?;
    let key = header.column(FILE).or_else(|| header.column(SOUND)).unwrap_or(0);
    let summaries = rows.iter().rev().take_while(|row| is_among(row.cell(key), SUMMARY)).count();
    let (rows, summaries) = rows.split_at(rows.len() - summaries);
    let mut details = Details::new(table, &header, key, rows)?;
    details.leave_out("totals and means are left out", &lines(summaries));
    let label = match column {
        Some(name) => Some(header.column(&[name]).ok_or_else(|| {
            table.error(&header, format!("there is no {name:?} among {}", header.cells.join(", ")))
        })?),
        None => header.column(LABEL),
    };
    // With no column of labels, each column is a listener's.
    let listeners =
        details.columns.iter().filter(|(name, _)| !is_among(name, DESCRIPTIVE)).map(|it| it.1);
    let sources: Vec<usize> = label.map_or_else(|| listeners.collect(), |label| vec![label]);
    let named_listener = label.and(header.column(&["listener"]));
    let holds_numbers = |&source: &usize| {
        let cells = details.rows.iter().map(|(_, row)| row.cell(source));
        cells.filter(|cell| !is_gap(cell, true)).all(|cell| cell.parse::<f64>().is_ok())
    };
    let numeric = Vec::from_iter(sources.iter().map(holds_numbers));
    let (mut builder, mut unlabelled) = (Builder::default(), Vec::new());
    for (sound, row) in &details.rows {
        let mut is_used = false;
        for (&source, &numeric) in sources.iter().zip(&numeric) {
            if !is_gap(row.cell(source), numeric) {
                let listener = named_listener.map_or(header.cell(source), |at| row.cell(at));
                let added = builder.add(sound, listener, &group_name(row.cell(source)));
                added.map_err(|cause| table.error(row, cause))?;
                is_used = true;
            }
        }
        if !is_used {
            let mark = sources.first().map_or("", |&source| row.cell(source));
            unlabelled.push(format!("{sound} (line {}, {mark:?})", row.line));
        }
    }
    details.leave_out("rows whose label is missing are left out", &unlabelled);
    let mut sortings = builder.finish().map_err(|error| error.in_file(table.path()))?;
    sortings.warnings.extend(details.warnings.iter().cloned().chain(case_warning(&sortings)));
    let judged = header.column(FILE).is_none();
    if !judged && sources.len() > 1 {
        let advice = "no column is named `label`, so each is taken for a listener";
        sortings.warnings.push(format!("{}: {advice}", table.path().display()));
    }
    Ok(Groups { sortings, judged, details })
}

/// A column with gaps is often saved as `3.0` where it had `3`, and East Asian keyboards type
/// wide forms of the same letters and digits.
fn group_name(cell: &str) -> String {
    let narrow = |letter: char| match letter {
        '！'..='～' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ => letter,
    };
    let cell: String = cell.chars().map(narrow).collect();
    let whole = |(whole, fraction): &(&str, &str)| {
        whole.parse::<i64>().is_ok() && fraction.bytes().all(|digit| digit == b'0')
    };
    cell.split_once(['.', ',']).filter(whole).map_or(&*cell, |(whole, _)| whole).to_owned()
}

/// `F` and `f` may be two labels or a slip, so they stay apart and the user is told.
fn case_warning(sortings: &Sortings) -> Option<String> {
    sortings.listeners.iter().find_map(|listener| {
        let mut seen = HashMap::new();
        listener.group_names.iter().find_map(|name| {
            let other = seen.insert(name.to_lowercase(), name)?;
            Some(format!(
                "the labels {other:?} and {name:?} differ only in case, and are kept apart"
            ))
        })
    })
}
