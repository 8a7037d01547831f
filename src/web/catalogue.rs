//! The library's notes under the ids by which the page knows them.

use crate::similarity::Library;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use xxhash_rust::xxh3::xxh3_64;

/// Names a sound in sixteen hexadecimal digits.
///
/// A note's id is a hash of its path and not its place in the library, so a page that stays open
/// while the library is indexed again still means the same notes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(super) struct Id(u64);

impl Id {
    pub fn of(content: impl AsRef<[u8]>) -> Self {
        Self(xxh3_64(content.as_ref()))
    }
}

impl From<Id> for String {
    fn from(id: Id) -> Self {
        format!("{:016x}", id.0)
    }
}

impl TryFrom<String> for Id {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let digits = text.len() == 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        let number = u64::from_str_radix(&text, 16).ok().filter(|_| digits);
        number.map(Self).ok_or("a sound's id is sixteen hexadecimal digits")
    }
}

pub(super) struct Catalogue {
    pub library: Library,
    notes: HashMap<Id, usize>,
}

impl Catalogue {
    pub fn new(library: Library) -> Self {
        let ids = library.notes().iter().map(|note| Id::of(&note.path));
        Self { notes: ids.zip(0..).collect(), library }
    }

    pub fn path(&self, note: usize) -> &str {
        &self.library.notes()[note].path
    }

    pub fn id(&self, note: usize) -> Id {
        Id::of(self.path(note))
    }

    pub fn find(&self, id: Id) -> Option<usize> {
        self.notes.get(&id).copied()
    }

    /// The note's instrument and technique where they are known, and its folder otherwise.
    pub fn kind(&self, note: usize) -> String {
        let folder = || self.path(note).rsplit_once('/').map_or("", |(folder, _)| folder).into();
        self.library.family(note).unwrap_or_else(folder)
    }
}
