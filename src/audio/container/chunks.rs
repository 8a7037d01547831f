//! Finding the chunks that matter in WAV, AIFF and CAF, whatever is wrong with the others.

use crate::audio::{
    bytes::{after, is_printable, number},
    source::Source,
};
use std::io;

pub(super) type Name = [u8; 4];

/// How a format frames its chunks.
#[derive(Clone, Copy)]
pub(super) struct Framing {
    /// A chunk's size is the last field of its header.
    pub header_bytes: usize,
    pub size_bytes: usize,
    pub big_endian: bool,
    /// Whether the size counts the header.
    pub is_inclusive: bool,
    /// Chunks should start at multiples of this.
    pub alignment: usize,
}

impl Framing {
    pub const fn iff(big_endian: bool) -> Self {
        Self { header_bytes: 8, size_bytes: 4, big_endian, is_inclusive: false, alignment: 2 }
    }

    /// The name and the body's size of the chunk that `bytes` begin with.
    pub fn parse(self, bytes: &[u8]) -> Option<(Name, u64)> {
        let start = self.header_bytes - self.size_bytes;
        let size = number(bytes, start, self.size_bytes, self.big_endian)?;
        let counted = if self.is_inclusive { self.header_bytes as u64 } else { 0 };
        Some((*bytes.first_chunk()?, size.saturating_sub(counted)))
    }

    /// Reads the header of the next chunk that has one of these names.
    ///
    /// The sizes of other chunks are followed while they lead from one to the next. If they do
    /// not, or are padded in some odd way, the bytes are searched.
    pub fn find(self, source: &mut Source, wanted: &[&Name]) -> io::Result<Option<(Name, u64)>> {
        let start = source.offset();
        let is_wanted = |bytes: &[u8]| wanted.iter().any(|name| bytes.starts_with(*name));
        let mut padding = (start.next_multiple_of(self.alignment as u64) - start) as usize;
        loop {
            let bytes = source.peek(padding + self.header_bytes)?;
            // Some programs leave the padding out, and others fill it with spaces.
            let is_unpadded =
                is_wanted(bytes) || bytes.first().is_some_and(u8::is_ascii_alphabetic);
            if is_unpadded && self.alignment == 2 && !is_wanted(after(bytes, padding)) {
                padding = 0;
            }
            let Some((name, size)) = self.parse(after(bytes, padding)) else { break };
            source.skip((padding + self.header_bytes) as u64)?;
            if is_wanted(&name) {
                return Ok(Some((name, size)));
            }
            // Wave64 names its chunks with GUIDs, of which only some are legible.
            if !self.is_inclusive && !is_printable(&name) {
                break;
            }
            source.skip(size)?;
            padding = (size.wrapping_neg() % self.alignment as u64) as usize;
        }
        source.seek(start)?;
        // A word in a text is followed by more text, and a name by a size.
        let is_header = |bytes: &[u8]| {
            is_wanted(bytes) && bytes.get(4..self.header_bytes).is_some_and(|it| !is_printable(it))
        };
        source.search(self.header_bytes, is_header)?;
        Ok(self.parse(&source.take_up_to(self.header_bytes as u64)?))
    }

    /// As [`find`](Self::find), for a chunk that must be there.
    pub fn require(self, source: &mut Source, wanted: &[&Name]) -> io::Result<(Name, u64)> {
        let missing = "the file is cut short or damaged: its headers lead to no samples";
        self.find(source, wanted)?.ok_or_else(|| crate::formats::npy::invalid(missing))
    }
}
