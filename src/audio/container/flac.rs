//! FLAC's own container. Its frames state no size, so each ends where the next begins.

use super::{Container, Event, Events, Opened, Part, Time};
use crate::audio::{
    bytes::{after, big},
    codec::{Codec, StreamInfo},
    fault::damaged,
    source::Source,
};
use std::io;
use symphonia::core::{checksum::Crc8Ccitt, io::Monitor};

const LONGEST_HEADER: usize = 16;

pub(super) fn starts_stream(bytes: &[u8]) -> bool {
    matches!(bytes, [b'f', b'L', b'a', b'C', 0 | 0x80, 0, 0, 34, ..])
}

/// What a frame's header says of its place.
#[derive(Clone, Copy)]
struct Frame {
    start: u64,
    frames: u64,
}

impl Frame {
    /// `None` unless the header is whole, passes its checksum and suits the stream.
    fn parse(bytes: &[u8], info: &StreamInfo) -> Option<Self> {
        let &[0xFF, sync @ (0xF8 | 0xF9), codes, layout, first] = bytes.first_chunk()? else {
            return None;
        };
        let channels = match layout >> 4 {
            code @ 0..=7 => usize::from(code) + 1,
            8..=10 => 2,
            _ => return None,
        };
        let bits = [info.bits, 8, 12, 0, 16, 20, 24, 32][usize::from(layout >> 1 & 7)];
        // The number is coded as UTF-8 is.
        let width = match first.leading_ones() {
            0 => 1,
            ones @ 2..=7 => ones as usize,
            _ => return None,
        };
        let lead = u64::from(first) & 0x7F >> first.leading_ones();
        let number =
            bytes.get(5..4 + width)?.iter().fold(lead, |sum, it| sum << 6 | u64::from(it & 0x3F));
        let (frames, size_bytes) = match codes >> 4 {
            0 => return None,
            1 => (192, 0),
            code @ 2..=5 => (144 << code, 0),
            code @ (6 | 7) => {
                (big(bytes, 4 + width, usize::from(code - 5))? + 1, usize::from(code - 5))
            }
            code => (1 << code, 0),
        };
        let rate_bytes = [1, 2, 2].get(usize::from(codes & 15).wrapping_sub(12)).unwrap_or(&0);
        let mut checksum = Crc8Ccitt::new(0);
        checksum.process_buf_bytes(bytes.get(..5 + width + size_bytes + rate_bytes)?);
        let suits = (channels, bits, layout & 1) == (info.channels, info.bits, 0);
        let start = if sync == 0xF9 { number } else { number * info.longest_block };
        (checksum.crc() == 0 && suits && frames <= info.longest_block)
            .then_some(Self { start, frames })
    }
}

struct Flac {
    info: StreamInfo,
    /// The sample at which the next frame should start.
    expected: u64,
}

pub(super) fn open(source: &mut Source, events: &mut Events) -> Opened {
    Ok(Box::new(Flac::open(source, events)?))
}

impl Flac {
    fn open(source: &mut Source, events: &mut Events) -> io::Result<Self> {
        let opening = source.take_exactly(8 + 34)?;
        let mut info =
            StreamInfo::parse(&opening[8..]).ok_or_else(|| damaged("stream information"))?;
        let (start, mut is_last) = (source.offset(), opening[4] >= 0x80);
        while !is_last {
            let header = source.take_up_to(4)?;
            source.skip(big(&header, 1, 3).unwrap_or(0))?;
            is_last = header.first().is_none_or(|&kind| kind >= 0x80);
        }
        let first = Frame::parse(source.peek(LONGEST_HEADER)?, &info).map(|frame| frame.start);
        if first.is_none() {
            // A block of metadata has the wrong size, and the frames must be searched for.
            source.seek(start)?;
        }
        // A program that cuts without decoding keeps the whole recording's count.
        if let Some(start @ 1..) = first {
            let time = start as f64 / f64::from(info.sample_rate);
            let warning = format!("it is an excerpt, which begins {time:.3} s into its recording");
            events.push_back(Event::Warning(warning));
            info.frames = None;
        }
        let part = Part::new(Codec::Flac(opening[8..].into()), info.sample_rate, info.channels);
        events.push_back(Event::Part(Part { stated: info.frames, ..part }));
        Ok(Self { info, expected: first.unwrap_or(0) })
    }

    /// The bytes of the frame that comes next, if the one after it is where it should be.
    fn measure(&self, source: &mut Source) -> io::Result<Option<usize>> {
        let (mut searched, most) = (1, self.info.largest_frame());
        while searched < most {
            let bytes = source.peek(searched + LONGEST_HEADER)?;
            let is_last = bytes.len() < searched + LONGEST_HEADER;
            let end = if is_last { bytes.len() } else { bytes.len() + 1 - LONGEST_HEADER };
            let found = find_sync(bytes, searched..end.min(most), |bytes| {
                Frame::parse(bytes, &self.info).is_some_and(|frame| frame.start == self.expected)
            });
            if found.is_some() || is_last {
                return Ok(found);
            }
            searched = end;
        }
        Ok(None)
    }

    /// Whether a later frame, or another stream, begins here.
    fn resumes(&self, bytes: &[u8]) -> bool {
        let is_later = |frame: Frame| frame.start >= self.expected;
        starts_stream(bytes) || Frame::parse(bytes, &self.info).is_some_and(is_later)
    }

    fn check_length(&self, events: &mut Events) {
        let is_short = self.info.frames.is_some_and(|frames| self.expected < frames);
        events.extend(is_short.then_some(Event::Cut));
    }
}

/// The first place in `range` that has a frame's mark and that `is_frame` accepts.
fn find_sync(
    bytes: &[u8],
    range: std::ops::Range<usize>,
    is_frame: impl Fn(&[u8]) -> bool,
) -> Option<usize> {
    const STRIDE: usize = 64;
    let is_mark = |(first, second): (&u8, &u8)| (*first == 0xFF) & (second & 0xFE == 0xF8);
    range.clone().step_by(STRIDE).find_map(|start| {
        let end = range.end.min(start + STRIDE);
        // With no early exit, this test of a whole stride is done in vectors.
        let pairs = bytes[start..end].iter().zip(after(bytes, start + 1));
        let has_mark = pairs.fold(false, |any, pair| any | is_mark(pair));
        if has_mark { (start..end).find(|&place| is_frame(&bytes[place..])) } else { None }
    })
}

impl Container for Flac {
    fn advance(&mut self, source: &mut Source, events: &mut Events) -> io::Result<bool> {
        if !source.search(LONGEST_HEADER, |bytes| self.resumes(bytes))? {
            self.check_length(events);
            return Ok(false);
        }
        let Some(frame) = Frame::parse(source.peek(LONGEST_HEADER)?, &self.info) else {
            self.check_length(events);
            *self = Self::open(source, events)?;
            return Ok(true);
        };
        if frame.start > self.expected {
            events.push_back(Event::Lost(Some(frame.start - self.expected)));
        }
        self.expected = frame.start + frame.frames;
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
        events.push_back(Event::packet(
            source.take_up_to(size as u64)?,
            Time::Starts(frame.start as i64),
        ));
        Ok(true)
    }
}
