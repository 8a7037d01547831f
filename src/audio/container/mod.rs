//! Containers: from a file's bytes to packets, their times, and what is missing between them.
//!
//! These are read here and not by Symphonia, whose readers stop at faulty tags and pass over lost
//! sound in silence. None of ours parses a tag, and none decodes.

mod aiff;
mod au;
mod caf;
mod chunks;
mod codes;
mod extent;
mod flac;
mod indexed;
mod matroska;
mod mp4;
mod mpeg;
mod npy;
mod ogg;
mod plain;
mod tags;
mod wav;

pub(super) use mpeg::Header;
pub(super) use wav::Wave64;

use super::{
    ReadOptions,
    codec::Codec,
    fault::foreign,
    format::{Format, MAGIC_BYTES},
    source::Source,
};
use crate::formats::npy::invalid;
use std::{collections::VecDeque, io};

/// A stretch of sound with one codec. A file has several if it was joined from several.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub codec: Codec,
    /// The codec's own settings overrule this and the channels.
    pub sample_rate: u32,
    pub channels: usize,
    /// The ticks per second of this part's times and lengths, unless they count samples.
    pub clock: Option<u64>,
    /// What is decoded before the sound begins, if the container says.
    pub delay: Option<u64>,
    /// The length that the file claims for the sound.
    pub stated: Option<u64>,
    /// Whether what is decoded beyond `stated` is padding.
    pub is_padded: bool,
    /// The length that is really there, where that is known before reading.
    pub present: Option<u64>,
    /// Which of the file's sound tracks this is, from 0.
    pub track: usize,
}

impl Part {
    pub fn new(codec: Codec, sample_rate: u32, channels: usize) -> Self {
        let (clock, delay, stated, present) = (None, None, None, None);
        let (is_padded, track) = (false, 0);
        Self { codec, sample_rate, channels, clock, delay, stated, is_padded, present, track }
    }
}

/// Where packets lie in their part, delay included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Time {
    /// Straight after those before.
    Follows,
    Starts(i64),
    /// They start within a millisecond or two of this.
    Near(i64),
    Ends(i64),
    /// The part ends here, and what they hold beyond is padding.
    Last(i64),
}

#[derive(Debug)]
pub(super) enum Event {
    Part(Part),
    /// `padding` is the length to drop from their end.
    Packets {
        packets: Vec<Vec<u8>>,
        time: Time,
        padding: u64,
    },
    /// Packets that fail their checksum. They serve only to bring the decoder into step.
    Suspect(Vec<Vec<u8>>),
    /// Something is missing here, of this length if known. The next packets' time overrules it.
    Lost(Option<u64>),
    /// The part ends before it should.
    Cut,
    Warning(String),
}

impl Event {
    fn packet(packet: Vec<u8>, time: Time) -> Self {
        Self::Packets { packets: vec![packet], time, padding: 0 }
    }

    fn other_tracks(tracks: usize, chosen: usize) -> Option<Self> {
        let warning =
            format!("it has {tracks} sound tracks, and only track {} is read", chosen + 1);
        (tracks > 1).then_some(Self::Warning(warning))
    }
}

pub(super) type Events = VecDeque<Event>;

pub(super) trait Container: Send + Sync {
    /// Reads on, and adds what it meets to `events`. False means that the file has ended.
    fn advance(&mut self, source: &mut Source, events: &mut Events) -> io::Result<bool>;

    /// Whether the beginning may not tell all: another [`Part`] may follow, or a packet that the
    /// decoder refuses. Such a file is run through before it is decoded.
    fn may_change(&self) -> bool {
        false
    }
}

type Opened = io::Result<Box<dyn Container>>;

/// Reads the headers. `None` if the format is not known.
pub(super) fn open(
    source: &mut Source,
    options: &ReadOptions,
    events: &mut Events,
) -> io::Result<Option<Box<dyn Container>>> {
    if source.peek(1)?.is_empty() {
        return Err(invalid("the file is empty"));
    }
    let mut format = Format::of(source.peek(16)?);
    // Raw samples can begin like any format whose mark is only a few bits.
    let is_vague = matches!(format, Format::Frames | Format::Foreign(_) | Format::Unknown);
    if let Some(raw) = options.raw.filter(|_| is_vague) {
        return plain::open(source, raw.part(), None, events).map(Some);
    }
    let is_tagged = format == Format::Id3;
    if is_tagged || is_vague {
        while tags::skip_id3(source)? {}
        format = Format::of(source.peek(MAGIC_BYTES)?);
    }
    let container = match format {
        Format::Wav => wav::open(source, events),
        Format::Aiff => aiff::open(source, events),
        Format::Au => au::open(source, events),
        Format::Caf => caf::open(source, events),
        Format::Npy => npy::open(source, options.npy_sample_rate, events),
        Format::Flac => flac::open(source, events),
        Format::Ogg => ogg::open(),
        Format::Mp4 => mp4::open(source, events),
        Format::Matroska => matroska::open(source),
        Format::Foreign(name) => Err(foreign(name)),
        Format::Id3 | Format::Frames | Format::Unknown => {
            if tags::skip_to_sound(source, is_tagged)? {
                match source.peek(4)?.starts_with(b"fLaC") {
                    true => flac::open(source, events),
                    false => mpeg::open(),
                }
            } else if is_tagged && source.peek(1)?.is_empty() {
                Err(invalid("the file is cut short: it holds a tag and no sound"))
            } else {
                return Ok(None);
            }
        }
    };
    container.map(Some)
}

fn no_sound_track() -> io::Error {
    invalid("it has no sound track")
}
