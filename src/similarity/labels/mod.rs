//! Labels and judgments, matched to the notes of one library.

mod account;
mod split;

pub(super) use split::Side;

use super::metadata::Metadata;
use super::metric::Pair;
use super::tables::{Builder, Grade, Sheet, SolName};
use super::{ConsensusOptions, Judgments, Library, Sortings, consensus};
use crate::formats::composed;
use crate::{Error, Result};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

/// A graded judgment of two families is carried by at most this many pairs of their notes.
const PAIRS_PER_GRADE: usize = 16;

/// How to read a file of labels.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LabelOptions {
    /// The column that holds the labels, if it is not named `label` or `cluster`.
    pub column: Option<String>,
    /// The listeners to keep. Empty keeps all.
    pub listeners: Vec<String>,
    /// Whether a label extends to the note's [`family`](Library::family). By default it does for
    /// listeners' judgments and for SOL's names, and not for other files in a `file,label` table.
    pub extend: Option<bool>,
}

/// What a name in a table stands for.
#[derive(Clone, Copy, Debug)]
struct Reach {
    note: Option<usize>,
    family: Option<usize>,
}

/// Groups by one or more listeners, or graded pairs, over the notes of one library. The
/// [module's example](super) reads some.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    pub(super) sortings: Sortings,
    pub(super) pairs: Vec<Pair>,
    pub(super) metadata: Metadata,
    /// For each sound that the labels name.
    reaches: Vec<Reach>,
    families: Vec<Vec<usize>>,
    notes: usize,
}

impl Labels {
    /// Reads a table, a judgments file or a folder of those. The words `folders` and `sol` stand
    /// for the notes' folders and for the families in SOL's file names.
    pub fn read(library: &Library, source: &Path, options: &LabelOptions) -> Result<Self> {
        let labels = match source.to_str().filter(|_| !source.is_file()) {
            Some("folders") => Self::from_fn(library, |note| library.field(note, "folder")),
            Some("sol") => Self::from_fn(library, |note| {
                SolName::parse(library.notes()[note].recording()).map(|name| name.family)
            }),
            _ => match Sheet::read(source, options.column.as_deref())? {
                Sheet::Pairs(grades, warnings) => {
                    let mut labels = Self::from_grades(library, grades, options);
                    labels.iter_mut().for_each(|it| it.sortings.warnings.clone_from(&warnings));
                    labels
                }
                Sheet::Groups(mut groups) => {
                    if !options.listeners.is_empty() {
                        groups.sortings = groups.sortings.of_listeners(&options.listeners)?;
                    }
                    let extend = options.extend.or(groups.judged.then_some(true));
                    let metadata = library.matcher().describe(&groups.details, None);
                    Self::new(library, groups.sortings, extend).map(|it| Self { metadata, ..it })
                }
            },
        };
        labels.map_err(|error| error.in_file(source))
    }

    /// Listeners' sortings, each sound standing for its family.
    pub fn from_judgments(library: &Library, judgments: &[Judgments]) -> Result<Self> {
        Self::new(library, Sortings::from_judgments(judgments)?, Some(true))
    }

    /// The label that `label` gives each note, if any.
    pub fn from_fn<'a>(
        library: &Library,
        label: impl Fn(usize) -> Option<&'a str>,
    ) -> Result<Self> {
        let mut builder = Builder::default();
        for (number, note) in library.notes().iter().enumerate() {
            if let Some(label) = label(number) {
                builder.add(&note.path, "label", label)?;
            }
        }
        Self::new(library, builder.finish()?, Some(false))
    }

    /// The listeners' names. A plain table has one, named for its column, and graded pairs none.
    pub fn listeners(&self) -> Vec<&str> {
        self.sortings.listeners()
    }

    /// Whether these are graded pairs rather than groups.
    pub fn is_graded(&self) -> bool {
        !self.pairs.is_empty()
    }

    /// What was odd about the file.
    pub fn warnings(&self) -> &[String] {
        self.sortings.warnings()
    }

    /// Each note's cluster: the one listener's, or that of the listeners' balanced consensus.
    pub(super) fn clusters(&self) -> Result<Vec<Option<usize>>> {
        if let [listener] = &self.sortings.listeners[..] {
            return Ok(self.spread(&listener.groups));
        }
        let found = consensus(&self.sortings, &ConsensusOptions::default())?;
        Ok(self.spread(&Vec::from_iter(found.clusters.into_iter().map(Some))))
    }

    /// From a value for each sound to one for each note. A note's own value comes first; the rest
    /// of a family gets one only if the family's judged sounds agree.
    pub(super) fn spread(&self, values: &[Option<usize>]) -> Vec<Option<usize>> {
        let valued =
            || self.reaches.iter().zip(values).filter_map(|(it, value)| Some((it, (*value)?)));
        let mut votes = vec![BTreeSet::new(); self.families.len()];
        for (reach, value) in valued() {
            reach.family.map(|family| votes[family].insert(value));
        }
        let mut spread = vec![None; self.notes];
        for (members, votes) in self.families.iter().zip(votes).filter(|it| it.1.len() == 1) {
            members.iter().for_each(|&note| spread[note] = votes.first().copied());
        }
        for (reach, value) in valued() {
            reach.note.iter().for_each(|&note| spread[note] = Some(value));
        }
        spread
    }

    /// A note's value in a column of the labels' own table, or else of the library's metadata.
    pub(super) fn field<'a>(
        &'a self,
        library: &'a Library,
        note: usize,
        column: &str,
    ) -> Option<&'a str> {
        if self.metadata.columns.iter().any(|name| name == column) {
            return self.metadata.get(note, column);
        }
        library.field(note, column)
    }

    pub(super) fn check(&self, library: &Library) -> Result<()> {
        let foreign = || Error::Settings("these labels were read for another library".into());
        (self.notes == library.len()).then_some(()).ok_or_else(foreign)
    }

    fn new(library: &Library, sortings: Sortings, extend: Option<bool>) -> Result<Self> {
        let mut places = HashMap::new();
        let mut families: Vec<Vec<usize>> = Vec::new();
        for (note, entry) in library.notes().iter().enumerate() {
            // The name of a long recording stands for all its segments.
            let recording = entry.span().map(|_| composed(entry.recording()));
            for family in library.family(note).into_iter().chain(recording) {
                let place = *places.entry(family).or_insert(families.len());
                families.resize(families.len().max(place + 1), Vec::new());
                families[place].push(note);
            }
        }
        let matcher = library.matcher();
        let reach = |name: &String| {
            let (note, sol) = (matcher.find(name), SolName::parse(name));
            let written = || composed(sol.as_ref().map_or(name.as_str(), |sol| sol.family));
            let family = note.map_or_else(|| Some(written()), |note| library.family(note));
            let extends = extend.unwrap_or(sol.is_some() || note.is_none());
            Reach {
                note,
                family: family.filter(|_| extends).and_then(|it| places.get(&it).copied()),
            }
        };
        let reaches: Vec<Reach> = sortings.sounds.iter().map(reach).collect();
        if !reaches.iter().any(Reach::is_found) {
            let example = library.notes().first().map_or("", |note| &note.path);
            return Err(Error::Signal(format!(
                "no row matches a note: the first names {:?}, and the library has paths like {example:?}",
                sortings.sounds.first().map_or("", String::as_str)
            )));
        }
        Ok(Self { sortings, reaches, families, notes: library.len(), ..Self::default() })
    }

    fn from_grades(
        library: &Library,
        mut grades: Vec<Grade>,
        options: &LabelOptions,
    ) -> Result<Self> {
        let listeners = Vec::from_iter(options.listeners.iter().map(|name| composed(name)));
        let absent = |name: &&String| grades.iter().all(|grade| grade.listener != **name);
        if let Some(name) = listeners.iter().find(absent) {
            return Err(Error::Settings(format!("there is no listener {name:?}")));
        }
        grades.retain(|it| listeners.is_empty() || listeners.contains(&it.listener));
        if grades.is_empty() {
            return Err(Error::Signal("no pair has a grade".into()));
        }
        let sounds = BTreeSet::from_iter(grades.iter().flat_map(|grade| grade.sounds.clone()));
        let sortings = Sortings { sounds: Vec::from_iter(sounds), ..Sortings::default() };
        let mut labels = Self::new(library, sortings, options.extend)?;
        let mut pairs = Vec::new();
        for (judgment, Grade { sounds, similarity, .. }) in grades.into_iter().enumerate() {
            let [first, second] = sounds.map(|sound| labels.members(&sound));
            let count = (first.len() * second.len()).min(PAIRS_PER_GRADE);
            // Each judgment starts elsewhere in the families, so that all their notes get used.
            let pick =
                |notes: &[usize], turn: usize| notes[(turn + judgment * count) % notes.len()];
            let chosen =
                (0..count).map(|at| [pick(first, at), pick(second, at + at / first.len())]);
            let distinct = chosen.filter(|[a, b]| a != b);
            pairs.extend(distinct.map(|notes| Pair { notes, similarity, judgment }));
        }
        if pairs.iter().all(|pair| pair.similarity == pairs[0].similarity) {
            let cause = "at least two pairs of the library's notes must have different grades";
            return Err(Error::Signal(cause.into()));
        }
        labels.pairs = pairs;
        Ok(labels)
    }

    /// The notes behind a sound of graded pairs, whose sounds are kept in order.
    fn members(&self, sound: &String) -> &[usize] {
        let reach = &self.reaches[self.sortings.sounds.partition_point(|other| other < sound)];
        reach.family.map_or(reach.note.as_slice(), |family| &self.families[family])
    }
}

impl Reach {
    fn is_found(&self) -> bool {
        self.note.is_some() || self.family.is_some()
    }
}
