//! Joining libraries, such as the shards of one folder.

use super::Library;
use super::builder::Builder;
use super::journal::Journal;
use crate::job::{Kind, Outputs};
use crate::similarity::features::Extractor;
use crate::{Error, Result};
use std::path::{Path, PathBuf};

impl Library {
    /// Writes the notes of all `parts` to `output`, beside any that it already holds. No recording is
    /// read. Where two hold the same file, the later part wins. The notes' courses are kept only
    /// if every part has them.
    pub fn merge(parts: &[PathBuf], output: &Path) -> Result<Library> {
        Outputs::default().claim(output, Kind::Library)?;
        let _lock = Journal::open(output)?;
        let earlier = Self::open_if_any(output).transpose().into_iter();
        let libraries =
            earlier.chain(parts.iter().map(|it| Self::open(it))).collect::<Result<Vec<_>>>()?;
        let first =
            libraries.first().ok_or_else(|| Error::Settings("there is nothing to merge".into()))?;
        let extractor = Extractor::new(first.features())?;
        let mut choices = first.contents.choices;
        choices.segments = libraries.iter().any(|it| it.contents.choices.segments);
        let mut builder = Builder::new(first.features(), choices, &extractor);
        for library in &libraries {
            if library.features() != first.features() || library.width() != extractor.width() {
                let how = library.features().difference(first.features());
                let (other, how) = (first.path().display(), how.unwrap_or("other wavelets".into()));
                return Err(Error::file(
                    library.path(),
                    format!("its features are not {other}'s: {how}"),
                ));
            }
            let entries = library.recordings().into_iter().map(|it| (it.place(), it.into_entry()));
            builder.entries.extend(entries);
        }
        builder.write(output, &builder.list())
    }
}
