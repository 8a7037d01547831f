//! Getting past the tags that surround a stream, without trusting them.

use super::{flac, mpeg};
use crate::audio::{
    bytes::{after, big, little},
    format::Format,
    source::Source,
};
use std::io;

/// The sound must begin within this many bytes of a file that does not start with a tag.
const LONGEST_PREAMBLE: u64 = 1 << 20;
/// An ID3v2 tag that claims more is searched through, and not held in memory.
const LONGEST_TAG: usize = 16 << 20;

pub(super) fn starts_with_tag(bytes: &[u8]) -> bool {
    let marks: [&[u8]; 4] = [b"ID3", b"TAG", b"APETAGEX", b"LYRICSBEGIN"];
    marks.iter().any(|mark| bytes.starts_with(mark))
}

/// Skips an ID3v2 tag, if one comes next and something known follows where it says that it ends.
pub(super) fn skip_id3(source: &mut Source) -> io::Result<bool> {
    let Some(&[b'I', b'D', b'3', 2..=4, _, flags, a, b, c, d]) = source.peek(10)?.first_chunk()
    else {
        return Ok(false);
    };
    let body = [a, b, c, d].iter().fold(0, |size, byte| size << 7 | usize::from(byte & 0x7F));
    let size = body + if flags & 0x10 == 0 { 10 } else { 20 };
    if size > LONGEST_TAG {
        return Ok(false);
    }
    let bytes = source.peek(size + 16)?;
    let next = after(bytes, size);
    let is_right =
        bytes.len() == size || starts_with_tag(next) || Format::of(next) != Format::Unknown;
    if is_right {
        source.skip(size as u64)?;
    }
    Ok(is_right)
}

/// Goes on to the first run of MPEG frames or the first FLAC stream, if there is one.
pub(super) fn skip_to_sound(source: &mut Source, is_tagged: bool) -> io::Result<bool> {
    if mpeg::is_whole_stream(source.peek(mpeg::RUN_BYTES)?) {
        return Ok(true);
    }
    let mut allowed = if is_tagged { u64::MAX } else { LONGEST_PREAMBLE };
    let is_found = source.search(mpeg::RUN_BYTES, |bytes| {
        allowed -= 1;
        allowed == 0 || mpeg::starts_run(bytes) || flac::starts_stream(bytes)
    })?;
    Ok(is_found && allowed > 0)
}

/// How many of a file's last bytes are ID3v1 and APE tags.
pub(super) fn closing_bytes(tail: &[u8]) -> u64 {
    let id3 = tail.split_last_chunk::<128>().filter(|(_, tag)| tag.starts_with(b"TAG"));
    let before = id3.map_or(tail, |(before, _)| before);
    let footer = before.last_chunk::<32>().filter(|footer| footer.starts_with(b"APETAGEX"));
    // The stated size leaves out the header, which the top bit of the flags announces.
    let ape =
        footer.and_then(|footer| Some(little(footer, 12, 4)? + 32 * (big(footer, 23, 1)? >> 7)));
    ape.unwrap_or(0) + (tail.len() - before.len()) as u64
}
