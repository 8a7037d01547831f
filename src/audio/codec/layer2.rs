//! MP2 frames whose bit rate the standard forbids for their channels.
//!
//! FFmpeg writes mono at 384 kbit/s by default, and players take it, but Symphonia does not. So
//! the same codes are put in a frame that it takes.

use crate::audio::{bytes::after, container::Header};

/// The bits of each subband's allocation above 80 kbit/s a channel. At 48 kHz there are only 27.
const ALLOCATION_BITS: [usize; 30] =
    [4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 2, 2, 2, 2, 2, 2, 2];
/// The largest frame: two separate channels at 384 kbit/s and 32 kHz, with no checksum.
const ROOMY_HEADER: [u8; 4] = [0xFF, 0xFD, 0xE8, 0x80];
const ROOMY_BYTES: usize = 1728;

pub(super) enum Frame {
    Allowed,
    /// The same sound. Mono has gained a silent second channel.
    Rewritten(Vec<u8>),
    TooLarge,
}

/// `frame` is whole, and of any layer.
pub(super) fn vet(frame: &[u8]) -> Frame {
    // MPEG-1 layer II, with or without a checksum.
    let &[_, second @ (0xFC | 0xFD), third, fourth, ..] = frame else { return Frame::Allowed };
    match (third >> 4, fourth >> 6 == 3) {
        // 224 kbit/s and more.
        (11.., true) => {
            let bands = if third >> 2 & 3 == 1 { 27 } else { 30 };
            as_pair(after(frame, if second == 0xFC { 6 } else { 4 }), bands)
        }
        // 32, 48, 56 and 80 kbit/s are coded as 96 are.
        (1 | 2 | 3 | 5, false) => {
            let mut longer = frame.to_vec();
            longer[2] = 6 << 4 | third & 15;
            longer.resize(Header::parse(&longer).map_or(0, |header| header.bytes), 0);
            Frame::Rewritten(longer)
        }
        _ => Frame::Allowed,
    }
}

/// The second channel is allocated no bits, so all that follows the allocations stays as it is.
fn as_pair(body: &[u8], bands: usize) -> Frame {
    let mut old = body.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    let mut new = Vec::with_capacity(8 * ROOMY_BYTES);
    for (band, width) in ALLOCATION_BITS.into_iter().enumerate() {
        let end = new.len() + 2 * width;
        new.extend(old.by_ref().take(if band < bands { width } else { 0 }));
        new.resize(end, 0);
    }
    new.extend(old);
    new.resize(new.len().next_multiple_of(8), 0);
    let bytes = new.chunks(8).map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit));
    let mut frame: Vec<u8> = ROOMY_HEADER.into_iter().chain(bytes).collect();
    if frame.len() > ROOMY_BYTES {
        return Frame::TooLarge;
    }
    frame.resize(ROOMY_BYTES, 0);
    Frame::Rewritten(frame)
}
