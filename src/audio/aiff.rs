//! The headers of AIFF and AIFC.

use super::{
    pcm::{Encoding, Layout, is_placeholder},
    source::Source,
};
use crate::formats::npy::invalid;
use std::io::{self, Seek, SeekFrom};

/// Reads up to the first sample.
pub(super) fn read_header(source: &mut Source) -> io::Result<Layout> {
    let is_aifc = source.bytes::<12>()?.ends_with(b"AIFC");
    let (mut layout, mut passed_sound) = (None, None);
    loop {
        let start = source.offset();
        let (name, size) = source.chunk_header()?;
        let size = u64::from(u32::from_be_bytes(size));
        match (&name, layout) {
            (b"COMM", _) => {
                layout = Some(parse_common(&source.chunk(size)?, is_aifc)?);
                // The chunks may come in either order.
                if let Some(sound) = passed_sound.take() {
                    source.seek(SeekFrom::Start(sound))?;
                }
            }
            (b"SSND", Some(layout)) => return enter_sound(source, size, layout),
            (b"SSND", None) => {
                passed_sound = Some(start);
                source.skip(size)?;
            }
            _ => source.skip(size)?,
        }
    }
}

fn enter_sound(source: &mut Source, size: u64, layout: Layout) -> io::Result<Layout> {
    let is_unknown = size == 0 || is_placeholder(size, source);
    let offset = u64::from(u32::from_be_bytes(source.chunk(8)?));
    source.skip(offset)?;
    Ok(Layout { bytes: (!is_unknown).then_some(size.saturating_sub(8 + offset)), ..layout })
}

fn parse_common(chunk: &[u8; 22], is_aifc: bool) -> io::Result<Layout> {
    let short = |start: usize| u16::from_be_bytes([chunk[start], chunk[start + 1]]);
    let stated = usize::from(short(6).div_ceil(8));
    let compression = if is_aifc { chunk[18..].to_ascii_lowercase() } else { b"none".into() };
    let (encoding, width, big_endian) = match compression.as_slice() {
        b"none" | b"twos" => (Encoding::Signed, stated, true),
        b"sowt" => (Encoding::Signed, stated, false),
        b"raw " => (Encoding::Unsigned, stated, true),
        b"in24" => (Encoding::Signed, 3, true),
        b"42ni" => (Encoding::Signed, 3, false),
        b"in32" => (Encoding::Signed, 4, true),
        b"23ni" => (Encoding::Signed, 4, false),
        b"fl32" => (Encoding::Float, 4, true),
        b"fl64" => (Encoding::Float, 8, true),
        b"ulaw" => (Encoding::MuLaw, 1, true),
        b"alaw" => (Encoding::ALaw, 1, true),
        other => {
            let name = other.escape_ascii();
            return Err(invalid(format!(
                "compression '{name}' is not supported; convert it to WAV"
            )));
        }
    };
    // The rate is an 80-bit float; the top 32 bits of its mantissa are plenty.
    let mantissa = f64::from(short(10)) * 65_536.0 + f64::from(short(12));
    let sample_rate = (mantissa * 2_f64.powi(i32::from(short(8)) - 16_383 - 31)).round() as u32;
    Ok(Layout { sample_rate, channels: short(0).into(), encoding, width, big_endian, bytes: None })
}
