//! Frames of MP3, MP2 or AAC, end to end, with tags before, between and after them.

mod header;

pub(in crate::audio) use header::Header;

use super::{Container, Event, Events, Opened, Time, tags};
use crate::audio::{bytes::after, source::Source};
use header::{Note, Stream};
use std::io;

/// So many frames in a row do not come about by chance.
const RUN: usize = 4;
/// Enough for the headers of a run of the largest frames.
pub(super) const RUN_BYTES: usize = RUN << 13;
/// Fewer stray bytes between two frames are not what is left of another.
const FEWEST_LOST_BYTES: u64 = 24;
/// The most frames that padding can touch.
const PADDED_FRAMES: u64 = 8;
/// Encoders disagree on whether the count takes in the first and the last frame.
const COUNT_SLACK: u64 = 2;

/// How many like frames `bytes` begin with, up to a run, and what follows them.
fn run(mut bytes: &[u8]) -> (usize, Option<&[u8]>) {
    let Some(first) = Header::parse(bytes) else { return (0, Some(bytes)) };
    for count in 0..RUN {
        let header = Header::parse(bytes).filter(|header| header.stream == first.stream);
        let Some(header) = header else { return (count, Some(bytes)) };
        let Some(rest) = bytes.get(header.bytes..) else { return (count + 1, None) };
        bytes = rest;
    }
    (RUN, Some(bytes))
}

/// Whether frames begin here, amid other bytes.
pub(super) fn starts_run(bytes: &[u8]) -> bool {
    bytes.first() == Some(&0xFF)
        && match run(bytes) {
            (count, Some(rest)) if rest.is_empty() || tags::starts_with_tag(rest) => count >= 2,
            (count, _) => count == RUN,
        }
}

/// Whether a file's first bytes are frames, though it may end before a run does.
pub(super) fn is_whole_stream(bytes: &[u8]) -> bool {
    match run(bytes) {
        (count, Some(rest)) => count > 0 && (rest.is_empty() || tags::starts_with_tag(rest)),
        (count, None) => {
            count > 1 || Header::parse(bytes).is_some_and(|it| it.note(bytes).is_some())
        }
    }
}

#[derive(Default)]
struct Frames {
    stream: Option<Stream>,
    note: Note,
    /// The frames of this part so far, the lost among them, and the bytes of both.
    count: u64,
    bytes: u64,
    frames_each: u64,
    /// The part's last frames, which wait until it is known whether they end in padding.
    held: Vec<Vec<u8>>,
    /// Where a WAV header says that the frames end.
    end: Option<u64>,
    has_warned_of_stereo: bool,
}

pub(super) fn open() -> Opened {
    open_within(None)
}

pub(super) fn open_within(end: Option<u64>) -> Opened {
    Ok(Box::new(Frames { end, ..Frames::default() }))
}

impl Frames {
    fn release(&mut self, padding: u64, events: &mut Events) {
        let packets = std::mem::take(&mut self.held);
        events.extend((!packets.is_empty()).then_some(Event::Packets {
            packets,
            time: Time::Follows,
            padding,
        }));
    }

    /// Gives the last frames. False if more were promised.
    fn end_part(&mut self, events: &mut Events) -> bool {
        let missing = self.note.count.map_or(0, |count| count.saturating_sub(self.count));
        let is_counted = self.note.count.is_some_and(|count| self.count <= count);
        let padding = if is_counted { self.note.padding } else { 0 };
        self.release(padding.saturating_sub(missing * self.frames_each), events);
        missing <= COUNT_SLACK
    }

    fn start_part(&mut self, header: Header, note: Option<Note>, events: &mut Events) {
        // Only a note marks a new file: a broadcast can turn from mono to stereo within one.
        if !self.end_part(events) && note.is_some() {
            events.push_back(Event::Cut);
        }
        let (note, mut part) = (note.unwrap_or_default(), header.part());
        let trimmed =
            |count: u64| (count * header.frames).saturating_sub(note.delay + note.padding);
        (part.delay, part.stated) = (Some(note.delay), note.count.map(trimmed));
        events.push_back(Event::Part(part));
        let (stream, frames_each) = (Some(header.stream), header.frames);
        *self = Self { stream, note, frames_each, end: self.end, ..Self::default() };
    }

    /// Goes on to the next frame. Gives its header, and how many bytes before it were no tag.
    fn find_frame(&self, source: &mut Source) -> io::Result<Option<(Header, u64)>> {
        while tags::skip_id3(source)? {}
        let (start, bytes) = (source.offset(), source.peek(Header::BYTES)?);
        if let Some(header) =
            Header::parse(bytes).filter(|it| self.stream.is_none_or(|known| known == it.stream))
        {
            return Ok(Some((header, 0)));
        }
        let mut is_tagged = false;
        let is_found = source.search(RUN_BYTES, |bytes| {
            is_tagged |=
                matches!(bytes[0], b'A' | b'I' | b'L' | b'T') && tags::starts_with_tag(bytes);
            starts_run(bytes)
        })?;
        let stray = if is_tagged { 0 } else { source.offset() - start };
        Ok(Header::parse(source.peek(Header::BYTES)?).filter(|_| is_found).map(|it| (it, stray)))
    }

    fn finish(&mut self, source: &Source, is_within_frame: bool, events: &mut Events) {
        let is_short = self.end.is_some_and(|end| source.offset() < end);
        if !self.end_part(events) || is_short {
            events.push_back(Event::Cut);
        } else if is_within_frame {
            // Recordings of broadcasts end so, and nothing says that more was meant to follow.
            let warning = "it ends in the middle of a frame, so it may be cut short";
            events.push_back(Event::Warning(warning.into()));
        }
    }
}

impl Container for Frames {
    fn advance(&mut self, source: &mut Source, events: &mut Events) -> io::Result<bool> {
        let Some((header, stray)) = self.find_frame(source)? else {
            self.finish(source, false, events);
            return Ok(false);
        };
        let frame = source.take_up_to(header.bytes as u64)?;
        let note = header.note(&frame);
        let is_complete = self.note.count == Some(self.count);
        if note.is_some() || self.stream != Some(header.stream) {
            self.start_part(header, note, events);
        } else if stray >= FEWEST_LOST_BYTES && !is_complete {
            // The damage may have begun within the frame before.
            let doubtful = u64::from(self.held.pop().is_some());
            let each = self.bytes.checked_div(self.count).unwrap_or(header.bytes as u64).max(1);
            let lost = ((stray + each / 2) / each).max(1);
            self.release(0, events);
            events.push_back(Event::Lost(Some((doubtful + lost) * header.frames)));
            (self.count, self.bytes) = (self.count + lost, self.bytes + stray);
        }
        if frame.len() < header.bytes {
            self.finish(source, true, events);
            return Ok(false);
        }
        if header.has_doubtful_stereo(&frame)
            && !std::mem::replace(&mut self.has_warned_of_stereo, true)
        {
            let warning =
                "it is MP3 in intensity stereo, some of whose bands may be panned wrongly";
            events.push_back(Event::Warning(warning.into()));
        }
        if note.is_none() {
            let left = self.note.count.and_then(|count| count.checked_sub(self.count + 1));
            if left.is_none_or(|left| left >= PADDED_FRAMES) {
                self.release(0, events);
            }
            (self.count, self.bytes) = (self.count + 1, self.bytes + header.bytes as u64);
            self.held.push(after(&frame, header.wrapping).to_vec());
        }
        Ok(true)
    }

    fn may_change(&self) -> bool {
        true
    }
}
