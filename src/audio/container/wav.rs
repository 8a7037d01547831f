//! The headers of WAV, its big-endian twin RIFX, and its 64-bit forms RF64, BW64 and Wave64.

use super::{Events, Opened, Part, chunks::Framing, codes, extent::Claim, mpeg, plain};
use crate::audio::{
    bytes::{little, number},
    codec::Codec,
    source::Source,
};

pub(in crate::audio) struct Wave64;

impl Wave64 {
    pub const MAGIC: &[u8] = b"riff\x2E\x91\xCF\x11\xA5\xD6\x28\xDB";
    const FRAMING: Framing = Framing {
        header_bytes: 24,
        size_bytes: 8,
        big_endian: false,
        is_inclusive: true,
        alignment: 8,
    };
}

pub(super) fn open(source: &mut Source, events: &mut Events) -> Opened {
    let origin = source.offset();
    let is_wave64 = source.peek(12)?.starts_with(Wave64::MAGIC);
    let opening = source.take_exactly(if is_wave64 { 40 } else { 12 })?;
    let big_endian = opening.starts_with(b"RIFX");
    let (framing, mut file_size) = match is_wave64 {
        true => (Wave64::FRAMING, little(&opening, 16, 8)),
        false => {
            (Framing::iff(big_endian), number(&opening, 4, 4, big_endian).map(|size| size + 8))
        }
    };
    let (mut part, mut long_size, mut data) = (None, None, None);
    let (part, (start, size)) = loop {
        match framing.require(source, &[b"ds64", b"fmt ", b"data"])? {
            (name, size) if &name == b"ds64" => {
                let sizes = source.chunk::<16>(size)?;
                file_size = little(&sizes, 0, 8).map(|size| size.saturating_add(8));
                long_size = little(&sizes, 8, 8).filter(|&size| size != 0 && size < 1 << 62);
            }
            (name, size) if &name == b"fmt " => {
                part = Some(codes::wave_format(&source.chunk(size)?, big_endian));
            }
            (_, size) => {
                data = Some((source.offset(), size));
                // The chunks may come in either order.
                if part.is_none() {
                    source.skip(size)?;
                }
            }
        }
        if let Some(both) = part.clone().zip(data) {
            break both;
        }
    };
    source.seek(start)?;
    let bytes = match is_wave64 {
        true => Some(size).filter(|&size| size < 1 << 62),
        false => long_size.or(Claim::size(size, source)),
    };
    let file_end = file_size.filter(|&size| Claim::size(size.saturating_sub(8), source).is_some());
    let claim = Claim { bytes, file_end: file_end.map(|end| end.saturating_add(origin)), framing };
    open_data(source, part, claim, events)
}

fn open_data(source: &mut Source, part: Part, claim: Claim, events: &mut Events) -> Opened {
    if !matches!(part.codec, Codec::Mpeg) {
        return plain::open_claimed(source, part, claim, events);
    }
    let bytes = claim.settle(source, events)?;
    source.limit(bytes.unwrap_or(u64::MAX));
    mpeg::open_within(bytes.map(|bytes| source.offset().saturating_add(bytes)))
}
