//! What a file's name and its first bytes say of its format.

use super::{
    bytes::after,
    container::{Header, Wave64},
};
use std::{fs::File, io::Read, path::Path};

/// Enough for the marks of three packets of a transport stream.
pub(super) const MAGIC_BYTES: usize = 400;

/// A file so named is meant to hold sound, so it is reported if it cannot be read.
const EXTENSIONS: &str = "wav wave bwf rf64 w64 aif aiff aifc au snd caf flac ogg oga opus spx \
    mp2 mp3 mpa aac m4a m4b m4r mka weba wma ac3 eac3 dts amr ape wv tta mpc dsf dff \
    mp4 m4v mov 3gp 3g2 mkv webm ogv avi wmv flv mpg mpeg m2ts mxf";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Wav,
    Aiff,
    Au,
    Caf,
    Npy,
    Flac,
    Ogg,
    Mp4,
    Matroska,
    /// An ID3v2 tag, after which comes the real format.
    Id3,
    /// MPEG audio or ADTS frames, with no container around them.
    Frames,
    /// One that only ffmpeg reads, by name.
    Foreign(&'static str),
    Unknown,
}

impl Format {
    pub fn of(magic: &[u8]) -> Self {
        let part = |start: usize| magic.get(start..start + 4).unwrap_or_default();
        match (part(0), part(4), part(8)) {
            (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _, b"WAVE") => Self::Wav,
            _ if magic.starts_with(Wave64::MAGIC) => Self::Wav,
            (b"FORM", _, b"AIFF" | b"AIFC") => Self::Aiff,
            (b".snd" | b"dns.", ..) => Self::Au,
            (b"caff", ..) => Self::Caf,
            (b"\x93NUM", ..) => Self::Npy,
            (b"fLaC", ..) => Self::Flac,
            (b"OggS", ..) => Self::Ogg,
            // Old QuickTime files have no `ftyp`.
            (_, b"ftyp", _) | ([0, ..], b"moov" | b"mdat" | b"wide", _) => Self::Mp4,
            (b"\x1A\x45\xDF\xA3", ..) => Self::Matroska,
            ([b'I', b'D', b'3', 2..=4], ..) => Self::Id3,
            _ if Header::parse(magic).is_some() => Self::Frames,
            _ => foreign_name(magic).map_or(Self::Unknown, Self::Foreign),
        }
    }
}

/// Those that can hold MPEG frames must be here, lest the frames be taken for an MP3 file.
fn foreign_name(magic: &[u8]) -> Option<&'static str> {
    const MARKS: [(&[u8], &str); 19] = [
        (b"\x30\x26\xB2\x75\x8E\x66", "Windows Media (WMA)"),
        (b"FLV\x01", "Flash video"),
        (b"\0\0\x01\xBA", "an MPEG program stream"),
        (b".RMF", "RealMedia"),
        (b"\x06\x0E\x2B\x34", "MXF"),
        (b"nut/multimedia", "NUT"),
        (b"wvpk", "WavPack"),
        (b"MAC ", "Monkey's Audio (APE)"),
        (b"TTA1", "True Audio (TTA)"),
        (b"MPCK", "Musepack"),
        (b"MP+\x07", "Musepack"),
        (b"#!AMR", "AMR"),
        (b"DSD \x1C\0", "DSD"),
        (b"FRM8", "DSD"),
        (b"\x7F\xFE\x80\x01", "DTS"),
        (b"\x0B\x77", "AC-3 or E-AC-3"),
        (b"NIST_1A", "NIST SPHERE"),
        (b"Creative Voice", "Creative Voice (VOC)"),
        (b"\x64\xA3\x01\0", "IRCAM sound"),
    ];
    let has_packets = |first: usize, size: usize| {
        (0..3).all(|packet| magic.get(first + packet * size) == Some(&0x47))
    };
    if magic.starts_with(b"RIFF") && after(magic, 8).starts_with(b"AVI ") {
        Some("AVI")
    } else if matches!(magic, [0xFF, 0xFA | 0xFB, 0..=0x0B, ..]) {
        Some("free-format MP3")
    } else if has_packets(0, 188) || has_packets(4, 192) {
        Some("an MPEG transport stream")
    } else {
        MARKS.iter().find(|(mark, _)| magic.starts_with(mark)).map(|&(_, name)| name)
    }
}

/// Whether a file has the extension of a recording or a video.
pub(crate) fn is_named_as_sound(path: &Path) -> bool {
    let is_known = |found: &std::ffi::OsStr| {
        EXTENSIONS.split(' ').any(|known| found.eq_ignore_ascii_case(known))
    };
    path.extension().is_some_and(is_known)
}

/// Whether a file whose name says nothing begins as a recording or a video does.
pub(crate) fn looks_like_sound(path: &Path) -> bool {
    let mut magic = Vec::new();
    let read = |file: File| file.take(MAGIC_BYTES as u64).read_to_end(&mut magic);
    File::open(path).and_then(read).is_ok()
        && match Format::of(&magic) {
            // The same container holds photographs.
            Format::Mp4 => {
                let brands: [&[u8]; 6] = [b"M4", b"mp4", b"iso", b"qt  ", b"3g", b"dash"];
                brands.iter().any(|brand| after(&magic, 8).starts_with(brand))
            }
            // UTF-16 text begins as layer I does.
            Format::Frames => !magic.starts_with(b"\xFF\xFE") && !magic.starts_with(b"\xFF\xFF"),
            // Cameras name their transport streams .mts and .ts, as TypeScript names its text.
            Format::Foreign(_) => magic.contains(&0) && !magic.starts_with(b"\x0B\x77"),
            Format::Npy | Format::Unknown => false,
            _ => true,
        }
}
