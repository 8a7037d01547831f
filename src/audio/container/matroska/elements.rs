//! EBML, the nested elements of which Matroska is made, and the packets in its blocks.

use crate::audio::bytes::{after, big};

/// A number whose leading zeros say how many more bytes it has, without that mark, and its width.
pub(super) fn number(bytes: &[u8]) -> Option<(u64, usize)> {
    let width = Some(bytes.first()?.leading_zeros() as usize + 1).filter(|&width| width <= 8)?;
    Some((big(bytes, 0, width)? & ((1 << (7 * width)) - 1), width))
}

#[derive(Clone, Copy)]
pub(super) struct Element {
    pub id: u64,
    /// `None` where a live stream could not know it.
    pub size: Option<u64>,
    pub header_bytes: usize,
}

impl Element {
    pub const LONGEST_HEADER: usize = 12;

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (_, id_bytes) = number(bytes).filter(|&(_, width)| width <= 4)?;
        let (size, size_bytes) = number(after(bytes, id_bytes))?;
        let size = Some(size).filter(|&size| size + 1 != 1 << (7 * size_bytes));
        Some(Self { id: big(bytes, 0, id_bytes)?, size, header_bytes: id_bytes + size_bytes })
    }
}

/// The bodies of the elements with this `id` that lie directly in `bytes`.
pub(super) fn children(mut bytes: &[u8], id: u64) -> impl Iterator<Item = &[u8]> {
    let all = std::iter::from_fn(move || {
        let element = Element::parse(bytes)?;
        let size = usize::try_from(element.size?).ok()?;
        let (body, rest) = after(bytes, element.header_bytes).split_at_checked(size)?;
        bytes = rest;
        Some((element.id, body))
    });
    all.filter_map(move |(found, body)| (found == id).then_some(body))
}

pub(super) fn child(bytes: &[u8], id: u64) -> Option<&[u8]> {
    children(bytes, id).next()
}

pub(super) fn integer(bytes: &[u8], id: u64) -> Option<u64> {
    child(bytes, id).and_then(|body| big(body, 0, body.len()))
}

pub(super) fn float(bytes: &[u8], id: u64) -> Option<f64> {
    let bits = integer(bytes, id)?;
    Some(if child(bytes, id)?.len() == 4 {
        f32::from_bits(bits as u32).into()
    } else {
        f64::from_bits(bits)
    })
}

/// How several packets share a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lacing {
    Xiph,
    Fixed,
    Ebml,
}

/// The packets in bytes that begin with their count, less one, and with the sizes of all but the last.
pub(super) fn unlace(bytes: &[u8], lacing: Lacing) -> Option<Vec<&[u8]>> {
    let (&count, mut rest) = bytes.split_first()?;
    let mut sizes: Vec<usize> = Vec::new();
    for _ in 0..count {
        let (size, width) = match (lacing, sizes.last()) {
            (Lacing::Fixed, _) => (rest.len() / (usize::from(count) + 1), 0),
            (Lacing::Xiph, _) => {
                let full = rest.iter().position(|&byte| byte < 255)?;
                (255 * full + usize::from(rest[full]), full + 1)
            }
            (Lacing::Ebml, last) => {
                let (value, width) = number(rest)?;
                // All but the first are differences, shifted so as to be positive.
                let shift = (1 << (7 * width - 1)) - 1;
                let size = last.map_or(Some(value), |&last| {
                    (last as u64).checked_add(value)?.checked_sub(shift)
                })?;
                (usize::try_from(size).ok()?, width)
            }
        };
        sizes.push(size);
        rest = after(rest, width);
    }
    let mut packets =
        sizes.iter().map(|&size| rest.split_off(..size)).collect::<Option<Vec<_>>>()?;
    packets.push(rest);
    Some(packets)
}
