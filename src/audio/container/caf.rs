//! Apple's Core Audio Format.

use super::{
    Events, Opened, Part,
    chunks::Framing,
    codes,
    extent::Claim,
    indexed::{self, Run},
    mp4, plain,
};
use crate::audio::{
    bytes::{after, big},
    codec::{Codec, Encoding, Pcm},
    fault::damaged,
    source::Source,
};
use crate::formats::npy::invalid;

const FRAMING: Framing = Framing {
    header_bytes: 12,
    size_bytes: 8,
    big_endian: true,
    is_inclusive: false,
    alignment: 1,
};

pub(super) fn open(source: &mut Source, events: &mut Events) -> Opened {
    source.skip(8)?;
    let (_, size) = FRAMING.require(source, &[b"desc"])?;
    let description = source.chunk::<32>(size)?;
    let field = |start| big(&description, start, 4).unwrap_or(0);
    let sample_rate = f64::from_bits(field(0) << 32 | field(4)).round() as u32;
    let (code, packet_bytes, channels) = (&description[8..12], field(16), field(24) as usize);
    let width = (packet_bytes as usize).checked_div(channels).unwrap_or(0);
    let codec = match code {
        b"lpcm" => {
            let encoding = if field(12) & 1 == 0 { Encoding::Signed } else { Encoding::Float };
            Codec::Pcm(Pcm { encoding, width, big_endian: field(12) & 2 == 0 })
        }
        _ => codes::four_letters(code, width),
    };
    let mut part = Part::new(codec, sample_rate, channels);
    let has_cookie = matches!(code, b"aac " | b"alac" | b"opus");
    if !has_cookie && !matches!(part.codec, Codec::Mpeg) {
        let (_, size) = FRAMING.require(source, &[b"data"])?;
        source.skip(4)?;
        let claim = Claim { bytes: data_bytes(size), file_end: None, framing: FRAMING };
        return plain::open_claimed(source, part, claim, events);
    }
    source.make_seekable()?;
    let (mut cookie, mut table, mut data) = (None, None, None);
    while data.is_none() || table.is_none() || (has_cookie && cookie.is_none()) {
        match FRAMING.find(source, &[b"kuki", b"pakt", b"data"])? {
            Some((name, size)) if &name == b"kuki" => cookie = Some(source.take_exactly(size)?),
            Some((name, size)) if &name == b"pakt" => table = Some(source.take_exactly(size)?),
            Some((_, size)) => {
                data = Some((source.offset() + 4, data_bytes(size)));
                source.skip(size)?;
            }
            None => break,
        }
    }
    let cut = |part| invalid(format!("the file is cut short or damaged: it has no {part}"));
    let (start, bytes) = data.ok_or_else(|| cut("samples"))?;
    let cookie = cookie.unwrap_or_default();
    match code {
        b"aac " => {
            part.codec = mp4::elementary_stream(&cookie).ok_or_else(|| damaged("AAC setup"))?
        }
        b"alac" => part.codec = Codec::Alac(cookie),
        b"opus" => part.codec = Codec::opus(&cookie, channels),
        _ => {}
    }
    let runs = match &table {
        _ if packet_bytes > 0 => {
            let bytes = bytes.or(source.length().map(|length| length.saturating_sub(start)));
            vec![Run {
                offset: start,
                size: packet_bytes,
                count: bytes.unwrap_or(0) / packet_bytes,
            }]
        }
        Some(table) => {
            packets(table, start, field(20) == 0).ok_or_else(|| damaged("packet table"))?
        }
        None => return Err(cut("packet table")),
    };
    if let Some(table) = &table {
        part.stated = big(table, 8, 8).filter(|&frames| frames > 0);
        part.delay = big(table, 16, 4).filter(|&frames| frames > 0);
        // FFmpeg counts whole packets, whose sizes it does not always know.
        part.is_padded = part.delay.is_some() || big(table, 20, 4) != Some(0);
    }
    indexed::open(part, runs, false, events)
}

/// The size counts a number that precedes the samples, and is −1 while it is not known.
fn data_bytes(size: u64) -> Option<u64> {
    (size < 1 << 62).then(|| size.saturating_sub(4))
}

/// The table gives each packet's size, and its length too if they vary, seven bits to the byte.
fn packets(table: &[u8], mut offset: u64, has_lengths: bool) -> Option<Vec<Run>> {
    let numbers = after(table, 24).split_inclusive(|byte| byte & 0x80 == 0);
    let append = |size: u64, byte: &u8| (size << 7 | u64::from(byte & 0x7F)) & 0xFFFF_FFFF;
    let sizes = numbers.step_by(1 + usize::from(has_lengths)).map(|it| it.iter().fold(0, append));
    let count = usize::try_from(big(table, 0, 8)?).ok()?;
    let run = |size| {
        offset += size;
        Run { offset: offset - size, size, count: 1 }
    };
    Some(sizes.take(count).map(run).collect()).filter(|runs: &Vec<_>| runs.len() == count)
}
