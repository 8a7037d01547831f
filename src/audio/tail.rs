//! What the end of a compressed file says. A pipe's end cannot be seen in advance.

use super::source::Source;
use std::io::{self, Read, Seek};

/// The last bytes of a file that has not been read from, and which is rewound.
fn last_bytes(source: &mut Source, count: u64) -> io::Result<Vec<u8>> {
    let mut tail = Vec::new();
    if let Some(length) = source.remaining() {
        source.skip(length.saturating_sub(count))?;
        source.read_to_end(&mut tail)?;
        source.rewind()?;
    }
    Ok(tail)
}

/// An Ogg file states no length, so only a partial last page shows that it was cut.
pub(super) fn check_last_page(source: &mut Source) -> io::Result<()> {
    const LONGEST_PAGE: u64 = 1 << 16;
    let tail = last_bytes(source, LONGEST_PAGE)?;
    let Some(start) = tail.windows(5).rposition(|bytes| bytes == b"OggS\0") else { return Ok(()) };
    // The header's 27th byte counts the sizes of the segments, which follow it.
    let is_whole = tail.get(start + 26..).and_then(|page| {
        let (&count, rest) = page.split_first()?;
        let (sizes, body) = rest.split_at_checked(count.into())?;
        Some(body.len() >= sizes.iter().copied().map(usize::from).sum())
    });
    if is_whole == Some(true) { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

/// The bytes before any APE and ID3v1 tags, in whose pictures a decoder would find false frames.
pub(super) fn length_before_tags(source: &mut Source) -> io::Result<u64> {
    const ID3_BYTES: usize = 128;
    const APE_FOOTER_BYTES: usize = 32;
    let tail = last_bytes(source, (ID3_BYTES + APE_FOOTER_BYTES) as u64)?;
    let id3 = tail.split_last_chunk::<ID3_BYTES>().filter(|(_, tag)| tag.starts_with(b"TAG"));
    let before = id3.map_or(&tail[..], |(before, _)| before);
    let footer = before.last_chunk::<APE_FOOTER_BYTES>().filter(|it| it.starts_with(b"APETAGEX"));
    let ape = footer.map_or(0, |footer| {
        // The stated size leaves out the header, which the top bit of the flags announces.
        let size = u32::from_le_bytes([footer[12], footer[13], footer[14], footer[15]]);
        u64::from(size) + u64::from(footer[23] >> 7) * APE_FOOTER_BYTES as u64
    });
    let tags = ape + (tail.len() - before.len()) as u64;
    Ok(source.remaining().map_or(u64::MAX, |length| length.saturating_sub(tags)))
}
