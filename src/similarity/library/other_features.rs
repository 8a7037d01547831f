//! The same notes under other features, kept in a file beside the library.

use super::Library;
use super::builder::Builder;
use super::journal::Journal;
use super::measure::{Measurer, Wanted};
use super::store::Choices;
use crate::job::Task;
use crate::similarity::features::Extractor;
use crate::similarity::{Description, Features};
use crate::{Error, Result};

impl Library {
    /// These notes with other features or a fuller description, from a cache beside the library if
    /// that is current.
    pub(in crate::similarity) fn under(
        &self,
        features: &Features,
        description: Description,
        task: &Task,
    ) -> Result<Self> {
        let is_own = features == self.features();
        if let Some(library) = self.showing(description).filter(|_| is_own) {
            return Ok(library);
        }
        let key = xxhash_rust::xxh3::xxh3_64(serde_json::json!(features).to_string().as_bytes());
        let path = self.path().with_added_extension(format!("{:08x}.cache", key as u32));
        let earlier = Self::open(&path).ok();
        let current = |it: &&Self| {
            it.features() == features
                && it.holds_same(self)
                && it.contents.metadata == self.contents.metadata
        };
        if let Some(cached) =
            earlier.as_ref().filter(current).and_then(|it| it.showing(description))
        {
            return Ok(cached);
        }
        let extractor = Extractor::new(features)?;
        let choices = Choices { description, ..self.contents.choices };
        let (builder, journal) =
            (Builder::new(features, choices, &extractor), Journal::open(&path)?);
        let known = Vec::from_iter([self].into_iter().chain(&earlier));
        let mut measurer = Measurer::new(builder, &extractor, task, journal, &known)?;
        measurer.add(&Vec::from_iter(self.recordings().into_iter().map(Wanted::again)))?;
        let Measurer { builder, journal, report, .. } = measurer;
        if let Some(failure) = report.failures.into_iter().next() {
            let what = if is_own { "the notes' courses" } else { "other features" };
            let cause = format!("{what} need the recordings themselves: {failure}");
            return Err(Error::file(self.path(), cause));
        }
        let cached = builder.write(&path, &builder.list())?;
        journal.discard()?;
        let stale =
            || Error::file(self.path(), "its files have changed; run `timbrel index` again");
        cached.showing(description).filter(|it| it.holds_same(self)).ok_or_else(stale)
    }

    fn holds_same(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|side| side.notes().iter().map(|it| (&it.path, it.stamp.digest)));
        ours.eq(theirs)
    }
}
