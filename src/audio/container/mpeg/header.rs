//! The headers of MPEG audio frames and of ADTS frames, and the note that encoders put in the first.

use crate::audio::{
    bytes::{after, big},
    codec::{AAC_RATES, Codec},
    container::Part,
};

/// In units of 8 kbit/s, for MPEG-1 layers I, II and III, then for MPEG-2 layer I and the others.
const BIT_RATES: [[u8; 14]; 5] = [
    [4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56],
    [4, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48],
    [4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40],
    [4, 6, 7, 8, 10, 12, 14, 16, 18, 20, 22, 24, 28, 32],
    [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20],
];
/// What a layer III decoder adds to the encoder's delay.
const DECODER_DELAY: u64 = 529;

/// What stays the same from frame to frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::audio) struct Stream {
    /// 1 to 3, or 0 for AAC in ADTS.
    pub layer: u8,
    pub sample_rate: u32,
    pub channels: usize,
    /// What MP4 would give an AAC decoder.
    aac_setup: u16,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::audio) struct Header {
    pub stream: Stream,
    /// With the header.
    pub bytes: usize,
    pub frames: u64,
    /// How many of the bytes the decoder does not take.
    pub wrapping: usize,
}

/// A Xing, Info or VBRI frame, which holds no sound.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Note {
    /// How many frames follow it.
    pub count: Option<u64>,
    pub delay: u64,
    pub padding: u64,
}

impl Header {
    pub const BYTES: usize = 7;

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[0xFF, second @ 0xE0..=0xFF, third, fourth] = bytes.first_chunk()? else {
            return None;
        };
        let (version, layer) = (second >> 3 & 3, (4 - (second >> 1 & 3)) % 4);
        if layer == 0 {
            return Self::parse_adts(bytes).filter(|_| version >= 2);
        }
        let halvings = [Some(2), None, Some(1), Some(0)][usize::from(version)]?;
        let sample_rate = [44_100, 48_000, 32_000].get(usize::from(third >> 2 & 3))? >> halvings;
        let row = usize::from(if halvings == 0 { layer - 1 } else { 2 + layer.min(2) });
        let rate = BIT_RATES[row].get(usize::from(third >> 4).checked_sub(1)?)?;
        let (frames, slot) = match layer {
            1 => (384, 4),
            3 if halvings > 0 => (576, 1),
            _ => (1152, 1),
        };
        let slots =
            frames * 1000 * u32::from(*rate) / slot / sample_rate + u32::from(third >> 1 & 1);
        let channels = if fourth >> 6 == 3 { 1 } else { 2 };
        let stream = Stream { layer, sample_rate, channels, aac_setup: 0 };
        Some(Self { stream, bytes: (slots * slot) as usize, frames: frames.into(), wrapping: 0 })
    }

    fn parse_adts(bytes: &[u8]) -> Option<Self> {
        let word = big(bytes, 0, 7)?;
        let field =
            |start: u32, width: u32| (word >> (56 - start - width) & ((1 << width) - 1)) as usize;
        let (kind, rate, channels) = (field(16, 2) + 1, field(18, 4), field(23, 3));
        let aac_setup = (kind << 11 | rate << 7 | channels << 3) as u16;
        let stream = Stream { layer: 0, sample_rate: *AAC_RATES.get(rate)?, channels, aac_setup };
        let (bytes, wrapping) = (field(30, 13), 9 - 2 * field(15, 1));
        let frames = 1024 * (field(54, 2) as u64 + 1);
        (bytes > wrapping).then_some(Self { stream, bytes, frames, wrapping })
    }

    pub(super) fn part(&self) -> Part {
        let Stream { layer, sample_rate, channels, aac_setup } = self.stream;
        let codec = match layer {
            0 if self.frames > 1024 => Codec::Foreign("AAC with several blocks in a frame".into()),
            0 => Codec::Aac(aac_setup.to_be_bytes().into()),
            _ => Codec::Mpeg,
        };
        Part::new(codec, sample_rate, channels)
    }

    /// Whether `frame`, which begins with this header, is MPEG-2 layer III in intensity stereo.
    /// Symphonia pans the bands that such a frame marks as exempt.
    pub(super) fn has_doubtful_stereo(&self, frame: &[u8]) -> bool {
        self.frames == 576 && frame.get(3).is_some_and(|mode| mode & 0xD0 == 0x50)
    }

    /// `frame` begins with this header.
    pub(super) fn note(&self, frame: &[u8]) -> Option<Note> {
        let frame = &frame[..self.bytes.min(frame.len())];
        let side_bytes = match (self.frames, self.stream.channels) {
            (1152, 2) => 32,
            (576, 1) => 9,
            _ => 17,
        };
        // The side information is empty, but for a checksum.
        let is_empty = frame.get(6..4 + side_bytes)?.iter().all(|&byte| byte == 0);
        if self.stream.layer != 3 || !is_empty {
            return None;
        }
        if after(frame, 36).starts_with(b"VBRI") {
            return Some(Note { count: big(frame, 50, 4).filter(|&it| it > 0), ..Note::default() });
        }
        let note = after(frame, 4 + side_bytes);
        if !note.starts_with(b"Xing") && !note.starts_with(b"Info") {
            return None;
        }
        let flags = big(note, 4, 4)?;
        let count = big(note, 8, 4).filter(|&count| flags & 1 != 0 && count > 0);
        let fields = [4, 4, 100, 4].iter().enumerate().filter(|(bit, _)| flags >> bit & 1 != 0);
        let encoder = after(note, 8 + fields.map(|(_, bytes)| bytes).sum::<usize>());
        let is_lame = [b"LAME", b"Lavf", b"Lavc"].iter().any(|name| encoder.starts_with(*name));
        let (delay, padding) = big(encoder, 21, 3).filter(|_| is_lame).map_or((0, 0), |both| {
            ((both >> 12) + DECODER_DELAY, (both & 0xFFF).saturating_sub(DECODER_DELAY))
        });
        Some(Note { count, delay, padding })
    }
}
