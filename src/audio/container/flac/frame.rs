//! The header of a FLAC frame.

use crate::audio::{
    bytes::{after, big},
    codec::StreamInfo,
};
use symphonia::core::{checksum::Crc8Ccitt, io::Monitor};

pub(super) const LONGEST_HEADER: usize = 16;
const RATES: [u64; 11] =
    [88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000];

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub number: u64,
    /// Whether it says that `number` counts samples, and not frames.
    pub counts_samples: bool,
    pub frames: u64,
    /// The stream's information, changed to suit this frame.
    pub info: StreamInfo,
}

impl Frame {
    /// `None` unless the header is whole and passes its checksum. What it leaves out is `known`.
    pub fn parse(bytes: &[u8], known: &StreamInfo) -> Option<Self> {
        let &[0xFF, sync @ (0xF8 | 0xF9), codes, layout, first] = bytes.first_chunk()? else {
            return None;
        };
        let channels = match layout >> 4 {
            code @ 0..=7 => usize::from(code) + 1,
            8..=10 => 2,
            _ => return None,
        };
        let bits = [known.bits, 8, 12, 0, 16, 20, 24, 32][usize::from(layout >> 1 & 7)];
        // The number is coded as UTF-8 is.
        let width = match first.leading_ones() {
            0 => 1,
            ones @ 2..=7 => ones as usize,
            _ => return None,
        };
        let lead = u64::from(first) & 0x7F >> first.leading_ones();
        let number =
            bytes.get(5..4 + width)?.iter().fold(lead, |sum, it| sum << 6 | u64::from(it & 0x3F));
        let mut end = 4 + width;
        let mut field = |length: usize| {
            end += length;
            big(bytes, end - length, length)
        };
        let frames = match codes >> 4 {
            0 => return None,
            1 => 192,
            code @ 2..=5 => 144 << code,
            code @ (6 | 7) => field(usize::from(code - 5))? + 1,
            code => 1 << code,
        };
        let sample_rate = match codes & 15 {
            0 => known.sample_rate.into(),
            12 => 1000 * field(1)?,
            13 => field(2)?,
            14 => 10 * field(2)?,
            code => *RATES.get(usize::from(code - 1))?,
        } as u32;
        let mut checksum = Crc8Ccitt::new(0);
        checksum.process_buf_bytes(bytes.get(..=end)?);
        let longest_block = known.longest_block.max(frames);
        let info = StreamInfo { longest_block, sample_rate, channels, bits, ..*known };
        let is_valid = checksum.crc() == 0 && layout & 1 == 0 && bits > 0 && sample_rate > 0;
        is_valid.then_some(Self { number, counts_samples: sync == 0xF9, frames, info })
    }
}

/// The first place in `range` that has a frame's mark and that `is_frame` accepts.
pub(super) fn find_sync(
    bytes: &[u8],
    range: std::ops::Range<usize>,
    is_frame: impl Fn(&[u8]) -> bool,
) -> Option<usize> {
    const STRIDE: usize = 64;
    let is_mark = |(first, second): (&u8, &u8)| (*first == 0xFF) & (second & 0xFE == 0xF8);
    range.clone().step_by(STRIDE).find_map(|start| {
        let end = range.end.min(start + STRIDE);
        // With no early exit, this test of a whole stride is done in vectors.
        let pairs = bytes[start..end].iter().zip(after(bytes, start + 1));
        let has_mark = pairs.fold(false, |any, pair| any | is_mark(pair));
        if has_mark { (start..end).find(|&place| is_frame(&bytes[place..])) } else { None }
    })
}
