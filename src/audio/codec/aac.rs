//! AAC-LC of one or two channels.
//!
//! HE-AAC can pass for it, with its top octave hidden in fill elements that Symphonia skips, so
//! the first packets are searched for those.

use super::{Block, Decoder, Traits, symphonia::Symphonia};
use crate::audio::{
    bytes::bits,
    fault::{damaged, foreign},
};
use std::io;
use symphonia::core::{codecs::audio::well_known::CODEC_ID_AAC, errors::Error as Fault};

pub(in crate::audio) const RATES: [u32; 13] = [
    96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000,
    7350,
];
const SEARCHED_PACKETS: usize = 8;
/// The numbers of a packet's elements.
const COUPLING: u64 = 2;
const DATA: u64 = 4;
const FILL: u64 = 6;
const END: u64 = 7;

pub(super) struct AacDecoder {
    decoder: Symphonia,
    setup: Vec<u8>,
    packets: usize,
}

impl AacDecoder {
    pub fn new(setup: &[u8]) -> io::Result<Self> {
        let unreadable = || damaged("AAC setup");
        let field = |start, width| bits(setup, start, width).ok_or_else(unreadable);
        let (sample_rate, rest) = match field(5, 4)? {
            15 => (field(9, 24)? as u32, 33),
            index => (RATES.get(index as usize).copied().unwrap_or(0), 9),
        };
        // A mark, the number of spectral band replication, and a flag that it is in use.
        let announces_replication = bits(setup, rest + 7, 17) == Some(0x2B7 << 6 | 5 << 1 | 1);
        let name = match (field(0, 5)?, field(rest, 4)?) {
            (5 | 29, _) => "HE-AAC",
            (2, _) if announces_replication => "HE-AAC",
            (2, 6) => "5.1 AAC",
            (2, 0 | 3..) => "multichannel AAC",
            (2, _) if field(rest + 4, 1)? == 1 => "AAC with frames of 960 samples",
            (2, channels) => {
                let traits = Traits::new(sample_rate, channels as usize);
                let traits = Traits { settling: 1024, probation: SEARCHED_PACKETS, ..traits };
                // The flags that end the setup mean nothing for LC, and some encoders set them.
                let mut setup = setup[..=rest / 8].to_vec();
                setup[rest / 8] &= 0xF8;
                let decoder =
                    Symphonia::with_setup(CODEC_ID_AAC, &setup, traits).ok_or_else(unreadable)?;
                return Ok(Self { decoder, setup, packets: 0 });
            }
            (1, _) => "AAC Main",
            (4, _) => "AAC-LTP",
            (23, _) => "AAC-LD",
            _ => "this kind of AAC (xHE-AAC, AAC-ELD or another)",
        };
        Err(foreign(name))
    }

    /// Whether the packet has a fill element that holds spectral band replication.
    fn has_replication(&self, packet: &[u8]) -> bool {
        let is_candidate = |&start: &usize| {
            let kind = |(body, _)| bits(packet, body, 4);
            bits(packet, start, 3) == Some(FILL)
                && matches!(
                    filler(packet, start).filter(|it| it.1 >= it.0 + 16).and_then(kind),
                    Some(13 | 14)
                )
                && leads_to_end(packet, start)
        };
        (0..8 * packet.len().min(1 << 12))
            .filter(is_candidate)
            .any(|start| self.starts_element(packet, start))
    }

    /// Only the decoder knows where the channels' codes end. An element starts here if it stops
    /// for an end put here, and balks at a coupling element.
    fn starts_element(&self, packet: &[u8], start: usize) -> bool {
        let with = |element: u64| {
            let mut changed = packet[..(start + 3).div_ceil(8)].to_vec();
            for (place, bit) in (start..).zip([4, 2, 1]) {
                let mask = 0x80 >> (place % 8);
                changed[place / 8] =
                    changed[place / 8] & !mask | if element & bit == 0 { 0 } else { mask };
            }
            changed.push(0);
            let decoder = Symphonia::with_setup(CODEC_ID_AAC, &self.setup, self.decoder.traits);
            decoder.map(|mut decoder| decoder.try_decode(&changed, 0))
        };
        matches!(with(COUPLING), Some(Err(Fault::Unsupported(_))))
            && matches!(with(END), Some(Ok(_)))
    }
}

/// The bits at which the body of a fill or data element begins and ends.
fn filler(packet: &[u8], start: usize) -> Option<(usize, usize)> {
    let field = |offset, width| bits(packet, start + offset, width).map(|value| value as usize);
    let (header, bytes) = match bits(packet, start, 3)? {
        FILL if field(3, 4)? == 15 => (15, 14 + field(7, 8)?),
        FILL => (7, field(3, 4)?),
        DATA if field(8, 8)? == 255 => (24, 255 + field(16, 8)?),
        DATA => (16, field(8, 8)?),
        _ => return None,
    };
    let is_aligned = bits(packet, start, 3)? == DATA && field(7, 1)? == 1;
    let body = (start + header).next_multiple_of(if is_aligned { 8 } else { 1 });
    Some((body, body + 8 * bytes))
}

/// Whether only fill and data lie between this bit and the packet's end.
fn leads_to_end(packet: &[u8], mut start: usize) -> bool {
    while let Some((_, end)) = filler(packet, start) {
        start = end;
    }
    bits(packet, start, 3) == Some(END)
        && packet[(start + 3).div_ceil(8)..].iter().all(|&it| it == 0)
}

impl Decoder for AacDecoder {
    fn traits(&self) -> Traits {
        self.decoder.traits
    }

    fn decode(&mut self, packet: &[u8]) -> io::Result<Option<Block>> {
        self.packets += 1;
        let is_early = self.packets <= SEARCHED_PACKETS;
        if is_early && self.has_replication(packet) {
            return Err(foreign("HE-AAC"));
        }
        match self.decoder.try_decode(packet, 0) {
            Err(Fault::Unsupported(what)) if self.packets == 1 => {
                Err(foreign(format!("this kind of AAC ({})", what.trim_start_matches("aac: "))))
            }
            outcome => Ok(outcome.ok()),
        }
    }
}
