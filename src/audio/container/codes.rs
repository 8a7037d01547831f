//! The codes by which containers name their codecs.

use super::Part;
use crate::audio::{
    bytes::number,
    codec::{Adpcm, Codec, Encoding, Pcm},
};

const EXTENSIBLE: u64 = 0xFFFE;

/// Microsoft's description of a format, as in WAV and in some Matroska files.
pub(super) fn wave_format(chunk: &[u8; 28], big_endian: bool) -> Part {
    let field = |start, length| number(chunk, start, length, big_endian).unwrap_or(0);
    let (channels, block_bytes, bits) = (field(2, 2) as usize, field(12, 2) as usize, field(14, 2));
    let width = block_bytes.checked_div(channels).unwrap_or(0).max(bits.div_ceil(8) as usize);
    let pcm = |encoding| Codec::Pcm(Pcm { encoding, width, big_endian });
    let named = |name: &str| Codec::Foreign(name.into());
    // Big-endian writers disagree on which half of the subformat's first word holds the tag.
    let tag = if field(0, 2) == EXTENSIBLE { field(24, 2) | field(26, 2) } else { field(0, 2) };
    let codec = match tag {
        1 if width == 1 => pcm(Encoding::Unsigned),
        1 => pcm(Encoding::Signed),
        3 => pcm(Encoding::Float),
        6 => pcm(Encoding::ALaw),
        7 => pcm(Encoding::MuLaw),
        2 if bits == 4 && !big_endian => Codec::Adpcm(Adpcm::Microsoft(block_bytes)),
        0x11 if bits == 4 && !big_endian => Codec::Adpcm(Adpcm::Ima(block_bytes)),
        0x50 | 0x55 => Codec::Mpeg,
        2 | 0x10 | 0x11 | 0x20 | 0x38 | 0x40 | 0x45 | 0x64 | 0x28F => named("this kind of ADPCM"),
        0x31 => named("GSM"),
        0xFF | 0x1600..=0x1610 => named("AAC in WAV"),
        0x160..=0x163 => named("Windows Media (WMA)"),
        0x92 | 0x2000 => named("AC-3"),
        0x2001 => named("DTS"),
        0xF1AC => named("FLAC in WAV"),
        tag => Codec::Foreign(format!("WAV codec {tag:#06X}")),
    };
    Part::new(codec, field(4, 4) as u32, channels)
}

/// Apple's four letters, as in AIFC, CAF and QuickTime. `width` is the stated bytes per sample.
pub(super) fn four_letters(code: &[u8], width: usize) -> Codec {
    let pcm = |encoding, width, big_endian| Codec::Pcm(Pcm { encoding, width, big_endian });
    let named = |name: &str| Codec::Foreign(name.into());
    match code.to_ascii_lowercase().as_slice() {
        b"none" | b"twos" => pcm(Encoding::Signed, width, true),
        b"sowt" => pcm(Encoding::Signed, width, false),
        b"raw " => pcm(Encoding::Unsigned, width, true),
        b"in24" => pcm(Encoding::Signed, 3, true),
        b"42ni" | b"42n1" => pcm(Encoding::Signed, 3, false),
        b"in32" => pcm(Encoding::Signed, 4, true),
        b"23ni" => pcm(Encoding::Signed, 4, false),
        b"fl32" => pcm(Encoding::Float, 4, true),
        b"fl64" => pcm(Encoding::Float, 8, true),
        b"ulaw" => pcm(Encoding::MuLaw, 1, true),
        b"alaw" => pcm(Encoding::ALaw, 1, true),
        b"ima4" => Codec::Adpcm(Adpcm::Apple),
        b".mp1" | b".mp2" | b".mp3" | b"ms\0u" => Codec::Mpeg,
        b"aach" | b"aacp" => named("HE-AAC"),
        b"ac-3" | b"sac3" => named("AC-3"),
        b"ec-3" => named("E-AC-3"),
        b"dtsc" | b"dtse" | b"dtsh" | b"dtsl" => named("DTS"),
        b"samr" | b"sawb" => named("AMR"),
        b"gsm " | b"agsm" => named("GSM"),
        [b'm', b's', 0, 2 | 0x11] => named("this kind of ADPCM"),
        _ => Codec::Foreign(format!("the codec '{}'", code.escape_ascii())),
    }
}
