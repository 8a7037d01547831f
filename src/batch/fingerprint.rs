//! Telling whether work must be done again.

use crate::{Error, Result};
use std::{
    fs::File,
    io::{self, BufRead, BufReader},
    path::Path,
};
use xxhash_rust::xxh3::Xxh3;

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
