//! Finding recordings.

use super::{Kind, Task, listed};
use crate::{Error, Result, audio};
use std::path::{Path, PathBuf};
use walkdir::{DirEntry, WalkDir};

/// A recording that was found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputFile {
    /// Where to open it.
    pub path: PathBuf,
    /// Its path within the folder that was given, or its name if it was given itself.
    pub relative: PathBuf,
}

impl InputFile {
    /// The folder that was given, or the one that holds a file that was given itself.
    pub(crate) fn folder(&self) -> &Path {
        let above = self.path.ancestors().nth(self.relative.iter().count());
        above.filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
    }

    /// [`relative`](Self::relative) as text, with `/` between folders on every system.
    pub fn name(&self) -> String {
        self.relative.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
    }
}

/// What [`find_files`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Found {
    /// The recordings, in the order of the inputs and by name within each folder.
    pub files: Vec<InputFile>,
    /// The inputs and folders that could not be read.
    pub problems: Vec<Error>,
    /// The files in folders that were not taken, and are of no kind that we know.
    passed_over: Vec<String>,
}

impl Task<'_> {
    /// The recordings among `inputs`, as [`find_files`] lists them, and at least one. What cannot
    /// be read is a failure, and what is passed over is said.
    pub(crate) fn find<P: AsRef<Path>>(&self, inputs: &[P], with_npy: bool) -> Result<Found> {
        let mut found = find_files(inputs, with_npy);
        let what = "files that are not sound by name or by content are passed over";
        listed(what, &found.passed_over).into_iter().for_each(|warning| self.warn(warning));
        let fatal = found.files.is_empty().then(|| {
            let first = inputs.first().map_or(Path::new("."), AsRef::as_ref);
            found.problems.pop().unwrap_or_else(|| Error::file(first, "no recordings were found"))
        });
        found.problems.iter().for_each(|problem| self.fail(problem));
        fatal.map_or(Ok(found), Err)
    }
}

/// Lists the recordings among `inputs`. A file is taken as it is, and `-` is standard input.
///
/// A folder is searched in depth, through links, for files that have the extension or the first
/// bytes of a recording or a video, and for `.npy` files if `with_npy` is set. Hidden names are
/// passed over.
pub fn find_files<P: AsRef<Path>>(inputs: &[P], with_npy: bool) -> Found {
    let mut found = Found::default();
    for input in inputs.iter().map(AsRef::as_ref) {
        if input == Path::new("-") {
            found.files.push(InputFile { path: input.into(), relative: "stdin".into() });
            continue;
        }
        match input.metadata() {
            Ok(metadata) if metadata.is_dir() => search(input, with_npy, &mut found),
            Ok(_) => {
                let relative = input.file_name().unwrap_or_default().into();
                found.files.push(InputFile { path: input.into(), relative });
            }
            Err(cause) => found.problems.push(Error::io(input, cause)),
        }
    }
    found
}

fn search(folder: &Path, with_npy: bool, found: &mut Found) {
    let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
    for entry in walk.filter_entry(|entry| entry.depth() == 0 || !is_hidden(entry)) {
        match entry {
            Ok(entry) if entry.file_type().is_file() => {
                let path = entry.into_path();
                if is_named_as_sound(&path, with_npy) || audio::looks_like_sound(&path) {
                    let relative = path.strip_prefix(folder).unwrap_or(&path).to_owned();
                    found.files.push(InputFile { path, relative });
                } else if may_hold_sound(&path) {
                    found.passed_over.push(path.display().to_string());
                }
            }
            Ok(_) => {}
            Err(error) => {
                let path = error.path().unwrap_or(folder).to_owned();
                let matters = path.is_dir() || is_named_as_sound(&path, with_npy);
                // A loop of links has no system error, and leads to nothing new.
                if let Some(cause) = error.into_io_error().filter(|_| matters) {
                    found.problems.push(Error::io(path, cause));
                }
            }
        }
    }
}

/// Tables, pictures and our own results lie among recordings as a matter of course.
fn may_hold_sound(path: &Path) -> bool {
    let is = |known: &str| path.extension().is_some_and(|found| found.eq_ignore_ascii_case(known));
    let is_usual =
        ["csv", "txt", "tsv", "lab", "json", "journal", "checkpoint"].into_iter().any(is);
    let is_strange = |kind| matches!(kind, Kind::Recording | Kind::Archive | Kind::Unknown);
    !is_usual && Kind::of(path).ok().is_none_or(is_strange)
}

fn is_hidden(entry: &DirEntry) -> bool {
    entry.file_name().as_encoded_bytes().starts_with(b".") || entry.file_name() == "__MACOSX"
}

/// A file so named is meant to be sound, so it is reported if it cannot be read.
fn is_named_as_sound(path: &Path, with_npy: bool) -> bool {
    let is_npy = path.extension().is_some_and(|found| found.eq_ignore_ascii_case("npy"));
    audio::is_named_as_sound(path) || (with_npy && is_npy)
}
