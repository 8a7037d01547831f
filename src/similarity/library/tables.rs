//! A library's metadata, from the tables that lie in its folders and the one that was given.

use super::builder::Listing;
use crate::job::{Kind, Task, counted, listed};
use crate::similarity::tables::{Details, Matcher};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// `is_whole` says that this is no shard, and so that every row should have a note.
pub(super) fn describe(
    listing: &mut Listing<'_>,
    folders: &[PathBuf],
    given: Option<Details>,
    is_whole: bool,
    task: &Task,
) {
    let Listing { files: notes, folders: homes, metadata, .. } = listing;
    let file = |at: usize| homes[notes[at].folder].join(notes[at].within_folder());
    let matcher = Matcher::new(notes.iter().map(|note| &*note.path).collect(), file);
    let found = folders.iter().flat_map(|folder| tables_in(folder, homes.len() > 1, task));
    let found = Vec::from_iter(found.filter(|it| given.as_ref().is_none_or(|given| !given.is(it))));
    for details in found.into_iter().chain(given) {
        details.warnings.iter().for_each(|warning| task.warn(warning));
        let names = details.rows.iter().map(|(name, _)| name);
        let strays = Vec::from_iter(names.filter(|name| matcher.find(name).is_none()));
        let what = match strays.len() {
            all if all == details.rows.len() && !notes.is_empty() => "no row matches a note".into(),
            some if is_whole => format!("{} matched no note", counted(some, "row")),
            _ => String::new(),
        };
        if let Some(warning) = listed(&what, &strays).filter(|_| !what.is_empty()) {
            task.warn(format_args!("{}: {warning}", details.path.display()));
        }
        let what = "rows are left out where a later one names the same note";
        if let Some(warning) = listed(what, &overruled(&details, &matcher)) {
            task.warn(format_args!("{}: {warning}", details.path.display()));
        }
        *metadata = matcher.describe(&details, Some(metadata));
    }
}

/// The lines whose values give way to other values further down.
fn overruled(details: &Details, matcher: &Matcher) -> Vec<String> {
    let mut latest = HashMap::new();
    let rows = details.rows.iter().filter_map(|(name, row)| {
        let earlier = latest.insert(matcher.find(name)?, row)?;
        let differs = details.columns.iter().any(|(_, at)| earlier.cell(*at) != row.cell(*at));
        differs.then(|| format!("line {}", earlier.line))
    });
    rows.collect()
}

/// The tables of files at the top of a folder. Any other CSV file is none of our business.
fn tables_in(folder: &Path, whole_paths: bool, task: &Task) -> Vec<Details> {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let is_table = |path: &PathBuf| {
        let is_hidden = path.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"."));
        path.extension().is_some_and(|it| it.eq_ignore_ascii_case("csv"))
            && path.is_file()
            && !is_hidden
            && !matches!(Kind::of(path), Ok(Kind::FeaturesTable | Kind::FeaturesCsv))
    };
    let mut paths: Vec<PathBuf> = entries.filter(is_table).collect();
    paths.sort();
    let read = |path: &PathBuf| {
        let told = |error| task.warn(format_args!("{error}; no metadata are taken from it"));
        Details::read_unasked(path).map_err(told).ok()?
    };
    let mut tables: Vec<Details> = paths.iter().filter_map(read).collect();
    for (name, _) in tables.iter_mut().flat_map(|table| &mut table.rows).filter(|_| whole_paths) {
        *name = folder.join(name.trim_start_matches("./")).to_string_lossy().into_owned();
    }
    tables
}
