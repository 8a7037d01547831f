//! The one rule for when work must be done again: a result is current while the content of its
//! input and its recipe are what they were, and a salvaged one only for a job that salvages.

use crate::{Error, Result};
use std::{
    fs::{File, Metadata},
    io::{self, BufRead, BufReader},
    path::Path,
};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

/// A digest of a file's content and of `recipe`, which is whatever else bears on the result.
///
/// Names and dates do not count, so it survives a move or a copy and sees any edit. It is 32
/// hexadecimal digits of XXH3, and guards against accidents only.
pub fn fingerprint(path: impl AsRef<Path>, recipe: &str) -> Result<String> {
    let digest = || -> io::Result<u128> {
        let mut hasher = Xxh3::with_seed(recipe.len() as u64);
        hasher.update(recipe.as_bytes());
        let mut input = BufReader::with_capacity(1 << 16, File::open(&path)?);
        while let block @ [_, ..] = input.fill_buf()? {
            hasher.update(block);
            let length = block.len();
            input.consume(length);
        }
        Ok(hasher.digest128())
    };
    digest().map(|digest| format!("{digest:032x}")).map_err(|cause| Error::io(&path, cause))
}

/// A file's [`fingerprint`], with what spares reading the file to take it again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub bytes: u64,
    /// When the file last changed, or 0 if that is not to be trusted.
    pub changed_ns: u64,
    pub digest: u64,
}

impl Stamp {
    /// The content is read unless the size and the time of the last change are those of `earlier`.
    pub fn of(path: &Path, earlier: Option<Self>) -> Result<Self> {
        let metadata = path.metadata().map_err(|cause| Error::io(path, cause))?;
        if !metadata.is_file() {
            return Err(Error::file(path, "this is not an ordinary file"));
        }
        let (bytes, changed_ns) = (metadata.len(), changed_ns(&metadata));
        let is_same =
            |it: &Self| (it.bytes, it.changed_ns) == (bytes, changed_ns) && changed_ns > 0;
        match earlier.filter(is_same) {
            Some(stamp) => Ok(stamp),
            None => {
                Ok(Self { bytes, changed_ns, digest: xxh3_64(fingerprint(path, "")?.as_bytes()) })
            }
        }
    }

    /// The stamp of a result that was salvaged from the file, which no other result shares.
    pub fn salvaged(self) -> Self {
        Self { changed_ns: 0, digest: !self.digest, ..self }
    }
}

/// Editors and copies can put the date of modification back, but not this one.
#[cfg(unix)]
fn changed_ns(file: &Metadata) -> u64 {
    use std::os::unix::fs::MetadataExt;
    (file.ctime() as u64).wrapping_mul(1_000_000_000).wrapping_add(file.ctime_nsec() as u64)
}

#[cfg(not(unix))]
fn changed_ns(file: &Metadata) -> u64 {
    let age = file.modified().ok().and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
    age.map_or(0, |age| age.as_nanos() as u64)
}
