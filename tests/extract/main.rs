//! Sound and files in and out, batches, and `timbrel extract` from end to end.

#[path = "../common/mod.rs"]
mod common;

mod arrays;
mod batch;
mod command;
mod decoding;
mod features;
mod quantities;
mod resume;
mod signals;
mod tables;

use std::path::Path;
use walkdir::WalkDir;

/// Every file below `folder`, hidden ones included, by name.
fn listing(folder: impl AsRef<Path>) -> Vec<String> {
    let entries = WalkDir::new(&folder).sort_by_file_name().into_iter().flatten();
    let files = entries.filter(|entry| entry.file_type().is_file());
    let name =
        |path: &Path| path.strip_prefix(&folder).unwrap().to_string_lossy().replace('\\', "/");
    files.map(|entry| name(entry.path())).collect()
}

#[track_caller]
fn assert_refused<T>(outcome: timbrel::Result<T>, words: &str) {
    let message = outcome.err().unwrap_or_else(|| panic!("no error saying {words:?}")).to_string();
    assert!(message.contains(words), "no {words:?} in: {message}");
}
