//! Matroska and WebM, read from front to back, so that a live stream needs no sizes and no index.

mod elements;
mod tracks;

use super::{Container, Event, Events, Opened, Time};
use crate::audio::{
    bytes::{after, big},
    fault::damaged,
    source::Source,
};
use elements::{Element, Lacing, child, float, integer, number, unlace};
use std::io;

const HEADER: u64 = 0x1A45_DFA3;
const SEGMENT: u64 = 0x1853_8067;
const INFO: u64 = 0x1549_A966;
const TIME_SCALE: u64 = 0x2A_D7B1;
const DURATION: u64 = 0x4489;
const TRACKS: u64 = 0x1654_AE6B;
const CLUSTER: u64 = 0x1F43_B675;
const CLUSTER_TIME: u64 = 0xE7;
const SIMPLE_BLOCK: u64 = 0xA3;
const GROUP: u64 = 0xA0;
const BLOCK: u64 = 0xA1;
const PADDING: u64 = 0x75A2;
/// The index, cues, tags, chapters and attachments.
const METADATA: [u64; 5] = [0x114D_9B74, 0x1C53_BB6B, 0x1254_C367, 0x1043_A770, 0x1941_A469];
/// Empty space, a checksum, a cluster's place, the size of the one before, and its silent tracks.
const FILLERS: [u64; 5] = [0xEC, 0xBF, 0xA7, 0xAB, 0x5854];
/// The last block starts within this many nanoseconds of the stated end.
const LONGEST_BLOCK: f64 = 3e8;

#[derive(Default)]
struct Matroska {
    track: Option<u64>,
    /// Nanoseconds per tick.
    scale: u64,
    /// In nanoseconds, as is `latest`, the time of the last block of any track.
    duration: Option<f64>,
    latest: i64,
    segment_end: Option<u64>,
    cluster_end: Option<u64>,
    cluster_time: Option<u64>,
    /// Where to search from, should an element that was skipped have the wrong size.
    trusted: u64,
    is_sound_lost: bool,
    /// The last block, which waits to see whether damage that follows may have begun within it.
    held: Option<Event>,
}

pub(super) fn open(source: &Source) -> Opened {
    Ok(Box::new(Matroska { scale: 1_000_000, trusted: source.offset(), ..Matroska::default() }))
}

impl Matroska {
    /// Reads an element's body. False if it is not what it should be.
    fn read(
        &mut self,
        element: Element,
        source: &mut Source,
        events: &mut Events,
    ) -> io::Result<bool> {
        let start = source.offset();
        let end = element.size.map(|size| start + size);
        let fits = self.cluster_end.is_none_or(|cluster| end <= Some(cluster));
        match (element.id, element.size) {
            (SEGMENT, _) => self.segment_end = end,
            (CLUSTER, _) => (self.cluster_end, self.cluster_time) = (end, None),
            (INFO, Some(size)) => {
                let info = source.take_up_to(size.min(1 << 16))?;
                self.scale = integer(&info, TIME_SCALE).unwrap_or(self.scale);
                self.duration = float(&info, DURATION).map(|ticks| ticks * self.scale as f64);
                // It holds a title too, so its size is not to be trusted.
                self.trusted = start;
                return source.seek(start + size).map(|()| true);
            }
            (TRACKS, Some(size)) if self.track.is_none() => {
                self.track = Some(tracks::choose(&source.take_exactly(size)?, events)?);
            }
            (CLUSTER_TIME, Some(size @ ..=8)) => {
                self.cluster_time = big(&source.take_exactly(size)?, 0, size as usize);
            }
            (SIMPLE_BLOCK | GROUP, Some(size)) if fits => {
                // Pictures are most of a film's bytes, so only their headers are read.
                let is_other = number(source.peek(8)?).is_some_and(|it| Some(it.0) != self.track);
                let wanted =
                    if element.id == SIMPLE_BLOCK && is_other { size.min(11) } else { size };
                let body = source.take_exactly(wanted)?;
                source.seek(start + size)?;
                if source.offset() < start + size {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                if self.read_block(element.id, &body, events).is_none() {
                    return Ok(false);
                }
            }
            (id, Some(size))
                if [HEADER, TRACKS].iter().chain(&METADATA).chain(&FILLERS).any(|it| *it == id) =>
            {
                return source.skip(size).map(|()| !FILLERS.contains(&id) || fits);
            }
            _ => return Ok(false),
        }
        self.trusted = source.offset();
        Ok(true)
    }

    fn read_block(&mut self, id: u64, body: &[u8], events: &mut Events) -> Option<()> {
        let block = if id == GROUP { child(body, BLOCK)? } else { body };
        let (track, width) = number(block)?;
        let ticks = i64::try_from(self.cluster_time?)
            .ok()?
            .checked_add((big(block, width, 2)? as i16).into())?;
        let time = ticks.checked_mul(self.scale.try_into().ok()?)?;
        self.latest = self.latest.max(time);
        if track != self.track? {
            return Some(());
        }
        let bytes = after(block, width + 3);
        let packets = match block.get(width + 2)? >> 1 & 3 {
            0 => vec![bytes],
            code => {
                unlace(bytes, [Lacing::Xiph, Lacing::Fixed, Lacing::Ebml][usize::from(code - 1)])?
            }
        };
        // It is signed, and a negative one is at the start, where the delay already covers it.
        let is_positive =
            id == GROUP && child(body, PADDING).is_some_and(|it| it.first() < Some(&0x80));
        let padding = if is_positive { integer(body, PADDING)? } else { 0 };
        events.extend(self.held.take());
        events.extend(std::mem::take(&mut self.is_sound_lost).then_some(Event::Lost(None)));
        let packets = packets.into_iter().map(<[u8]>::to_vec).collect();
        self.held = Some(Event::Packets { packets, time: Time::Near(time), padding });
        Some(())
    }

    /// Searches for the next cluster, or for the tracks while they are unknown.
    fn recover(&mut self, source: &mut Source) -> io::Result<bool> {
        // A pipe may have forgotten the place, and then the search starts here.
        let _ = source.seek(self.trusted + 1);
        let wanted = if self.track.is_some() { CLUSTER } else { TRACKS };
        let is_found = source.search(Element::LONGEST_HEADER + 1, |bytes| {
            let first = |it: Element| bytes.get(it.header_bytes).copied();
            // The index names these elements too, but goes on otherwise.
            big(bytes, 0, 4) == Some(wanted)
                && matches!(Element::parse(bytes).and_then(first), Some(0xE7 | 0xBF | 0xAE))
        })?;
        if is_found {
            (self.trusted, self.cluster_end) = (source.offset(), None);
            self.is_sound_lost |= wanted == CLUSTER;
        }
        Ok(is_found)
    }

    /// `is_clean` says that the file ends between two elements.
    fn finish(&self, source: &Source, is_clean: bool, events: &mut Events) -> io::Result<bool> {
        let is_short = self.segment_end.is_some_and(|end| source.offset() < end);
        if self.track.is_none() {
            return Err(if is_short {
                io::ErrorKind::UnexpectedEof.into()
            } else {
                damaged("list of tracks")
            });
        }
        let is_early = |duration| self.latest as f64 + LONGEST_BLOCK < duration;
        let is_whole = is_clean && self.segment_end.is_some() && !is_short;
        // What is wrong with the cues and tags after the last cluster does not matter.
        if self.cluster_end.is_some() || (!is_whole && self.duration.map_or(is_short, is_early)) {
            let is_cut = is_short || self.segment_end.is_none();
            events.push_back(if is_cut { Event::Cut } else { Event::Lost(None) });
        }
        Ok(false)
    }
}

impl Container for Matroska {
    fn advance(&mut self, source: &mut Source, events: &mut Events) -> io::Result<bool> {
        self.cluster_end = self.cluster_end.filter(|&end| source.offset() < end);
        let bytes = source.peek(Element::LONGEST_HEADER)?;
        let (is_clean, element) = (bytes.is_empty(), Element::parse(bytes));
        let mut is_damaged = self.cluster_end.is_some() && bytes.len() >= Element::LONGEST_HEADER;
        if let Some(element) = element {
            source.skip(element.header_bytes as u64)?;
            match self.read(element, source, events) {
                Ok(true) => return Ok(true),
                Ok(false) => {}
                Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
                    // A cluster of unknown size is unfinished if one of its blocks is.
                    (self.cluster_end, is_damaged) = (Some(u64::MAX), false);
                }
                Err(cause) => return Err(cause),
            }
        }
        events.extend(self.held.take().filter(|_| !is_damaged));
        Ok(self.recover(source)? || self.finish(source, is_clean, events)?)
    }
}
