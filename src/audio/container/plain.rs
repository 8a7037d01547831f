//! Samples that lie end to end, in blocks of one size.

use super::{Container, Event, Events, Opened, Part, Time, extent::Claim};
use crate::audio::{check_stated, source::Source};
use std::io;

const SAMPLES_PER_PACKET: u64 = 1 << 15;
/// A pipe may be live, so no more than 50 ms of it are waited for.
const PIPED_PACKETS_PER_SECOND: u64 = 20;

struct Plain {
    part: Part,
    packet_bytes: u64,
    /// `None` if they run to the end of the file.
    bytes: Option<u64>,
    bytes_read: u64,
    /// A claim that is yet to be checked, as in a pipe.
    claim: Option<Claim>,
}

/// `source` stands at the first sample, and the size is beyond doubt.
pub(super) fn open(
    source: &mut Source,
    part: Part,
    bytes: Option<u64>,
    events: &mut Events,
) -> Opened {
    Ok(Box::new(Plain::new(source, part, bytes, events)?))
}

/// `source` stands at the first sample, and the size may be wrong.
pub(super) fn open_claimed(
    source: &mut Source,
    part: Part,
    claim: Claim,
    events: &mut Events,
) -> Opened {
    let bytes = claim.settle(source, events)?;
    let claim = source.length().is_none().then_some(claim);
    Ok(Box::new(Plain { claim, ..Plain::new(source, part, bytes, events)? }))
}

impl Plain {
    fn new(
        source: &Source,
        mut part: Part,
        bytes: Option<u64>,
        events: &mut Events,
    ) -> io::Result<Self> {
        check_stated(part.sample_rate, part.channels)?;
        let frames = |bytes| part.codec.frames_in(bytes, part.channels);
        let present = source.remaining().map(|left| left.min(bytes.unwrap_or(left)));
        (part.stated, part.present) = (bytes.and_then(frames), present.and_then(frames));
        if let (None, Some((bytes, present))) = (part.stated, bytes.zip(present))
            && present < bytes
        {
            // Another program will decode this, and may not notice.
            events.push_back(Event::Cut);
        }
        let wanted = match source.length() {
            Some(_) => u64::MAX,
            None => u64::from(part.sample_rate) / PIPED_PACKETS_PER_SECOND,
        };
        let wanted = wanted.min(SAMPLES_PER_PACKET / part.channels as u64);
        let (block_bytes, block_frames) = part.codec.block(part.channels).unwrap_or((1, 1));
        let packet_bytes = block_bytes * (wanted / block_frames).max(1);
        events.push_back(Event::Part(part.clone()));
        Ok(Self { part, packet_bytes, bytes, bytes_read: 0, claim: None })
    }
}

impl Container for Plain {
    fn advance(&mut self, source: &mut Source, events: &mut Events) -> io::Result<bool> {
        if self.bytes == Some(self.bytes_read) {
            let Some(claim) = self.claim.take() else { return Ok(false) };
            if !claim.is_outgrown(source, events)? {
                return Ok(false);
            }
            self.bytes = None;
        }
        let left = self.bytes.map_or(u64::MAX, |bytes| bytes - self.bytes_read);
        let wanted = self.packet_bytes.min(left);
        let packet = source.take_up_to(wanted)?;
        let is_whole = packet.len() as u64 == wanted;
        self.bytes_read += packet.len() as u64;
        events.push_back(Event::packet(packet, Time::Follows));
        let frames = |bytes| self.part.codec.frames_in(bytes, self.part.channels);
        if !is_whole && self.bytes.is_some_and(|bytes| frames(bytes) > frames(self.bytes_read)) {
            let start = source.offset() - self.bytes_read;
            if !self.claim.is_some_and(|it| it.is_miscounted(start, self.bytes_read, events)) {
                events.push_back(Event::Cut);
            }
        }
        Ok(is_whole)
    }
}
