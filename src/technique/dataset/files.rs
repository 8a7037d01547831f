//! Matching the tables in a folder with its recordings.

use super::{
    DatasetOptions, Recording, Times,
    annotations::{Source, Track, player},
    columns::{Columns, FILE, PLAYER},
    label::technique_name,
};
use crate::{
    Error, Result,
    formats::{Row, Table, folded},
    job::{InputFile, Task, inputs::find_files, listed},
};
use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsStr,
    path::{Path, PathBuf},
};
use walkdir::WalkDir;

const EXTENSIONS: [&str; 4] = ["txt", "csv", "tsv", "lab"];
/// What may follow a recording's name in that of its annotations.
const SUFFIXES: [&str; 3] = ["labels", "annotations", "annotation"];

/// A recording and what has been read about it so far.
struct Entry {
    file: InputFile,
    duration_s: Option<f64>,
    /// One for each table that annotates it, be that table empty.
    tracks: Vec<Track>,
    player: Option<String>,
}

struct Folder<'a> {
    entries: Vec<Entry>,
    /// The entries by their paths in lower case, with and without the extension.
    by_path: BTreeMap<String, Vec<usize>>,
    options: &'a DatasetOptions,
    task: &'a Task<'a>,
    unlabelled: Option<String>,
    warnings: Vec<String>,
}

/// The annotated recordings, and warnings.
pub fn read(
    root: &Path,
    options: &DatasetOptions,
    task: &Task,
) -> Result<(Vec<Recording>, Vec<String>)> {
    let found = find_files(&[root], false);
    if let Some(problem) = found.problems.into_iter().next() {
        return Err(problem);
    }
    let mut folder = Folder::new(found.files, options, task);
    let mut strays = Vec::new();
    for path in tables(root) {
        task.check()?;
        if !folder.read_beside(&path)? && !folder.read_listing(&path)? {
            strays.push(path.display().to_string());
        }
    }
    folder.warn("tables that are not named after a recording are ignored", &strays);
    Ok(folder.finish())
}

fn tables(root: &Path) -> impl Iterator<Item = PathBuf> {
    let walk = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
    let is_hidden = |name: &OsStr| name.as_encoded_bytes().starts_with(b".");
    let visible =
        walk.filter_entry(move |entry| entry.depth() == 0 || !is_hidden(entry.file_name()));
    let files = visible.flatten().filter(|entry| entry.file_type().is_file());
    files
        .map(|entry| entry.into_path())
        .filter(|path| EXTENSIONS.contains(&&*lower(path.extension())))
}

fn lower(part: Option<&OsStr>) -> String {
    folded(&part.unwrap_or_default().to_string_lossy())
}

fn key(path: &Path) -> String {
    let parts: Vec<_> =
        path.iter().filter(|&part| part != ".").map(|part| lower(Some(part))).collect();
    parts.join("/")
}

impl<'a> Folder<'a> {
    fn new(files: Vec<InputFile>, options: &'a DatasetOptions, task: &'a Task<'a>) -> Self {
        let mut by_path: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        for (index, file) in files.iter().enumerate() {
            for name in BTreeSet::from([key(&file.path), key(&file.path.with_extension(""))]) {
                by_path.entry(name).or_default().push(index);
            }
        }
        let entry = |file| Entry { file, duration_s: None, tracks: Vec::new(), player: None };
        let unlabelled =
            options.label.as_deref().map(technique_name).filter(|name| !name.is_empty());
        let entries = files.into_iter().map(entry).collect();
        Self { entries, by_path, options, task, unlabelled, warnings: Vec::new() }
    }

    /// Reads a table that is named after a recording. Returns whether it is one.
    fn read_beside(&mut self, path: &Path) -> Result<bool> {
        let name = key(&path.with_extension(""));
        let plain = SUFFIXES.iter().filter_map(|suffix| name.strip_suffix(suffix));
        let plain = plain
            .filter_map(|stem| stem.strip_suffix(['.', '_', '-', ' ']))
            .map(|stem| (stem, None));
        let of_technique =
            name.rsplit_once("_tech_").map(|(stem, technique)| (stem, Some(technique)));
        let mut readings = [(name.as_str(), None)].into_iter().chain(plain).chain(of_technique);
        let found =
            readings.find_map(|(stem, technique)| Some((self.by_path.get(stem)?, technique)));
        let Some((indices, technique)) = found else { return Ok(false) };
        let index = self.only(indices).map_err(|cause| Error::file(path, cause))?;

        let stem = lower(path.file_stem());
        let isolated = stem.rsplit_once("_iso_").map(|(_, technique)| technique);
        let technique = technique.or(isolated).map(technique_name).filter(|name| !name.is_empty());
        let folder = lower(path.parent().and_then(Path::file_name));
        let usual_times = match &*lower(path.extension()) {
            "txt" | "lab" => Some(Times::End),
            _ if technique.is_some() && matches!(&*folder, "iso" | "piece") => {
                Some(Times::Alternate)
            }
            _ => None,
        };
        let table = Table::read(path)?;
        self.annotate(index, &table, |source| {
            Source { usual_times, technique: technique.as_deref(), ..source }.read()
        })?;
        self.warnings.extend(table.warning());
        Ok(true)
    }

    /// Reads a table whose rows name their recordings. Returns whether it is one.
    fn read_listing(&mut self, path: &Path) -> Result<bool> {
        // What detection wrote is not an annotation until somebody has renamed it.
        let is_detected = lower(path.file_stem()).ends_with(".techniques");
        let Some(table) = Table::read(path).ok().filter(|_| !is_detected) else { return Ok(false) };
        let is_header = |row: &Row| {
            row.column(FILE).is_some()
                && (row.column(PLAYER).is_some() || Columns::named(row).is_some())
        };
        let Some((header, rows)) = table.split_header(is_header) else { return Ok(false) };
        let file_column = header.column(FILE).expect("the header was accepted");
        let mut by_entry: BTreeMap<usize, Vec<&Row>> = BTreeMap::new();
        for row in rows.iter().filter(|row| row.cells != header.cells) {
            let index =
                self.find(path, row.cell(file_column)).map_err(|why| table.error(row, why))?;
            by_entry.entry(index).or_default().push(row);
        }
        for (index, rows) in by_entry {
            match Columns::named(header) {
                Some(columns) => {
                    self.annotate(index, &table, |source| source.read_named(&columns, &rows))?
                }
                None => self.entries[index].player = player(&table, header.column(PLAYER), &rows)?,
            }
        }
        self.warnings.extend(table.warning());
        Ok(true)
    }

    /// The recording that a listing means: by its path from the listing, or else by how it ends.
    fn find(&self, listing: &Path, name: &str) -> Result<usize, String> {
        let relative = PathBuf::from(name.replace('\\', "/"));
        if let Some(indices) = self.by_path.get(&key(&listing.with_file_name(&relative))) {
            return self.only(indices);
        }
        let ending = format!("/{}", key(&relative));
        let matches = self.by_path.iter().filter(|(path, _)| path.ends_with(&ending));
        match matches.flat_map(|(_, indices)| indices).copied().collect::<Vec<_>>()[..] {
            [] => Err(format!("there is no recording {name:?}")),
            ref indices => self.only(indices),
        }
    }

    fn only(&self, indices: &[usize]) -> Result<usize, String> {
        let names: Vec<_> = indices.iter().map(|&index| self.entries[index].file.name()).collect();
        match indices {
            [index] => Ok(*index),
            _ => Err(format!("this could mean {}; use the full name", names.join(" or "))),
        }
    }

    fn annotate(
        &mut self,
        index: usize,
        table: &Table,
        read: impl FnOnce(Source) -> Result<Track>,
    ) -> Result<()> {
        let entry = &mut self.entries[index];
        let duration_s =
            entry.duration_s.map_or_else(|| duration(&entry.file.path, self.task), Ok)?;
        let track = read(Source {
            table,
            duration_s,
            usual_times: None,
            chosen_times: self.options.times,
            technique: None,
            unlabelled: self.unlabelled.as_deref(),
        })?;
        let (path, count) = (table.path().display(), track.points.len());
        let what = format!("{path}: labels with no length are ignored ({count})");
        self.warnings.extend(listed(&what, &track.points));
        let what = format!("{path}: ends that follow no start are ignored");
        self.warnings.extend(listed(&what, &track.stray_ends));
        entry.duration_s = Some(duration_s);
        entry.tracks.push(track);
        Ok(())
    }

    fn warn(&mut self, what: &str, names: &[String]) {
        self.warnings.extend(listed(what, names));
    }

    fn finish(mut self) -> (Vec<Recording>, Vec<String>) {
        let (mut recordings, mut bare, mut anonymous) = (Vec::new(), Vec::new(), Vec::new());
        for entry in std::mem::take(&mut self.entries) {
            let name = entry.file.name();
            let Some(duration_s) = entry.duration_s else {
                bare.push(name);
                continue;
            };
            let in_tracks = entry.tracks.iter().find_map(|track| track.player.clone());
            let subfolder = name.split_once('/').map(|(folder, _)| folder.to_owned());
            let player = in_tracks.or(entry.player).or(subfolder).unwrap_or_else(|| {
                anonymous.push(name.clone());
                name.clone()
            });
            // Two spellings must not put one player on both sides of a fold.
            let mut known = recordings.iter().map(|recording: &Recording| &recording.player);
            let spelt = known.find(|known| folded(known) == folded(&player));
            let player = spelt.cloned().unwrap_or(player);
            let mut annotations: Vec<_> =
                entry.tracks.into_iter().flat_map(|track| track.annotations).collect();
            annotations.sort_by(|a, b| {
                a.start_s.total_cmp(&b.start_s).then(a.technique.cmp(&b.technique))
            });
            annotations.dedup();
            recordings.push(Recording {
                path: entry.file.path,
                name,
                player,
                duration_s,
                annotations,
            });
        }
        self.warn("recordings with no annotations are left out", &bare);
        self.warn(
            "recordings with no subfolder or player column count as one player each",
            &anonymous,
        );
        (recordings, self.warnings)
    }
}

fn duration(path: &Path, task: &Task) -> Result<f64> {
    let mut reader = task.open(path, &Default::default())?;
    let mut samples = reader.expected_frames().unwrap_or(0);
    if samples == 0 {
        while let Some(block) = reader.read_block()? {
            samples += block[0].len() as u64;
        }
    }
    Ok(samples as f64 / f64::from(reader.sample_rate()))
}
