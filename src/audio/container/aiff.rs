//! The headers of AIFF and AIFC.

use super::{Events, Opened, Part, chunks::Framing, codes, extent::Claim, plain};
use crate::audio::{bytes::big, codec::Codec, source::Source};

const FRAMING: Framing = Framing::iff(true);

pub(super) fn open(source: &mut Source, events: &mut Events) -> Opened {
    let origin = source.offset();
    let opening = source.take_exactly(12)?;
    let (mut part, mut sound) = (None, None);
    let (part, (start, size)) = loop {
        let (name, size) = FRAMING.require(source, &[b"COMM", b"SSND"])?;
        if &name == b"COMM" {
            part = Some(parse_common(&source.chunk(size)?, opening.ends_with(b"AIFC")));
        } else {
            sound = Some((source.offset(), size));
            // The chunks may come in either order.
            if part.is_none() {
                source.skip(size)?;
            }
        }
        if let Some(both) = part.clone().zip(sound) {
            break both;
        }
    };
    source.seek(start)?;
    let size = Claim::size(size, source).filter(|&size| size > 0);
    let offset = u64::from(u32::from_be_bytes(source.chunk(8)?));
    source.skip(offset)?;
    let bytes = size.map(|size| size.saturating_sub(8 + offset));
    let file_end = big(&opening, 4, 4).map(|size| origin + 8 + size);
    plain::open_claimed(source, part, Claim { bytes, file_end, framing: FRAMING }, events)
}

fn parse_common(chunk: &[u8; 22], is_aifc: bool) -> Part {
    let short = |start: usize| u16::from_be_bytes([chunk[start], chunk[start + 1]]);
    let code = if is_aifc { &chunk[18..] } else { b"none" };
    let codec = match codes::four_letters(code, short(6).div_ceil(8).into()) {
        Codec::Mpeg => Codec::Foreign("MPEG audio in AIFC".into()),
        codec => codec,
    };
    // The rate is an 80-bit float; the top 32 bits of its mantissa are plenty.
    let mantissa = f64::from(short(10)) * 65_536.0 + f64::from(short(12));
    let sample_rate = (mantissa * 2_f64.powi(i32::from(short(8)) - 16_383 - 31)).round() as u32;
    Part::new(codec, sample_rate, short(0).into())
}
