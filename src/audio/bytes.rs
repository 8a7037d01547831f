//! Numbers and marks in slices of bytes. What lies out of bounds is `None`, never a panic.

/// The big-endian number of `length` bytes at `start`.
pub(super) fn big(bytes: &[u8], start: usize, length: usize) -> Option<u64> {
    Some(bytes.get(start..)?.get(..length)?.iter().fold(0, append))
}

/// The little-endian number of `length` bytes at `start`.
pub(super) fn little(bytes: &[u8], start: usize, length: usize) -> Option<u64> {
    Some(bytes.get(start..)?.get(..length)?.iter().rev().fold(0, append))
}

pub(super) fn number(bytes: &[u8], start: usize, length: usize, big_endian: bool) -> Option<u64> {
    if big_endian { big(bytes, start, length) } else { little(bytes, start, length) }
}

fn append(value: u64, byte: &u8) -> u64 {
    value << 8 | u64::from(*byte)
}

/// What follows `start`, or nothing.
pub(super) fn after(bytes: &[u8], start: usize) -> &[u8] {
    bytes.get(start..).unwrap_or_default()
}

pub(super) fn find(bytes: &[u8], mark: &[u8]) -> Option<usize> {
    bytes.windows(mark.len()).position(|window| window[0] == mark[0] && window == mark)
}

pub(super) fn is_printable(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| (b' '..=b'~').contains(byte))
}

/// The number in `width` bits, at most 24, from bit `start`.
pub(super) fn bits(bytes: &[u8], start: usize, width: usize) -> Option<u64> {
    let length = (start % 8 + width).div_ceil(8);
    Some(big(bytes, start / 8, length)? >> (8 * length - start % 8 - width) & ((1 << width) - 1))
}
