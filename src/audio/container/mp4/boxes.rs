//! The nested boxes of which MP4 and QuickTime files are made.

use crate::audio::bytes::{after, big};

pub(super) type Name = &'static [u8; 4];

/// The sizes of the header and of the whole of the box that `bytes` begin with.
pub(super) fn sizes(bytes: &[u8]) -> Option<(usize, u64)> {
    let sizes = match big(bytes.get(..8)?, 0, 4)? {
        0 => (8, u64::MAX),
        1 => (16, big(bytes, 8, 8)?),
        size => (8, size),
    };
    Some(sizes).filter(|&(header, size)| size >= header as u64)
}

/// The names and bodies of the boxes that lie directly in `bytes`. The last may be incomplete.
pub(super) fn all(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let (header, size) = sizes(bytes)?;
        let (whole, rest) = bytes.split_at(size.min(bytes.len() as u64) as usize);
        bytes = rest;
        Some((whole.get(4..8)?, after(whole, header)))
    })
}

pub(super) fn named(bytes: &[u8], name: Name) -> impl Iterator<Item = &[u8]> {
    all(bytes).filter_map(move |(found, body)| (found == name).then_some(body))
}

pub(super) fn descend<'a>(bytes: &'a [u8], names: &[Name]) -> Option<&'a [u8]> {
    names.iter().try_fold(bytes, |bytes, name| named(bytes, name).next())
}

/// Version 1 of a box has times of 64 bits.
pub(super) fn time_width(body: &[u8]) -> usize {
    if body.first() == Some(&1) { 8 } else { 4 }
}

/// The ticks per second in a movie's or a track's media header, or the number in a track header.
pub(super) fn after_times(header: &[u8]) -> Option<u64> {
    big(header, 4 + 2 * time_width(header), 4).filter(|&value| value > 0)
}

/// The entries of a table that begins with a version and a count, all of which must be there.
pub(super) fn entries(body: &[u8], width: usize) -> Option<std::slice::ChunksExact<'_, u8>> {
    let bytes = usize::try_from(big(body, 4, 4)?).ok()?.checked_mul(width)?;
    Some(after(body, 8).get(..bytes)?.chunks_exact(width))
}
