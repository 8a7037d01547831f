//! Packets whose places an index gives, as in MP4 and CAF.

use super::{Container, Event, Events, Opened, Part, Time};
use crate::audio::{fault::damaged, source::Source};
use std::io;

/// Blocks of samples that lie end to end are read together, up to this many bytes.
const PACKET_BYTES: u64 = 1 << 16;

/// Packets of one size, end to end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub offset: u64,
    pub size: u64,
    pub count: u64,
}

struct Indexed {
    /// The next is last.
    runs: Vec<Run>,
    /// Whether the codec takes several packets as one.
    merges: bool,
    is_cut: bool,
    bytes_read: u64,
}

/// `is_cut` says that the index itself ends early.
pub(super) fn open(part: Part, mut runs: Vec<Run>, is_cut: bool, events: &mut Events) -> Opened {
    runs.retain(|run| run.size > 0 && run.count > 0);
    runs.reverse();
    let merges = part.codec.block(part.channels).is_some();
    events.push_back(Event::Part(part));
    Ok(Box::new(Indexed { runs, merges, is_cut, bytes_read: 0 }))
}

impl Container for Indexed {
    fn advance(&mut self, source: &mut Source, events: &mut Events) -> io::Result<bool> {
        let Some(Run { offset, size, count }) = self.runs.pop() else {
            events.extend(self.is_cut.then_some(Event::Cut));
            return Ok(false);
        };
        let taken = if self.merges { (PACKET_BYTES / size).clamp(1, count) } else { 1 };
        let bytes = taken * size;
        if taken < count {
            self.runs.push(Run {
                offset: offset.saturating_add(bytes),
                size,
                count: count - taken,
            });
        }
        source.seek(offset)?;
        let packet = source.take_up_to(bytes)?;
        self.bytes_read += packet.len() as u64;
        // An index that points at the same bytes again and again could go on for hours.
        if source.length().is_some_and(|length| self.bytes_read > length) {
            return Err(damaged("index"));
        }
        let is_whole = packet.len() as u64 == bytes;
        if is_whole || self.merges {
            events.push_back(Event::packet(packet, Time::Follows));
        }
        events.extend((!is_whole).then_some(Event::Cut));
        Ok(is_whole)
    }
}
