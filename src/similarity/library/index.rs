//! Making a library, and bringing it up to date with its folders.

use super::builder::{Builder, Place, Recording};
use super::folders::absolute;
use super::journal::Journal;
use super::measure::{Measurer, Parts, Wanted};
use super::store::Choices;
use super::{Library, tables};
use crate::job::{InputFile, Kind, Outputs, Overlay, Task, shard::Shard};
use crate::similarity::features::Extractor;
use crate::similarity::tables::Details;
use crate::similarity::{Description, FeatureKind, Features};
use crate::{Error, Result};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// The options of [`Library::index`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct IndexOptions {
    /// What to measure. `None` keeps an existing library's features, or else takes the default.
    pub features: Option<Features>,
    /// Another kind of feature than those, with the same settings as far as they apply.
    pub kind: Option<FeatureKind>,
    /// Changes to their settings. What it does not mention stays.
    pub settings: Overlay,
    /// The part of all the inputs' files to do.
    pub shard: Shard,
    /// A table with a `file` column, whose other columns become metadata. Such tables at the top
    /// of an indexed folder are read unasked.
    pub metadata: Option<PathBuf>,
    /// Drop the notes that are not among the inputs this time, instead of keeping them.
    pub prune: bool,
    /// Whether each note or stretch of texture in a long recording becomes an entry, with its
    /// times. `None`, here and below, keeps what an existing library was told. At first it is off.
    pub segments: Option<bool>,
    /// Whether to keep each note's course in time. At first it is [`Description::Full`].
    pub description: Option<Description>,
    /// Whether the library [prefers the built-in metric](Library::prefers_builtin). A new one does
    /// if it has the default features.
    pub builtin: Option<bool>,
}

/// What [`Library::index`] did.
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
    /// What else the user should know, from [`index`](crate::similarity::index), which has no
    /// observer to tell.
    pub warnings: Vec<String>,
}

impl IndexOptions {
    fn choices_over(&self, earlier: Option<&Library>) -> Result<Choices> {
        let held = earlier.map_or(Choices::NEW, |library| library.contents.choices);
        let choices = Choices {
            description: self.description.unwrap_or(held.description),
            segments: self.segments.unwrap_or(held.segments),
            builtin: self.builtin.or(held.builtin),
        };
        if choices.builtin == Some(true) && choices.description == Description::Mean {
            return Err(Error::Settings("the built-in metric needs the full description".into()));
        }
        Ok(choices)
    }

    fn features_over(&self, earlier: Option<&Library>, task: &Task) -> Result<Features> {
        let held = self.features.as_ref().or(earlier.map(Library::features));
        let held = held.cloned().unwrap_or_default();
        if self.kind.is_none() && self.settings.is_empty() {
            return Ok(held);
        }
        let settings = self.settings.over(held.settings.clone())?;
        let changed = self.settings.field("transform").is_some()
            || settings.transform != held.settings.transform;
        let of_transform = |kind: &FeatureKind| kind.transform() == Some(settings.transform);
        let implied = FeatureKind::ALL.iter().copied().find(of_transform).filter(|_| changed);
        let features = Features::new(self.kind.or(implied).unwrap_or(held.kind), settings);
        if features.kind.transform().is_none() && self.settings.goes_beyond("analysis_rate") {
            task.warn("of the transform's settings, MFCCs use only the analysis rate");
        }
        Ok(features)
    }
}

impl Library {
    /// Indexes folders, or single files, into the library `output`, analysing only what is new or
    /// changed. If it is stopped or killed the library stays as it was, and the next run goes on
    /// from where this one ended.
    pub fn index(
        inputs: &[PathBuf],
        output: &Path,
        options: &IndexOptions,
        task: &Task,
    ) -> Result<IndexReport> {
        Outputs::sparing(inputs.iter().chain(&options.metadata)).claim(output, Kind::Library)?;
        let given = options.metadata.as_deref().map(Details::read).transpose()?;
        let survey = Survey::new(inputs, options.shard, task)?;
        let journal = Journal::open(output)?;
        let earlier = Self::open_if_any(output)?;
        let features = options.features_over(earlier.as_ref(), task)?;
        let extractor = Extractor::new(&features)?;
        let choices = options.choices_over(earlier.as_ref())?;
        let builder = Builder::new(&features, choices, &extractor);
        let known = Vec::from_iter(&earlier);
        let mut measurer = Measurer::new(builder, &extractor, task, journal, &known)?;
        let recordings = earlier.iter().flat_map(Self::recordings);
        let mut before: HashMap<PathBuf, Recording> =
            recordings.map(|it| (it.file(), it)).collect();
        let wanted = |place: &Place| Wanted {
            earlier: before.remove(&place.0.join(&place.1)),
            place: place.clone(),
            parts: if choices.segments { Parts::Find } else { Parts::Whole },
        };
        measurer.add(&Vec::from_iter(survey.places.iter().map(wanted)))?;
        if let Some(library) = &earlier {
            if !options.prune {
                let others = before.into_values().collect();
                keep(survey.still_wanted(library, others, &measurer.builder), &mut measurer, task)?;
            }
            recognise_moves(library, &mut measurer);
        }
        let Measurer { builder, journal, mut report, .. } = measurer;
        let fatal = (builder.entries.is_empty() && !survey.places.is_empty()).then(|| {
            report.failures.pop().unwrap_or(Error::Signal("every recording is silent".into()))
        });
        report.failures.iter().for_each(|failure| task.fail(failure));
        fatal.map_or(Ok(()), Err)?;
        report.failures.splice(..0, survey.problems);
        let (mut listing, is_whole) = (builder.list(), options.shard == Shard::default());
        tables::describe(&mut listing, &survey.folders, given, is_whole, task);
        report.notes = builder.write(output, &listing)?.len();
        journal.discard()?;
        Ok(report)
    }
}

/// The recordings among the inputs.
struct Survey {
    places: Vec<Place>,
    /// The inputs that are folders.
    folders: Vec<PathBuf>,
    /// The failures so far, of which the task has been told.
    problems: Vec<Error>,
}

impl Survey {
    fn new(inputs: &[PathBuf], shard: Shard, task: &Task) -> Result<Self> {
        let mut found = task.find(inputs, false)?;
        let mut homes = HashMap::new();
        let mut home = |file: &InputFile| -> PathBuf {
            homes.entry(file.folder().to_owned()).or_insert_with_key(|it| absolute(it)).clone()
        };
        let (mut seen, mut places) = (HashSet::new(), Vec::new());
        found.files.retain(|file| seen.insert(home(file).join(&file.relative)));
        for file in shard.select(found.files) {
            if file.relative.to_str().is_some() {
                places.push((home(&file), file.name()));
            } else {
                let error = Error::file(&file.path, "its name is not Unicode; rename it");
                task.fail(&error);
                found.problems.push(error);
            }
        }
        let folders = inputs.iter().filter(|input| input.is_dir()).map(|it| absolute(it)).collect();
        Ok(Self { places, folders, problems: found.problems })
    }

    /// Which of the notes that this run did not meet should stay: those whose files are there,
    /// and those of a folder that is absent, as on an unplugged disk, unless it has only moved.
    fn still_wanted(
        &self,
        library: &Library,
        mut files: Vec<Recording>,
        builder: &Builder,
    ) -> Vec<Recording> {
        let present: HashSet<u64> =
            builder.entries.values().map(|entry| entry.stamp.digest).collect();
        let met = library.notes().iter().filter(|note| present.contains(&note.stamp.digest));
        let moved: HashSet<usize> = met.map(|note| note.folder).collect();
        files.retain(|file| {
            let number = file.first().folder;
            let folder = &library.contents.folders[number];
            let unplugged =
                !self.folders.contains(folder) && !folder.exists() && !moved.contains(&number);
            unplugged || file.file().try_exists().unwrap_or(true)
        });
        files.sort_unstable_by_key(|file| file.notes[0]);
        files
    }
}

/// Carries files over unread, unless the features have changed or their courses are wanted.
fn keep(files: Vec<Recording>, measurer: &mut Measurer<'_>, task: &Task) -> Result<()> {
    let count: usize = files.iter().map(|file| file.notes.len()).sum();
    let Some(library) = files.first().map(|file| file.library.clone()) else { return Ok(()) };
    task.warn(format_args!("{count} earlier notes are not among these inputs, and were kept"));
    let is_other = *library.features() != measurer.builder.features;
    let is_lacking = library.showing(measurer.builder.choices.description).is_none();
    let (read, unread): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|it| is_other || (is_lacking && it.file().exists()));
    if is_lacking && !unread.is_empty() {
        task.warn("some recordings are away, so the library cannot gain the full description yet");
    }
    measurer.builder.entries.extend(unread.into_iter().map(|it| (it.place(), it.into_entry())));
    if read.is_empty() {
        return Ok(());
    }
    measurer.add(&Vec::from_iter(read.into_iter().map(Wanted::again)))
}

/// A file that was moved or renamed keeps its metadata, and does not count as removed.
fn recognise_moves(library: &Library, measurer: &mut Measurer<'_>) {
    let files = library.recordings();
    let by_digest: HashMap<_, _> = files.iter().map(|it| (it.first().stamp.digest, it)).collect();
    let by_name: HashMap<_, _> = files.iter().map(|it| (it.first().recording(), it)).collect();
    let mut survives = vec![false; library.len()];
    for ((_, file), entry) in &mut measurer.builder.entries {
        let namesake =
            by_name.get(&**file).filter(|it| it.first().stamp.digest == entry.stamp.digest);
        let twin = namesake.or(by_digest.get(&entry.stamp.digest));
        entry.described_by = entry.described_by.take().or_else(|| twin.copied().cloned());
        entry.described_by.iter().flat_map(|by| &by.notes).for_each(|&note| survives[note] = true);
    }
    measurer.report.removed = survives.into_iter().filter(|survives| !survives).count();
}
