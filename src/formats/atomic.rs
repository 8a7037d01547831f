//! Files that appear whole or not at all.

use super::kind::Kind;
use crate::{Error, Result};
use std::{
    fs::{self, File},
    io::{self, BufWriter, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};
use tempfile::NamedTempFile;

/// The hidden names of the files that this process is writing.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes a name out of [`UNFINISHED`] when it is dropped.
#[derive(Debug)]
struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        unfinished().retain(|name| *name != self.0);
    }
}

/// A file that is written under a hidden name and renamed by [`commit`](Self::commit).
/// Dropping it removes what was written and leaves any older file as it was. It is buffered.
#[derive(Debug)]
pub struct AtomicFile {
    path: PathBuf,
    /// `None` for a device or a pipe, which a rename would destroy.
    rename_to: Option<PathBuf>,
    temporary: BufWriter<NamedTempFile>,
    listed: Listed,
}

impl AtomicFile {
    /// Starts the file, making the folders above it.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(fs::Metadata::is_dir) {
            return Err(Error::file(path, "this is a folder; give the name of a file"));
        }
        let is_special = existing.as_ref().is_some_and(|metadata| !metadata.is_file());
        // Resolving links keeps them pointing at the new file.
        let rename_to = (!is_special).then(|| path.canonicalize().unwrap_or_else(|_| path.into()));
        let mut names = unfinished();
        let temporary = match &rename_to {
            Some(target) => {
                temporary_beside(target, existing.map(|metadata| metadata.permissions()))
            }
            None => NamedTempFile::new(),
        };
        let temporary = BufWriter::new(temporary.map_err(|cause| Error::io(path, cause))?);
        let name = temporary.get_ref().path().to_owned();
        names.push(name.clone());
        Ok(Self { path: path.into(), rename_to, temporary, listed: Listed(name) })
    }

    /// The same, unless that would replace a file of another kind.
    pub(crate) fn of_kind(path: &Path, kind: Kind) -> Result<Self> {
        kind.check_replaces(path).and_then(|()| Self::create(path))
    }

    /// Ends the process at once with this status, after removing every file that is unfinished.
    pub fn abandon_all_and_exit(status: i32) -> ! {
        // The lock is kept, so that no other thread starts another.
        let names = unfinished();
        names.iter().for_each(|name| drop(fs::remove_file(name)));
        std::process::exit(status)
    }

    /// Where the file will appear.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A second, unbuffered handle, for a writer that never gives its destination back.
    pub(crate) fn handle(&self) -> Result<File> {
        self.temporary.get_ref().as_file().try_clone().map_err(|cause| Error::io(&self.path, cause))
    }

    /// Puts the file on disk and gives it its name.
    pub fn commit(mut self) -> Result<()> {
        let synced = self.flush().and_then(|()| self.temporary.get_ref().as_file().sync_data());
        synced.map_err(|cause| Error::io(&self.path, cause))?;
        self.commit_unsynced()
    }

    /// Does not wait for the disk: for files that are checked when read and can be made again.
    pub(crate) fn commit_unsynced(self) -> Result<()> {
        let Self { path, rename_to, temporary, listed: _listed } = self;
        let outcome =
            temporary.into_inner().map_err(|error| error.into_error()).and_then(|temporary| {
                match rename_to {
                    Some(target) => {
                        temporary.persist(target).map(drop).map_err(|error| error.error)
                    }
                    None => io::copy(&mut temporary.reopen()?, &mut File::create(&path)?).map(drop),
                }
            });
        outcome.map_err(|cause| Error::io(&path, cause))
    }
}

/// The folder that holds `path` or, if that is yet to be made, the nearest above it that is there.
pub(crate) fn nearest_folder(path: &Path) -> &Path {
    path.ancestors().skip(1).find(|folder| folder.exists()).unwrap_or(Path::new("."))
}

/// The folder that holds `path`.
fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn temporary_beside(
    target: &Path,
    permissions: Option<fs::Permissions>,
) -> io::Result<NamedTempFile> {
    let folder = folder_of(target);
    fs::create_dir_all(folder)?;
    // Opening it ourselves gives the usual permissions, where a temporary file's are private.
    let open = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
    let temporary =
        tempfile::Builder::new().prefix(".timbrel-").suffix(".tmp").make_in(folder, open)?;
    if let Some(permissions) = permissions {
        // Some file systems have no permissions to set.
        let _ = temporary.as_file().set_permissions(permissions);
    }
    Ok(temporary)
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.temporary.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.temporary.flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.temporary.seek(position)
    }
}

/// Writes `bytes` as an [`AtomicFile`].
pub fn write_atomically(path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut file = AtomicFile::create(&path)?;
    file.write_all(bytes.as_ref()).map_err(|cause| Error::io(&path, cause))?;
    file.commit()
}

/// Whether both paths lead to one existing file, so that writing one would replace the other.
pub fn same_file(first: impl AsRef<Path>, second: impl AsRef<Path>) -> bool {
    matches!((fs::canonicalize(first), fs::canonicalize(second)), (Ok(a), Ok(b)) if a == b)
}
