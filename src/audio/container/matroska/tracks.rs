//! Which of a Matroska file's tracks to read, and how it is coded.

use super::elements::{Lacing, child, children, float, integer, unlace};
use crate::audio::{
    bytes::after,
    codec::{Codec, Encoding, Pcm},
    container::{Event, Events, Part, codes, no_sound_track},
    fault::damaged,
};
use std::io;

const ENTRY: u64 = 0xAE;
const NUMBER: u64 = 0xD7;
const KIND: u64 = 0x83;
const SOUND: u64 = 2;
const IS_DEFAULT: u64 = 0x88;
const CODEC: u64 = 0x86;
const CODEC_PRIVATE: u64 = 0x63A2;
const CODEC_DELAY: u64 = 0x56AA;
const AUDIO: u64 = 0xE1;
const SAMPLE_RATE: u64 = 0xB5;
const CHANNELS: u64 = 0x9F;
const BITS: u64 = 0x6264;
const ENCODINGS: u64 = 0x6D80;
const NANOSECONDS: u64 = 1_000_000_000;

/// Starts the part of the default sound track, and gives that track's number.
pub(super) fn choose(tracks: &[u8], events: &mut Events) -> io::Result<u64> {
    let entries: Vec<_> = children(tracks, ENTRY).collect();
    if entries.is_empty() {
        return Err(damaged("list of tracks"));
    }
    let sounds: Vec<_> =
        entries.into_iter().filter(|it| integer(it, KIND) == Some(SOUND)).collect();
    let chosen = sounds.iter().position(|it| integer(it, IS_DEFAULT) != Some(0)).unwrap_or(0);
    let entry = sounds.get(chosen).ok_or_else(no_sound_track)?;
    let (part, number) =
        describe(entry).zip(integer(entry, NUMBER)).ok_or_else(|| damaged("list of tracks"))?;
    events.extend(Event::other_tracks(sounds.len(), chosen));
    events.push_back(Event::Part(Part { clock: Some(NANOSECONDS), track: chosen, ..part }));
    Ok(number)
}

fn describe(entry: &[u8]) -> Option<Part> {
    let audio = child(entry, AUDIO).unwrap_or_default();
    let sample_rate = float(audio, SAMPLE_RATE).unwrap_or(8000.0).round() as u32;
    let channels = usize::try_from(integer(audio, CHANNELS).unwrap_or(1)).ok()?;
    let width = integer(audio, BITS).unwrap_or(16).div_ceil(8).min(255) as usize;
    let integers = if width == 1 { Encoding::Unsigned } else { Encoding::Signed };
    let pcm = |encoding, big_endian| Codec::Pcm(Pcm { encoding, width, big_endian });
    let private = child(entry, CODEC_PRIVATE).unwrap_or_default();
    let name = String::from_utf8_lossy(child(entry, CODEC)?);
    let codec = match name.trim_end_matches('\0').trim_start_matches("A_") {
        _ if child(entry, ENCODINGS).is_some() => {
            Codec::Foreign("a compressed Matroska track".into())
        }
        "PCM/INT/LIT" => pcm(integers, false),
        "PCM/INT/BIG" => pcm(integers, true),
        "PCM/FLOAT/IEEE" => pcm(Encoding::Float, false),
        "MPEG/L1" | "MPEG/L2" | "MPEG/L3" => Codec::Mpeg,
        "AAC" if !private.is_empty() => Codec::Aac(private.into()),
        "ALAC" => Codec::Alac(private.into()),
        "FLAC" => Codec::Flac(after(private, 8).into()),
        "OPUS" => Codec::opus(private, channels),
        "VORBIS" => match unlace(private, Lacing::Xiph)?[..] {
            [identity, _, setup] => {
                Codec::Vorbis { identity: identity.into(), setup: setup.into() }
            }
            _ => return None,
        },
        "MS/ACM" => {
            let format = std::array::from_fn(|index| private.get(index).copied().unwrap_or(0));
            codes::wave_format(&format, false).codec
        }
        "AC3" => Codec::Foreign("AC-3".into()),
        "EAC3" => Codec::Foreign("E-AC-3".into()),
        name => Codec::Foreign(format!("the codec {}", name.escape_debug())),
    };
    // These two state their delays exactly by themselves.
    let is_exact = matches!(codec, Codec::Opus(_) | Codec::Vorbis { .. });
    let delay = integer(entry, CODEC_DELAY).filter(|_| !is_exact);
    Some(Part { delay, ..Part::new(codec, sample_rate, channels) })
}
