//! The one place where bytes that people saved become text.

use crate::{Error, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::{fs::File, io::Read, path::Path};
use unicode_normalization::UnicodeNormalization;

const LARGEST_FILE: u64 = 256 << 20;

/// Text whose lines end in `\n`.
pub(super) struct Text {
    pub content: String,
    /// Nothing marked the encoding, and it is not UTF-8.
    pub is_guessed: bool,
}

/// A name with each accent joined to its letter (NFC), as spreadsheets store it. macOS keeps them
/// apart, and the two spellings must match.
pub(crate) fn composed(name: &str) -> String {
    if name.is_ascii() { name.into() } else { name.nfc().collect() }
}

/// A name as it is compared where case does not count either.
pub(crate) fn folded(name: &str) -> String {
    composed(&name.to_lowercase())
}

pub(super) fn read(path: &Path) -> Result<Text> {
    let failed = |cause| Error::io(path, cause);
    let file = File::open(path).map_err(failed)?;
    let mut bytes = Vec::new();
    if file.metadata().map_err(failed)?.len() > LARGEST_FILE
        || file.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(failed)? as u64
            > LARGEST_FILE
    {
        return Err(Error::file(path, "a text file may hold at most 256 MiB"));
    }
    decode(path, &bytes)
}

pub(super) fn decode(path: &Path, bytes: &[u8]) -> Result<Text> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err(Error::file(
            path,
            "this is a workbook or an archive, not text; save it as CSV",
        ));
    }
    let encoding = Encoding::for_bom(bytes).map_or_else(|| unmarked(bytes), |(marked, _)| marked);
    let (content, _, is_malformed) = encoding.decode(bytes);
    if let Some(place) =
        content.find(|letter| letter == '\0' || (is_malformed && letter == '\u{fffd}'))
    {
        let (line, name) = (1 + content[..place].matches('\n').count(), encoding.name());
        return Err(Error::file(
            path,
            format!("line {line}: this is not {name} text; save it as UTF-8"),
        ));
    }
    // Files that were joined carry marks in the middle, and DOS ends a file with Ctrl-Z.
    let content = content.trim_end_matches('\u{1a}').replace('\u{feff}', "");
    let content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    Ok(Text { content, is_guessed: encoding == WINDOWS_1252 })
}

fn unmarked(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16 every digit, separator and line break has a zero byte.
    let zeros = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let least = (bytes.len() / 16).max(1);
    // Other encodings seldom make valid UTF-8 by chance, so that is UTF-8 with a damaged byte.
    let is_utf8 = || {
        let accents = |text: &str| text.chars().filter(|letter| !letter.is_ascii()).count();
        let valid: usize = bytes.utf8_chunks().map(|chunk| accents(chunk.valid())).sum();
        valid >= bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
    };
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > even.max(least) => UTF_16LE,
        (even, odd) if even > odd.max(least) => UTF_16BE,
        _ if is_utf8() => UTF_8,
        _ => WINDOWS_1252,
    }
}
