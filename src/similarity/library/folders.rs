//! Finding a library's folders again after the library, or both together, have moved.

use serde::{Deserialize, Serialize};
use std::path::{Component, Path, PathBuf};

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct StoredFolder {
    /// From the folder that holds the library, with `/` between the parts.
    relative: String,
    absolute: String,
}

impl StoredFolder {
    pub fn new(folder: &Path, library: &Path) -> Self {
        let home = home_of(library);
        let shared = folder.components().zip(home.components()).take_while(|(a, b)| a == b).count();
        let up = home.components().skip(shared).map(|_| Component::ParentDir);
        let parts = up.chain(folder.components().skip(shared));
        let parts: Vec<_> = parts.map(|part| part.as_os_str().to_string_lossy()).collect();
        Self { relative: parts.join("/"), absolute: folder.to_string_lossy().into_owned() }
    }

    /// Of the two places, the first that holds one of `samples`, some of the folder's files.
    pub fn locate(&self, library: &Path, samples: &[&str]) -> PathBuf {
        let places = [home_of(library).join(&self.relative), PathBuf::from(&self.absolute)];
        let holds = |place: &&PathBuf| samples.iter().any(|file| place.join(file).exists());
        absolute(places.iter().find(holds).unwrap_or(&places[1]))
    }
}

/// Without links or `..` where the path exists.
pub(super) fn absolute(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into())
}

fn home_of(library: &Path) -> PathBuf {
    absolute(absolute(library).parent().unwrap_or(Path::new("")))
}
