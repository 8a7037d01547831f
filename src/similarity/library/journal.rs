//! Vectors are appended to a journal as they are computed, so that a killed run loses none.
//!
//! A record is a sound's key, its vector with any course, and a checksum of both. The checksum is
//! seeded with the features and the format's version, so a record that is torn or is of another
//! kind is simply computed again.

use crate::similarity::Features;
use crate::{Error, Result};
use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

const VERSION: u32 = 1;

pub(super) fn path_for(library: &Path) -> PathBuf {
    library.with_added_extension("journal")
}

/// A journal begins with a digest and a float, where text, sound and archives begin with words.
fn is_foreign(head: &[u8]) -> bool {
    let is_utf8 = str::from_utf8(head).err().is_none_or(|cut| cut.error_len().is_none());
    let is_text = is_utf8 && !head.contains(&0);
    is_text || head.starts_with(b"RIFF") || head.starts_with(b"PK\x03\x04")
}

/// Holding one also keeps other runs from writing the same library.
pub(super) struct Journal {
    path: PathBuf,
    file: File,
    seed: u64,
}

impl Journal {
    pub fn open(library: &Path) -> Result<Self> {
        let path = path_for(library);
        let failed = |cause| Error::io(library, cause);
        fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).map_err(failed)?;
        let mut options = File::options();
        let file = options.read(true).write(true).create(true).open(&path).map_err(failed)?;
        let mut head = Vec::new();
        if (&file).take(256).read_to_end(&mut head).map_err(failed)? >= 12 && is_foreign(&head) {
            return Err(Error::file(path, "this is not a journal of indexing; move it away"));
        }
        (&file).rewind().map_err(failed)?;
        // A file system without locks is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::file(library, "another run is writing this library"));
        }
        Ok(Self { path, file, seed: 0 })
    }

    /// The vectors that an earlier run left, by key. Call it before appending.
    pub fn recover(
        &mut self,
        features: &Features,
        width: usize,
    ) -> Result<HashMap<u64, Arc<[f32]>>> {
        self.seed = xxh3_64(serde_json::json!([VERSION, features]).to_string().as_bytes());
        let mut recovered = HashMap::new();
        let mut record = vec![0; 16 + 4 * width];
        let mut input = BufReader::new(&self.file);
        let mut length = 0;
        while input.read_exact(&mut record).is_ok() {
            let (body, checksum) = record.split_at(record.len() - 8);
            if checksum != xxh3_64_with_seed(body, self.seed).to_le_bytes() {
                break;
            }
            let values = body[8..].as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes));
            recovered.insert(u64::from_le_bytes(body.as_chunks().0[0]), values.collect());
            length += record.len() as u64;
        }
        let cut = self.file.set_len(length).and_then(|()| self.file.seek(SeekFrom::Start(length)));
        cut.map_err(|cause| self.failed(cause))?;
        Ok(recovered)
    }

    pub fn append(&mut self, key: u64, vector: &[f32]) -> Result<()> {
        let mut record = key.to_le_bytes().to_vec();
        record.extend(vector.iter().flat_map(|value| value.to_le_bytes()));
        record.extend(xxh3_64_with_seed(&record, self.seed).to_le_bytes());
        self.file.write_all(&record).map_err(|cause| self.failed(cause))
    }

    /// Once the library holds everything.
    pub fn discard(self) -> Result<()> {
        self.file.set_len(0).map_err(|cause| self.failed(cause))
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io(&self.path, cause)
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        if self.file.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            // An empty journal that stays behind does no harm.
            let _ = fs::remove_file(&self.path);
        }
    }
}
