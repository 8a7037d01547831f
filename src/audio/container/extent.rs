//! How far the samples really go, when a header's size cannot be taken at its word.

use super::{Event, Events, chunks::Framing, tags};
use crate::audio::{
    bytes::{after, is_printable},
    source::Source,
};
use std::io;

/// A size that is too large by no more than this is a miscount, and the file is not cut short.
const LARGEST_MISCOUNT: u64 = 64;
/// Fewer stray bytes than this, after the samples, are not taken for more of them.
const FEWEST_UNCOUNTED: usize = 1024;
/// How much of a file's end is searched for chunks.
const TAIL_BYTES: u64 = 1 << 16;
/// The chunks that are known to follow samples, by the start of their names.
const CLOSING: [&[u8]; 22] = [
    b"LIST", b"list", b"id3 ", b"ID3", b"cue ", b"smpl", b"inst", b"acid", b"bext", b"iXML",
    b"axml", b"_PMX", b"JUNK", b"junk", b"PEAK", b"MARK", b"INST", b"COMT", b"ANNO", b"NAME",
    b"APPL", b"COMM",
];

/// What the headers say of the bytes of samples that begin at the source's offset.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    /// `None` if they run to the end.
    pub bytes: Option<u64>,
    /// Where the file should end.
    pub file_end: Option<u64>,
    /// How chunks after the samples would be framed.
    pub framing: Framing,
}

impl Claim {
    /// A size of 32 bits. A program that writes to a pipe puts a value just short of 2³¹ or 2³²
    /// there.
    pub fn size(size: u64, source: &Source) -> Option<u64> {
        let is_customary = size >= 0xFFFF_FF00 || (0x7EFF_0000..=0x8000_0000).contains(&size);
        let is_off = source.remaining().is_none_or(|left| left < size || left > size + (1 << 24));
        (!(is_customary && is_off)).then_some(size)
    }

    /// The bytes to read, which are more than are there if the file is cut short. Of a pipe only
    /// the claim is known, and [`Plain`](super::plain) checks it when it gets there.
    pub fn settle(self, source: &mut Source, events: &mut Events) -> io::Result<Option<u64>> {
        let (start, Some(left)) = (source.offset(), source.remaining()) else {
            return Ok(self.bytes.filter(|&bytes| bytes > 0));
        };
        let runs_to_end = match self.bytes {
            None => true,
            Some(bytes) if bytes > left => self.is_miscounted(start, left, events),
            Some(bytes) => {
                source.skip(bytes)?;
                self.is_outgrown(source, events)?
            }
        };
        let is_followed = self.bytes.is_some_and(|bytes| bytes < left) && !runs_to_end;
        let bytes = match self.bytes {
            _ if runs_to_end => Some(self.before_closing(source, start, left)?),
            // A size that counts the header too reaches into the chunks that follow.
            Some(bytes) if is_followed => {
                let whole = self.before_closing(source, start, left)?;
                Some(if bytes.saturating_sub(whole) <= start.max(LARGEST_MISCOUNT) {
                    bytes.min(whole)
                } else {
                    bytes
                })
            }
            bytes => bytes,
        };
        source.seek(start).map(|()| bytes)
    }

    /// Whether the file is whole, though only `present` bytes follow the header's `start`.
    pub fn is_miscounted(self, start: u64, present: u64, events: &mut Events) -> bool {
        let excess = self.bytes.unwrap_or(0).saturating_sub(present);
        let has_right_length = self.file_end == Some(start + present);
        if has_right_length && excess <= start.max(LARGEST_MISCOUNT) {
            return true;
        }
        let is_slight = excess <= LARGEST_MISCOUNT.min(present / 16);
        if is_slight {
            let warning = format!("its header counts {excess} bytes more than are there");
            events.push_back(Event::Warning(warning));
        }
        is_slight
    }

    /// Whether more samples follow the claimed ones, at whose end the source stands: a recorder
    /// that dies leaves the size that it last wrote.
    pub fn is_outgrown(self, source: &mut Source, events: &mut Events) -> io::Result<bool> {
        let (end, left) = (source.offset(), source.remaining());
        let is_last = self.file_end.is_none_or(|file_end| file_end <= end + 8);
        if left.is_some() {
            // Zeros may be padding, or room set aside, or silence before more sound.
            source.search(1, |bytes| bytes[0] != 0)?;
        }
        let left = source.remaining();
        let bytes = source.peek(FEWEST_UNCOUNTED)?;
        let unpadded = &bytes[bytes.iter().take(8).take_while(|&&byte| byte == 0).count()..];
        let is_chunk = |bytes: &&[u8]| self.is_chunk(bytes, left, is_last);
        let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        let warning = if unpadded.starts_with(b"RIFF") || unpadded.starts_with(b"FORM") {
            "a second recording is joined to its end, and is left out".into()
        } else if [unpadded, after(unpadded, 1)].iter().any(is_chunk)
            || bytes.iter().take(256).all(is_text)
            || bytes.iter().all(|&byte| byte == 0)
        {
            return Ok(false);
        } else if self.bytes == Some(0) && is_last {
            // This is how a header says that the length is not known yet.
            return Ok(true);
        } else if bytes.len() >= FEWEST_UNCOUNTED && (is_last || !self.framing.is_inclusive) {
            let warning = "more samples follow than its header counts, as when a recorder is cut \
                           off; all are read";
            events.push_back(Event::Warning(warning.into()));
            return Ok(true);
        } else if is_last && bytes.len() >= 8 {
            format!("{} stray bytes after its samples are left out", bytes.len())
        } else {
            return Ok(false);
        };
        events.push_back(Event::Warning(warning));
        Ok(false)
    }

    /// `is_last` says that the outer size leaves no room for a chunk.
    fn is_chunk(self, bytes: &[u8], left: Option<u64>, is_last: bool) -> bool {
        // Samples pass for a legible name once in fifty times, so more must speak for it.
        let fits = |(name, size): ([u8; 4], u64)| {
            let is_word = name.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b' ');
            (is_word && !is_last)
                || (is_printable(&name) && size <= left.unwrap_or(u64::MAX).min(1 << 24))
        };
        tags::starts_with_tag(bytes)
            || CLOSING.iter().any(|name| bytes.starts_with(name))
            || self.framing.parse(bytes).is_some_and(fits)
    }

    /// How many of the `left` bytes from `start` lie before the tags and chunks that end the file.
    fn before_closing(self, source: &mut Source, start: u64, left: u64) -> io::Result<u64> {
        source.seek(start + left.saturating_sub(TAIL_BYTES))?;
        let mut tail = source.take_up_to(TAIL_BYTES)?;
        let tags = Some(tags::closing_bytes(&tail)).filter(|&tags| tags < left).unwrap_or(0);
        tail.truncate(tail.len().saturating_sub(tags as usize));
        let ends_file = |mut bytes: &[u8]| {
            while let Some((_, size)) = self.framing.parse(bytes).filter(|it| is_printable(&it.0)) {
                let size = size.saturating_add(self.framing.header_bytes as u64);
                let Some(rest) = bytes.get(size as usize..) else { return false };
                bytes = after(rest, size as usize % 2);
            }
            bytes.is_empty()
        };
        let closes = |place: &usize| {
            let bytes = &tail[*place..];
            bytes[0].is_ascii_alphabetic()
                && CLOSING.iter().any(|name| bytes.starts_with(name))
                && ends_file(bytes)
        };
        let chunks = (0..tail.len()).find(closes).map_or(0, |place| tail.len() - place);
        Ok(left.saturating_sub(tags + chunks as u64))
    }
}
