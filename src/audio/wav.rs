//! The headers of WAV, its big-endian twin RIFX, and its 64-bit forms RF64 and BW64.

use super::{
    pcm::{Encoding, Layout, is_placeholder},
    source::Source,
};
use crate::formats::npy::invalid;
use std::io;

const EXTENSIBLE: u64 = 0xFFFE;

fn integer(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}

/// Reads up to the first sample. `None` means that the samples are compressed.
pub(super) fn read_header(source: &mut Source) -> io::Result<Option<Layout>> {
    let opening = source.bytes::<12>()?;
    let big_endian = opening.starts_with(b"RIFX");
    let file_size = integer(&opening[4..8], big_endian);
    let (mut layout, mut long_size) = (None, None);
    loop {
        let (name, size) = source.chunk_header()?;
        let size = integer(&size, big_endian);
        match &name {
            b"ds64" => long_size = Some(integer(&source.chunk::<16>(size)?[8..], false)),
            b"fmt " => match parse_format(&source.chunk(size)?, big_endian) {
                None => return Ok(None),
                known => layout = known,
            },
            b"data" => {
                // A recorder that was stopped never went back to fill in the sizes.
                let is_unfinished =
                    size == 0 && (file_size <= source.offset() || file_size == u64::from(u32::MAX));
                let bytes = match long_size {
                    Some(long) if size == u64::from(u32::MAX) => {
                        Some(long).filter(|&long| long != 0 && long != u64::MAX)
                    }
                    _ if is_unfinished || is_placeholder(size, source) => None,
                    _ => Some(size),
                };
                let layout = layout.ok_or_else(|| invalid("no format precedes the samples"))?;
                return Ok(Some(Layout { bytes, ..layout }));
            }
            _ => source.skip(size)?,
        }
    }
}

fn parse_format(chunk: &[u8; 28], big_endian: bool) -> Option<Layout> {
    let field = |start: usize, length: usize| integer(&chunk[start..][..length], big_endian);
    let channels = field(2, 2) as usize;
    let (frame_bytes, sample_bytes) = (field(12, 2) as usize, field(14, 2).div_ceil(8) as usize);
    let width = frame_bytes.checked_div(channels).unwrap_or(0).max(sample_bytes);
    // Big-endian writers disagree on which half of the subformat's first word holds the tag.
    let tag = if field(0, 2) == EXTENSIBLE { field(24, 2) | field(26, 2) } else { field(0, 2) };
    let encoding = match tag {
        1 if width == 1 => Encoding::Unsigned,
        1 => Encoding::Signed,
        3 => Encoding::Float,
        6 => Encoding::ALaw,
        7 => Encoding::MuLaw,
        _ => return None,
    };
    let sample_rate = field(4, 4) as u32;
    Some(Layout { sample_rate, channels, encoding, width, big_endian, bytes: None })
}
