//! The same notes under other features, kept in a file beside the library.

use super::Library;
use super::builder::Builder;
use super::journal::Journal;
use super::measure::{Measurer, Wanted};
use crate::job::Task;
use crate::similarity::Features;
use crate::similarity::features::Extractor;
use crate::{Error, Result};

impl Library {
    /// These notes with other features, from a cache beside the library if that is current.
    pub(in crate::similarity) fn under(&self, features: &Features, task: &Task) -> Result<Self> {
        if features == self.features() {
            return Ok(self.clone());
        }
        let key = xxhash_rust::xxh3::xxh3_64(serde_json::json!(features).to_string().as_bytes());
        let path = self.path().with_added_extension(format!("{:08x}.cache", key as u32));
        let earlier = Self::open(&path).ok();
        let current = |it: &&Self| {
            it.features() == features && it.holds_same(self) && it.0.metadata == self.0.metadata
        };
        if let Some(cached) = earlier.as_ref().filter(current) {
            return Ok(cached.clone());
        }
        let extractor = Extractor::new(features)?;
        let (builder, journal) = (Builder::new(features, &extractor), Journal::open(&path)?);
        let mut measurer = Measurer::new(builder, &extractor, task, journal, earlier.as_ref())?;
        measurer.add(&Vec::from_iter((0..self.len()).map(|note| self.wanted(note))))?;
        let Measurer { builder, journal, report, .. } = measurer;
        if let Some(failure) = report.failures.into_iter().next() {
            let cause = format!("other features need the recordings themselves: {failure}");
            return Err(Error::file(self.path(), cause));
        }
        let cached = builder.write(&path, &builder.list())?;
        journal.discard()?;
        let stale =
            || Error::file(self.path(), "its files have changed; run `timbrel index` again");
        cached.holds_same(self).then_some(cached).ok_or_else(stale)
    }

    pub(super) fn wanted(&self, note: usize) -> Wanted {
        Wanted { place: self.place(note), earlier: Some((self.clone(), note)) }
    }

    fn holds_same(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|side| side.notes().iter().map(|it| (&it.path, it.stamp.digest)));
        ours.eq(theirs)
    }
}
