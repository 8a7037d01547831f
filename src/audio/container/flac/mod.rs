//! FLAC's own container. Its frames state no size, so each ends where the next begins.
//!
//! Each frame states its rate, channels and depth, and is believed before the stream's information.

mod frame;

use super::{Container, Event, Events, Opened, Part, Time};
use crate::audio::{
    bytes::big,
    codec::{Codec, StreamInfo},
    source::Source,
};
use frame::{Frame, LONGEST_HEADER, find_sync};
use std::io;

/// So many headers in the bytes after the last frame do not come about by chance.
const FEWEST_STRAY_FRAMES: usize = 3;

pub(super) fn starts_stream(bytes: &[u8]) -> bool {
    matches!(bytes, [b'f', b'L', b'a', b'C', 0 | 0x80, 0, 0, 34, ..])
}

struct Flac {
    info: StreamInfo,
    /// The samples that a frame's number counts in, unless the frame says that it counts samples.
    step: u64,
    /// The sample at which the next frame should start.
    expected: u64,
}

pub(super) fn open(source: &mut Source, events: &mut Events) -> Opened {
    Ok(Box::new(Flac::open(source, events)?))
}

/// Goes past the metadata. Gives the stream's information, and the last offset that is beyond doubt.
fn read_metadata(source: &mut Source) -> io::Result<(StreamInfo, u64)> {
    source.skip(4)?;
    let (mut info, mut trusted) = (None, source.offset());
    loop {
        let header = source.take_up_to(4)?;
        let kind = header.first().copied().unwrap_or(0xFF);
        if kind & 0x7F == 0 && info.is_none() {
            info = StreamInfo::parse(&source.take_exactly(34)?);
            trusted = source.offset();
        } else {
            source.skip(big(&header, 1, 3).unwrap_or(0))?;
        }
        if kind >= 0x80 {
            return Ok((info.unwrap_or_default(), trusted));
        }
    }
}

impl Flac {
    fn open(source: &mut Source, events: &mut Events) -> io::Result<Self> {
        let (info, trusted) = read_metadata(source)?;
        let mut this = Self { info, step: info.longest_block, expected: 0 };
        match Frame::parse(source.peek(LONGEST_HEADER)?, &info) {
            Some(first) => this.begin_with(first, source, events)?,
            // A block of metadata has the wrong size, and the frames must be searched for.
            None => source.seek(trusted)?,
        }
        events.push_back(Event::Part(Part { stated: this.info.frames, ..this.part() }));
        Ok(this)
    }

    fn begin_with(
        &mut self,
        first: Frame,
        source: &mut Source,
        events: &mut Events,
    ) -> io::Result<()> {
        let layout = |info: StreamInfo| (info.sample_rate, info.channels, info.bits);
        if layout(first.info) != layout(self.info) {
            let StreamInfo { sample_rate, channels, bits, .. } = first.info;
            events.push_back(Event::Warning(format!(
                "its header disagrees with its frames, which are followed: \
                 {channels} × {bits} bits at {sample_rate} Hz"
            )));
        }
        // Early encoders of varying blocks counted samples without saying so.
        *self = Self { info: first.info, step: 1, expected: first.number + first.frames };
        if self.measure(source)?.is_none() {
            self.step = first.frames;
        }
        self.expected = self.start(first);
        // A program that cuts without decoding keeps the whole recording's count.
        if self.expected > 0 {
            let time = self.expected as f64 / f64::from(self.info.sample_rate);
            let warning = format!("it is an excerpt, which begins {time:.3} s into its recording");
            events.push_back(Event::Warning(warning));
            self.info.frames = None;
        }
        Ok(())
    }

    fn part(&self) -> Part {
        Part::new(Codec::Flac(self.info.to_bytes()), self.info.sample_rate, self.info.channels)
    }

    fn start(&self, frame: Frame) -> u64 {
        frame.number * if frame.counts_samples { 1 } else { self.step }
    }

    /// The bytes of the frame that comes next, if a like one follows it as it should.
    fn measure(&self, source: &mut Source) -> io::Result<Option<usize>> {
        let is_next = |frame: Frame| frame.info == self.info && self.start(frame) == self.expected;
        let (mut searched, most) = (1, self.info.largest_frame());
        while searched < most {
            let bytes = source.peek(searched + LONGEST_HEADER)?;
            let is_last = bytes.len() < searched + LONGEST_HEADER;
            let end = if is_last { bytes.len() } else { bytes.len() + 1 - LONGEST_HEADER };
            let found = find_sync(bytes, searched..end.min(most), |bytes| {
                Frame::parse(bytes, &self.info).is_some_and(is_next)
            });
            if found.is_some() || is_last {
                return Ok(found);
            }
            searched = end;
        }
        Ok(None)
    }

    /// Whether the next frame, a later one that is like the last, or another stream begins here.
    fn resumes(&self, bytes: &[u8]) -> bool {
        let follows = |frame: Frame| {
            let start = self.start(frame);
            start == self.expected || (start > self.expected && frame.info == self.info)
        };
        starts_stream(bytes) || Frame::parse(bytes, &self.info).is_some_and(follows)
    }

    /// `strays` is the number of frames that were passed over, since they fit nowhere.
    fn end_stream(&self, strays: usize, events: &mut Events) {
        if strays >= FEWEST_STRAY_FRAMES {
            events.push_back(Event::Lost(None));
        } else if self.info.frames.is_some_and(|frames| self.expected < frames) {
            events.push_back(Event::Cut);
        }
    }
}

impl Container for Flac {
    fn advance(&mut self, source: &mut Source, events: &mut Events) -> io::Result<bool> {
        let mut strays = 0;
        let is_found = source.search(LONGEST_HEADER, |bytes| {
            strays += usize::from(Frame::parse(bytes, &self.info).is_some());
            self.resumes(bytes)
        })?;
        let Some(frame) = Frame::parse(source.peek(LONGEST_HEADER)?, &self.info) else {
            self.end_stream(strays, events);
            if is_found {
                *self = Self::open(source, events)?;
            }
            return Ok(is_found);
        };
        let start = self.start(frame);
        if start > self.expected {
            events.push_back(Event::Lost(Some(start - self.expected)));
        }
        if std::mem::replace(&mut self.info, frame.info) != frame.info {
            events.push_back(Event::Part(self.part()));
        }
        self.expected = start + frame.frames;
        let is_last = self.info.frames == Some(self.expected);
        let size = match if is_last { None } else { self.measure(source)? } {
            Some(size) => size,
            // Tags or damage may follow; the decoder finds the frame's own end by its checksum.
            None => {
                let most = self.info.largest_frame();
                let bytes = source.peek(most + LONGEST_HEADER)?;
                let end = bytes.len().min(most);
                (1..end)
                    .find(|&place| {
                        matches!(bytes[place], 0xFF | b'f') && self.resumes(&bytes[place..])
                    })
                    .unwrap_or(end)
            }
        };
        let packet = source.take_up_to(size as u64)?;
        events.push_back(Event::packet(packet, Time::Starts(start as i64)));
        Ok(true)
    }

    /// A recorded stream, whose length was not known, may change its format as it goes, and stereo
    /// of 32 bits may turn joint.
    fn may_change(&self) -> bool {
        self.info.frames.is_none() || self.info.bits == 32
    }
}
