//! The one guard for outputs.

use super::Kind;
use crate::formats::{AtomicFile, CsvWriter, nearest_folder, write_atomically};
use crate::{Error, Result};
use std::collections::HashSet;
use std::io;
use std::ops::Deref;
use std::path::{Path, PathBuf};

/// The files that a job will write, listed before its work.
///
/// ```
/// use timbrel::job::{Kind, Outputs};
///
/// let mut outputs = Outputs::sparing(["Cargo.toml"]);
/// assert!(outputs.claim("Cargo.toml", Kind::Model).is_err());
/// assert!(outputs.claim("README.md", Kind::Model).is_err());
/// assert!(outputs.claim("new.model", Kind::Model).is_ok());
/// ```
#[derive(Debug, Default)]
pub struct Outputs {
    inputs: HashSet<Identity>,
    claimed: HashSet<PathBuf>,
    /// The folders in which writing has been tried.
    writable: HashSet<PathBuf>,
}

/// A path that has passed the guard. It derefs to that path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output(PathBuf);

impl Outputs {
    /// No output may be one of these files, by whatever name. `-` is standard input.
    pub fn sparing<P: AsRef<Path>>(inputs: impl IntoIterator<Item = P>) -> Self {
        let identify = |input: P| match input.as_ref() {
            input if input == Path::new("-") => identity(Path::new("/dev/stdin")),
            input => identity(input),
        };
        Self { inputs: inputs.into_iter().filter_map(identify).collect(), ..Self::default() }
    }

    /// Refuses a path that is an input, holds a file of another kind, has a name that does not
    /// suit the kind, was claimed before, or cannot be written. Nothing is created.
    pub fn claim(&mut self, path: impl AsRef<Path>, kind: Kind) -> Result<Output> {
        let path = path.as_ref();
        if identity(path).is_some_and(|file| self.inputs.contains(&file)) {
            let cause = "this is an input too, so writing it would replace an input; choose \
                         another name for the output";
            return Err(Error::file(path, cause));
        }
        kind.check_name(path)?;
        kind.check_replaces(path)?;
        if path.metadata().is_ok_and(|special| !special.is_file()) {
            return Ok(Output(path.into()));
        }
        let failed = |cause| Error::io(path, cause);
        let resolved = resolve(path).map_err(failed)?;
        let folder = nearest_folder(&resolved);
        if self.writable.insert(folder.into()) {
            tempfile::tempfile_in(folder).map_err(failed)?;
        }
        if !self.claimed.insert(as_the_disk_sees(resolved)) {
            return Err(Error::file(path, "this would be written twice; choose another name"));
        }
        Ok(Output(path.into()))
    }

    /// Claims the result of each input, given as pairs. Two that share a name are refused together.
    pub(crate) fn claim_each<'a>(
        &mut self,
        results: impl Iterator<Item = (&'a Path, PathBuf)> + Clone,
        kind: Kind,
    ) -> Result<Vec<Output>> {
        Self::check_distinct(results.clone())?;
        results.map(|(_, output)| self.claim(output, kind)).collect()
    }

    /// Refuses two inputs whose results would share a name.
    pub(crate) fn check_distinct<'a>(
        results: impl Iterator<Item = (&'a Path, PathBuf)>,
    ) -> Result<()> {
        let mut owners = std::collections::HashMap::new();
        for (input, output) in results {
            if let Some(other) = owners.insert(as_the_disk_sees(output.clone()), input) {
                return Err(Error::Settings(format!(
                    "{} and {} would both be written to {}, as their results would have one \
                     name; rename one, give a folder above both, or run twice with different \
                     output folders",
                    other.display(),
                    input.display(),
                    output.display()
                )));
            }
        }
        Ok(())
    }
}

impl Output {
    /// Writes the whole file at once.
    pub fn write(&self, bytes: impl AsRef<[u8]>) -> Result<()> {
        write_atomically(self, bytes)
    }

    /// Writes the table that `fill` makes. The file appears whole or not at all.
    pub fn write_csv(
        &self,
        fill: impl FnOnce(&mut CsvWriter<AtomicFile>) -> io::Result<()>,
    ) -> Result<()> {
        let mut table = CsvWriter::new(AtomicFile::create(self)?);
        let filled = fill(&mut table).and_then(|()| table.finish());
        filled.map_err(|cause| Error::io(self, cause))?.commit()
    }
}

impl Deref for Output {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl AsRef<Path> for Output {
    fn as_ref(&self) -> &Path {
        &self.0
    }
}

/// The same for every name of one ordinary file.
#[cfg(unix)]
type Identity = (u64, u64);
#[cfg(not(unix))]
type Identity = PathBuf;

fn identity(path: &Path) -> Option<Identity> {
    let _file = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        Some((_file.dev(), _file.ino()))
    }
    #[cfg(not(unix))]
    path.canonicalize().ok()
}

/// A path without links or `..`, as far as it exists.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let existing = path.ancestors().find(|above| above.exists()).unwrap_or(&path);
    let rest = path.strip_prefix(existing).unwrap_or(Path::new(""));
    let mut resolved = existing.canonicalize()?;
    resolved.extend(rest);
    Ok(resolved)
}

fn as_the_disk_sees(path: PathBuf) -> PathBuf {
    let ignores_case = cfg!(any(windows, target_os = "macos"));
    if ignores_case { crate::formats::folded(&path.to_string_lossy()).into() } else { path }
}
