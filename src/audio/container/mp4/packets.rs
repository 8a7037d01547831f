//! Where a track's packets lie, by its tables and by its fragments.

use super::boxes::{descend, entries, named};
use crate::audio::{
    bytes::{after, big},
    container::indexed::Run,
};

/// The length of the packets in the tables, in the track's ticks.
pub(super) fn duration(tables: &[u8]) -> Option<u64> {
    let mut times = entries(descend(tables, &[b"stts"])?, 8)?;
    times.try_fold(0_u64, |sum, entry| sum.checked_add(big(entry, 0, 4)? * big(entry, 4, 4)?))
}

/// `block` is the bytes and the samples of a block, for a codec whose blocks are all alike.
pub(super) fn in_tables(tables: &[u8], block: Option<(u64, u64)>) -> Option<Vec<Run>> {
    let sizes = descend(tables, &[b"stsz"])?;
    let (size, mut left) = (big(sizes, 4, 4)?, big(sizes, 8, 4)?);
    let mut sizes = after(sizes, 12).chunks_exact(4);
    let offsets = match descend(tables, &[b"co64"]) {
        Some(offsets) => entries(offsets, 8)?,
        None => entries(descend(tables, &[b"stco"])?, 4)?,
    };
    let mut groups = entries(descend(tables, &[b"stsc"])?, 12)?.peekable();
    // QuickTime counts such a codec's samples as packets, and may give them any size.
    let counts_samples = size > 0 && duration(tables)? == left;
    let (mut runs, mut per_chunk) = (Vec::new(), 0);
    for (chunk, offset) in (1..).zip(offsets) {
        while let Some(group) = groups.next_if(|group| big(group, 0, 4) <= Some(chunk)) {
            per_chunk = big(group, 4, 4)?;
        }
        let (mut offset, count) = (big(offset, 0, offset.len())?, per_chunk.min(left));
        left -= count;
        match block {
            Some((size, frames)) if counts_samples => {
                runs.push(Run { offset, size, count: count / frames });
            }
            Some((bytes, _)) if size == 1 => runs.push(Run { offset, size: bytes, count }),
            _ if size > 0 => runs.push(Run { offset, size, count }),
            _ => {
                for _ in 0..count {
                    let size = big(sizes.next()?, 0, 4)?;
                    runs.push(Run { offset, size, count: 1 });
                    offset = offset.checked_add(size)?;
                }
            }
        }
    }
    (left == 0).then_some(runs)
}

/// Adds the packets of track `id` in a fragment: the body of the `moof` that begins at `start`.
pub(super) fn in_fragment(
    fragment: &[u8],
    start: u64,
    movie: &[u8],
    id: u64,
    runs: &mut Vec<Run>,
) -> Option<()> {
    // Unless it says otherwise, a track's packets follow those of the track before it.
    let mut offset = start;
    for track in named(fragment, b"traf") {
        let mut header = Fields::new(descend(track, &[b"tfhd"])?)?;
        let number = header.take(4)?;
        let from_start = (header.flags & 0x2_0000 != 0).then_some(start);
        let base = header.flagged(1, 8).or(from_start).unwrap_or(offset);
        let [_description, _duration, size] = [2, 8, 0x10].map(|flag| header.flagged(flag, 4));
        let mut defaults = named(descend(movie, &[b"mvex"])?, b"trex");
        let usual = size.or_else(|| big(defaults.find(|it| big(it, 4, 4) == Some(number))?, 16, 4));
        offset = base;
        for run in named(track, b"trun") {
            let mut run = Fields::new(run)?;
            let count = run.take(4)?;
            if let Some(step) = run.flagged(1, 4) {
                offset = base.checked_add_signed((step as i32).into())?;
            }
            run.flagged(4, 4);
            let has_sizes = run.flags & 0x200 != 0;
            let (listed, count) = if has_sizes { (count, 1) } else { (1, count) };
            for _ in 0..listed {
                let [_duration, size, ..] =
                    [0x100, 0x200, 0x400, 0x800].map(|it| run.flagged(it, 4));
                let size = if has_sizes { size } else { usual }?;
                runs.extend((number == id).then_some(Run { offset, size, count }));
                offset = offset.checked_add(size * count)?;
            }
        }
    }
    Some(())
}

/// The fields of a box, some of which are there only if its flags say so.
struct Fields<'a> {
    flags: u64,
    rest: &'a [u8],
}

impl<'a> Fields<'a> {
    fn new(body: &'a [u8]) -> Option<Self> {
        Some(Self { flags: big(body, 1, 3)?, rest: after(body, 4) })
    }

    fn take(&mut self, width: usize) -> Option<u64> {
        big(self.rest, 0, width).inspect(|_| self.rest = after(self.rest, width))
    }

    fn flagged(&mut self, flag: u64, width: usize) -> Option<u64> {
        if self.flags & flag == 0 { None } else { self.take(width) }
    }
}
