//! A sound track's codec, rate and channels.

use super::boxes::{all, descend};
use crate::audio::{
    bytes::{after, big},
    codec::{Codec, Encoding, Pcm},
    container::{Part, codes},
};

/// `table` is the body of `stsd`, and `clock` the track's ticks per second.
pub(super) fn parse(table: &[u8], clock: u64) -> Option<Part> {
    let (code, entry) = all(after(table, 8)).next()?;
    let (mut channels, mut width) = (big(entry, 16, 2)?, big(entry, 18, 2)?.div_ceil(8));
    let (mut sample_rate, mut flags) = (big(entry, 24, 2)?, 0);
    // The field has only 16 bits, so a higher rate leaves it empty or wraps round.
    if sample_rate == 0 || sample_rate == clock & 0xFFFF {
        sample_rate = clock;
    }
    // QuickTime's versions add fields. ISO's version 1, in a table of version 1, adds none.
    let children = match big(entry, 8, 2)? {
        1 if table[0] == 0 => {
            width = big(entry, 32, 4).filter(|&width| width > 0).unwrap_or(width).min(8);
            after(entry, 44)
        }
        2 => {
            sample_rate = f64::from_bits(big(entry, 32, 8)?).round() as u64;
            (channels, flags) = (big(entry, 40, 4)?, big(entry, 52, 4)?);
            let stated = big(entry, 48, 4)?.div_ceil(8);
            width = big(entry, 56, 4)?.checked_div(channels)?.max(stated);
            after(entry, 64)
        }
        _ => after(entry, 28),
    };
    let child = |name| descend(children, &[name]).or_else(|| descend(children, &[b"wave", name]));
    let pcm = |is_float, is_signed, width, big_endian| {
        let integer = if is_signed { Encoding::Signed } else { Encoding::Unsigned };
        let encoding = if is_float { Encoding::Float } else { integer };
        Codec::Pcm(Pcm { encoding, width, big_endian })
    };
    let codec = match code {
        _ if big(table, 4, 4)? > 1 => Codec::Foreign("a track whose format changes".into()),
        b"mp4a" => elementary_stream(after(child(b"esds")?, 4))?,
        b"alac" => Codec::Alac(after(child(b"alac")?, 4).to_vec()),
        b"fLaC" => Codec::Flac(after(child(b"dfLa")?, 8).to_vec()),
        b"Opus" => Codec::Opus(opus_head(child(b"dOps")?)?),
        b"lpcm" => pcm(flags & 1 != 0, flags & 4 != 0, width as usize, flags & 2 != 0),
        b"ipcm" | b"fpcm" => {
            let &[.., order, bits] = child(b"pcmC")?.first_chunk::<6>()?;
            pcm(code == b"fpcm", true, usize::from(bits / 8), order & 1 == 0)
        }
        b"raw " if width > 1 => codes::four_letters(b"twos", width as usize),
        b"drms" | b"enca" | b"aavd" => Codec::Encrypted,
        _ => match codes::four_letters(code, width as usize) {
            Codec::Pcm(pcm) if child(b"enda").is_some_and(|order| order.ends_with(&[1])) => {
                Codec::Pcm(Pcm { big_endian: false, ..pcm })
            }
            codec => codec,
        },
    };
    let sample_rate = child(b"srat").and_then(|rate| big(rate, 4, 4)).unwrap_or(sample_rate);
    Some(Part::new(codec, u32::try_from(sample_rate).ok()?, channels as usize))
}

/// The codec that MPEG-4's nested descriptors name.
pub(in crate::audio::container) fn elementary_stream(bytes: &[u8]) -> Option<Codec> {
    let stream = descriptor(bytes, 3)?;
    let flags = *stream.get(2)?;
    let mut start = 3 + 2 * usize::from(flags >> 7);
    if flags & 0x40 != 0 {
        start += 1 + usize::from(*stream.get(start)?);
    }
    let decoder = descriptor(after(stream, start + 2 * usize::from(flags >> 5 & 1)), 4)?;
    Some(match decoder.first()? {
        0x40 | 0x66..=0x68 => Codec::Aac(descriptor(after(decoder, 13), 5)?.to_vec()),
        0x69 | 0x6B => Codec::Mpeg,
        0xA5 | 0xA6 => Codec::Foreign("AC-3".into()),
        0xA9 => Codec::Foreign("DTS".into()),
        0xDD => Codec::Foreign("Vorbis in MP4".into()),
        kind => Codec::Foreign(format!("MPEG-4 codec {kind:#04X}")),
    })
}

/// The body of the descriptor that `bytes` begin with, whose size has seven bits to the byte.
fn descriptor(bytes: &[u8], tag: u8) -> Option<&[u8]> {
    let rest = bytes.strip_prefix(&[tag])?;
    let (size, body) = rest.split_at(rest.iter().take(4).position(|byte| byte & 0x80 == 0)? + 1);
    let size = size.iter().fold(0, |size, byte| size << 7 | usize::from(byte & 0x7F));
    Some(&body[..size.min(body.len())])
}

/// `dOps` is Ogg's header for Opus, with no mark and in the other byte order.
fn opus_head(body: &[u8]) -> Option<Vec<u8>> {
    let mut head = [b"OpusHead", body].concat();
    for field in [10..12, 12..16, 16..18] {
        head.get_mut(field)?.reverse();
    }
    Some(head)
}
