//! Making a library, and bringing it up to date with its folders.

use super::Library;
use super::builder::{Builder, Entry, Listing, Place};
use super::folders::absolute;
use super::journal::Journal;
use super::measure::{Measurer, Wanted};
use crate::batch::{Shard, find_files};
use crate::similarity::features::Extractor;
use crate::similarity::tables::{Details, Matcher};
use crate::similarity::{Features, Progress};
use crate::{Device, Error, Result};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// The options of [`index`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct IndexOptions {
    /// What to measure. `None` keeps an existing library's features, or else takes the default.
    pub features: Option<Features>,
    /// The part of each folder to do.
    pub shard: Shard,
    /// A table with a `file` column, whose other columns become metadata. Such tables at the top
    /// of an indexed folder are read unasked.
    pub metadata: Option<PathBuf>,
    /// Drop the notes that are not among the inputs this time, instead of keeping them.
    pub prune: bool,
}

/// What [`index`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct IndexReport {
    /// The notes that the library now holds.
    pub notes: usize,
    /// The files that were analysed.
    pub computed: usize,
    /// The files whose vectors were there already.
    pub reused: usize,
    /// The earlier notes whose sound is no longer in the library.
    pub removed: usize,
    /// The files and folders that could not be read, which the library lacks.
    pub failures: Vec<Error>,
    /// What else the user should know.
    pub warnings: Vec<String>,
}

/// Indexes folders, or single files, into the library `output`, analysing only what is new or
/// changed. If it is stopped or killed the library stays as it was, and the next run goes on
/// from where this one ended.
pub fn index(
    inputs: &[PathBuf],
    output: &Path,
    options: &IndexOptions,
    device: &Device,
    progress: &mut dyn FnMut(Progress) -> bool,
) -> Result<IndexReport> {
    let details = options.metadata.as_deref().map(Details::read).transpose()?;
    let mut survey = Survey::new(inputs, options.shard)?;
    let journal = Journal::open(output)?;
    let earlier = output.exists().then(|| Library::open(output)).transpose()?;
    let inherited = || earlier.as_ref().map(|library| library.features().clone());
    let features = options.features.clone().or_else(inherited).unwrap_or_default();
    let extractor = Extractor::new(&features)?;
    let builder = Builder::new(&features, &extractor);
    let mut measurer = Measurer::new(builder, &extractor, device, journal, earlier.as_ref())?;
    measurer.report.failures = std::mem::take(&mut survey.problems);
    let mut before: HashMap<PathBuf, (Library, usize)> = HashMap::new();
    if let Some(library) = &earlier {
        before.extend((0..library.len()).map(|at| (library.file(at), (library.clone(), at))));
    }
    let wanted = |place: &Place| Wanted {
        earlier: before.remove(&place.0.join(&place.1)),
        place: place.clone(),
    };
    measurer.add(&Vec::from_iter(survey.places.iter().map(wanted)), progress)?;
    if let Some(library) = &earlier {
        let others = before.into_values().map(|(_, note)| note).collect();
        let kept = if options.prune {
            Vec::new()
        } else {
            survey.still_wanted(library, others, &measurer.builder)
        };
        keep(library, &kept, &mut measurer, progress)?;
        recognise_moves(library, &mut measurer);
    }
    let Measurer { builder, journal, mut report, .. } = measurer;
    if builder.entries.is_empty() && !survey.places.is_empty() {
        let silent = || Error::Signal("every recording is silent".into());
        return Err(report.failures.into_iter().next().unwrap_or_else(silent));
    }
    let mut listing = builder.list();
    describe(&mut listing, &survey.folders, details);
    report.notes = builder.write(output, &listing)?.len();
    journal.discard()?;
    Ok(report)
}

/// The recordings among the inputs.
#[derive(Default)]
struct Survey {
    places: Vec<Place>,
    /// The inputs that are folders.
    folders: Vec<PathBuf>,
    problems: Vec<Error>,
}

impl Survey {
    fn new(inputs: &[PathBuf], shard: Shard) -> Result<Self> {
        let mut survey = Self::default();
        let (mut seen, mut total) = (HashSet::new(), 0);
        for input in inputs {
            let found = find_files(&[input], false);
            total += found.files.len();
            survey.problems.extend(found.problems);
            let above = input.parent().filter(|above| *above != Path::new(""));
            let folder =
                absolute(if input.is_dir() { input } else { above.unwrap_or(Path::new(".")) });
            for file in shard.select(found.files) {
                if file.relative.to_str().is_none() {
                    survey
                        .problems
                        .push(Error::file(&file.path, "its name is not Unicode; rename it"));
                } else if seen.insert(folder.join(&file.relative)) {
                    survey.places.push((folder.clone(), file.name()));
                }
            }
            survey.folders.extend(input.is_dir().then_some(folder));
        }
        if total == 0 {
            let first = inputs.first().map_or(Path::new("."), |input| input);
            let empty = || Error::file(first, "there are no recordings here");
            return Err(survey.problems.into_iter().next().unwrap_or_else(empty));
        }
        Ok(survey)
    }

    /// Which of the notes that this run did not meet should stay: those whose files are there,
    /// and those of a folder that is absent, as on an unplugged disk, unless it has only moved.
    fn still_wanted(
        &self,
        library: &Library,
        mut notes: Vec<usize>,
        builder: &Builder,
    ) -> Vec<usize> {
        let present: HashSet<u64> =
            builder.entries.values().map(|entry| entry.stamp.digest).collect();
        let met = library.notes().iter().filter(|note| present.contains(&note.stamp.digest));
        let moved: HashSet<usize> = met.map(|note| note.folder).collect();
        notes.retain(|&note| {
            let number = library.notes()[note].folder;
            let folder = &library.0.folders[number];
            let unplugged =
                !self.folders.contains(folder) && !folder.exists() && !moved.contains(&number);
            unplugged || library.file(note).try_exists().unwrap_or(true)
        });
        notes.sort_unstable();
        notes
    }
}

/// Carries notes over unread, unless the features have changed.
fn keep(
    library: &Library,
    notes: &[usize],
    measurer: &mut Measurer<'_>,
    progress: &mut dyn FnMut(Progress) -> bool,
) -> Result<()> {
    if !notes.is_empty() {
        let count = notes.len();
        let warning = format!("{count} earlier notes are not among these inputs, and were kept");
        measurer.report.warnings.push(warning);
    }
    if *library.features() != measurer.builder.features {
        return measurer.add(&Vec::from_iter(notes.iter().map(|&at| library.wanted(at))), progress);
    }
    let entries = notes.iter().map(|&note| (library.place(note), Entry::stored(library, note)));
    measurer.builder.entries.extend(entries);
    Ok(())
}

/// A file that was moved or renamed keeps its metadata, and does not count as removed.
fn recognise_moves(library: &Library, measurer: &mut Measurer<'_>) {
    let notes = library.notes().iter().enumerate();
    let by_digest: HashMap<u64, usize> = notes.map(|(at, note)| (note.stamp.digest, at)).collect();
    let mut survives = vec![false; library.len()];
    for ((_, file), entry) in &mut measurer.builder.entries {
        let same = |note: &usize| library.notes()[*note].stamp.digest == entry.stamp.digest;
        let twin = library.find(file).filter(same).or(by_digest.get(&entry.stamp.digest).copied());
        entry.described_by = entry.described_by.take().or(twin.map(|note| (library.clone(), note)));
        entry.described_by.iter().for_each(|(_, note)| survives[*note] = true);
    }
    measurer.report.removed = survives.into_iter().filter(|survives| !survives).count();
}

fn describe(listing: &mut Listing, folders: &[PathBuf], given: Option<Details>) {
    let Listing { notes, folders: homes, metadata, .. } = listing;
    let matcher = Matcher::new(notes.iter().map(|note| &*note.path).collect(), |at| {
        homes[notes[at].folder].join(notes[at].within_folder())
    });
    let found = folders.iter().flat_map(|folder| tables_in(folder, homes.len() > 1));
    for details in found.chain(given) {
        *metadata = matcher.describe(&details, Some(metadata));
    }
}

/// The tables of files at the top of a folder. Any other CSV file is none of our business.
fn tables_in(folder: &Path, whole_paths: bool) -> Vec<Details> {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let is_table =
        |path: &PathBuf| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("csv"));
    let mut paths: Vec<PathBuf> = entries.filter(|path| is_table(path) && path.is_file()).collect();
    paths.sort();
    let mut tables: Vec<Details> =
        paths.iter().filter_map(|path| Details::read(path).ok()).collect();
    for (name, _) in tables.iter_mut().flat_map(|table| &mut table.rows).filter(|_| whole_paths) {
        *name = folder.join(name.trim_start_matches("./")).to_string_lossy().into_owned();
    }
    tables
}
