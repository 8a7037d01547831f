//! Ogg's pages, and the packets that run across them.

use crate::audio::{
    bytes::{after, little},
    source::Source,
};
use std::io;
use symphonia::core::{checksum::Crc32, io::Monitor};

const MARK: &[u8] = b"OggS\0";
const HEADER_BYTES: usize = 27;

pub(super) struct Page {
    /// The number of its stream.
    pub serial: u64,
    pub sequence: u32,
    /// The time at which its last whole packet ends, or −1.
    pub granule: i64,
    /// Whether it passes its checksum. If not, any of the rest may be wrong.
    pub is_sound: bool,
    /// Whether bytes that are no page came before it.
    pub follows_junk: bool,
    bytes: Vec<u8>,
}

impl Page {
    /// The next page. One that fails its checksum counts only if it ends where another begins, or
    /// with the file.
    pub fn read(source: &mut Source) -> io::Result<Option<Self>> {
        let start = source.offset();
        while source.search(MARK.len(), |bytes| bytes.starts_with(MARK))? {
            let segments = source.peek(HEADER_BYTES)?.get(26).map_or(0, |&count| count.into());
            let sizes = after(source.peek(HEADER_BYTES + segments)?, HEADER_BYTES).iter();
            let size = HEADER_BYTES
                + segments
                + sizes.take(segments).map(|&it| usize::from(it)).sum::<usize>();
            if let Some(bytes) = source.peek(size)?.get(..size) {
                let mut checksum = Crc32::new(0);
                for part in [&bytes[..22], &[0; 4], &bytes[26..]] {
                    checksum.process_buf_bytes(part);
                }
                let field = |start, length| little(bytes, start, length).unwrap_or(0);
                let (granule, serial, sequence) =
                    (field(6, 8) as i64, field(14, 4), field(18, 4) as u32);
                let is_sound = u64::from(checksum.crc()) == field(22, 4);
                let is_framed = |next: &[u8]| next.is_empty() || next.starts_with(MARK);
                if is_sound || is_framed(after(source.peek(size + MARK.len())?, size)) {
                    let follows_junk = source.offset() > start;
                    let bytes = source.take_up_to(size as u64)?;
                    return Ok(Some(Self {
                        serial,
                        sequence,
                        granule,
                        is_sound,
                        follows_junk,
                        bytes,
                    }));
                }
            }
            source.skip(1)?;
        }
        Ok(None)
    }

    pub fn is_first(&self) -> bool {
        self.bytes[5] & 2 != 0
    }

    pub fn is_last(&self) -> bool {
        self.bytes[5] & 4 != 0
    }

    /// The packets that end on this page. `begun` is one that began on the page before, and is
    /// left with any that goes on to the next. A packet whose beginning is lost is dropped.
    pub fn packets(&self, begun: &mut Option<Vec<u8>>) -> Vec<Vec<u8>> {
        let (sizes, mut body) = self.bytes[HEADER_BYTES..].split_at(self.bytes[26].into());
        let mut packet = if self.bytes[5] & 1 == 0 { Some(Vec::new()) } else { begun.take() };
        let mut packets = Vec::new();
        for &size in sizes {
            let (segment, rest) = body.split_at(size.into());
            body = rest;
            packet.iter_mut().for_each(|packet| packet.extend(segment));
            if size < 255 {
                packets.extend(packet.replace(Vec::new()));
            }
        }
        *begun = packet.filter(|packet| !packet.is_empty());
        packets
    }
}
