//! One listener's free sorting, as the web page saves it: a JSON file in a folder of such files.

use crate::job::{Kind, Outputs};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

const FORMAT: &str = "timbrel-judgments";
const VERSION: u64 = 1;
const MAX_BYTES: u64 = 64 << 20;
const MAX_NAME_CHARACTERS: usize = 100;

/// Where a listener put one sound, and with which others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Placement {
    /// The sound's [`Note::path`](crate::similarity::Note::path).
    pub path: String,
    /// From 0 at the left of the square to 1 at its right.
    pub x: f64,
    /// From 0 at the top of the square to 1 at its bottom.
    pub y: f64,
    /// The listener's group, or `None` while the sound is unsorted.
    #[serde(default, deserialize_with = "whole_number")]
    pub group: Option<u32>,
}

/// A column with gaps comes back from pandas or R with `1.0` where it had `1`.
fn whole_number<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Option<u32>, D::Error> {
    match Option::<f64>::deserialize(input)? {
        Some(group) if f64::from(group as u32) != group => {
            Err(serde::de::Error::custom(format!("the group {group} is not a whole number from 0")))
        }
        group => Ok(group.map(|group| group as u32)),
    }
}

impl Placement {
    /// A sound at a place, in a group or in none.
    pub fn new(path: impl Into<String>, x: f64, y: f64, group: Option<u32>) -> Self {
        Self { path: path.into(), x, y, group }
    }
}

/// One listener's sorting of some sounds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Judgments {
    /// Any text of 1 to 100 characters, without control characters.
    pub listener: String,
    /// Each sound once.
    pub sounds: Vec<Placement>,
}

#[derive(Serialize)]
struct Stored<'a> {
    format: &'a str,
    version: u64,
    #[serde(flatten)]
    judgments: &'a Judgments,
}

impl Judgments {
    /// A listener's sorting.
    pub fn new(listener: impl Into<String>, sounds: Vec<Placement>) -> Self {
        Self { listener: listener.into(), sounds }
    }

    /// The file of a listener within `folder`. No name leads out of the folder, and names that
    /// differ only in case get different files on every file system.
    pub fn file_in(folder: &Path, listener: &str) -> PathBuf {
        let plain = |letter: char| if letter.is_ascii_alphanumeric() { letter } else { '_' };
        let readable: String = listener.chars().take(40).map(plain).collect();
        folder.join(format!("{readable}-{:016x}.json", xxh3_64(listener.as_bytes())))
    }

    /// Reads one listener's file.
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_if_ours(path)?.ok_or_else(|| Error::file(path, "this is not a judgments file"))
    }

    /// Reads every listener in a folder, in order of name. Other files are passed over.
    pub fn read_folder(folder: &Path) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for entry in fs::read_dir(folder).map_err(|cause| Error::io(folder, cause))? {
            let entry = entry.map_err(|cause| Error::io(folder, cause))?;
            let name = entry.file_name().to_string_lossy().to_lowercase();
            if name.ends_with(".json") && !name.starts_with('.') {
                all.extend(Self::read_if_ours(&entry.path())?);
            }
        }
        all.sort_by(|a, b| a.listener.cmp(&b.listener));
        Ok(all)
    }

    /// Replaces the listener's file in `folder`, all at once, and returns its path.
    pub fn write(&self, folder: &Path) -> Result<PathBuf> {
        self.check()?;
        let path = Self::file_in(folder, &self.listener);
        let stored = Stored { format: FORMAT, version: VERSION, judgments: self };
        let text = serde_json::to_vec_pretty(&stored).map_err(|cause| Error::file(&path, cause))?;
        Outputs::default().claim(&path, Kind::Judgments)?.write(text)?;
        Ok(path)
    }

    fn read_if_ours(path: &Path) -> Result<Option<Self>> {
        if fs::metadata(path).map_err(|cause| Error::io(path, cause))?.len() > MAX_BYTES {
            return Err(Error::file(path, "a judgments file holds at most 64 MB"));
        }
        let bytes = fs::read(path).map_err(|cause| Error::io(path, cause))?;
        let (text, _, _) = encoding_rs::UTF_8.decode(&bytes);
        let invalid = |cause| Error::file(path, format!("these judgments cannot be read: {cause}"));
        let value: serde_json::Value = serde_json::from_str(&text).map_err(invalid)?;
        if value["format"] != FORMAT {
            return Ok(None);
        }
        if let Some(version) = value["version"].as_u64().filter(|version| *version > VERSION) {
            let cause = format!("judgments of version {version} need a newer timbrel");
            return Err(Error::file(path, cause));
        }
        let judgments: Self = serde_json::from_value(value).map_err(invalid)?;
        judgments.check().map_err(|error| error.in_file(path))?;
        Ok(Some(judgments))
    }

    fn check(&self) -> Result<()> {
        let name = &self.listener;
        if name.trim().is_empty()
            || name.chars().count() > MAX_NAME_CHARACTERS
            || name.chars().any(char::is_control)
        {
            return Err(Error::Signal(format!(
                "a listener's name has 1 to {MAX_NAME_CHARACTERS} printable characters"
            )));
        }
        let mut seen = HashSet::new();
        for Placement { path, x, y, .. } in &self.sounds {
            if !(x.is_finite() && y.is_finite()) {
                return Err(Error::Signal(format!("the place of {path:?} is not a number")));
            }
            if !seen.insert(path) {
                return Err(Error::Signal(format!("{path:?} is placed twice")));
            }
        }
        Ok(())
    }
}
