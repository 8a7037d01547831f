//! FLAC frames, held to their checksums, which Symphonia's decoder does not look at.

use super::{Block, Decoder, Traits, symphonia::Symphonia};
use crate::audio::{
    bytes::big,
    fault::{damaged, foreign},
};
use std::io;
use symphonia::core::{checksum::Crc16Ansi, codecs::audio::well_known::CODEC_ID_FLAC, io::Monitor};

/// A checksum fits by chance once in 65536 bytes, so no more places than this are tried as ends.
const MOST_ENDS: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::audio) struct StreamInfo {
    /// The samples per channel in every frame but the last, unless they vary.
    pub longest_block: u64,
    pub sample_rate: u32,
    pub channels: usize,
    pub bits: u64,
    pub frames: Option<u64>,
}

impl StreamInfo {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let word = big(bytes, 10, 8)?;
        Some(Self {
            longest_block: big(bytes, 2, 2)?,
            sample_rate: (word >> 44) as u32,
            channels: (word >> 41 & 7) as usize + 1,
            bits: (word >> 36 & 31) + 1,
            frames: Some(word & ((1 << 36) - 1)).filter(|&frames| frames > 0),
        })
    }

    /// As a file would hold it, with only what a decoder needs.
    pub fn to_bytes(self) -> Vec<u8> {
        let block = (self.longest_block.clamp(16, 0xFFFF) as u16).to_be_bytes();
        let word = u64::from(self.sample_rate) << 44
            | (self.channels as u64).saturating_sub(1) << 41
            | self.bits.saturating_sub(1) << 36;
        [&block[..], &block, &[0; 6], &word.to_be_bytes(), &[0; 16]].concat()
    }

    /// In bytes: twice what the samples would take with no compression.
    pub fn largest_frame(&self) -> usize {
        (self.longest_block * (self.bits + 1)) as usize * self.channels / 4 + 1024
    }
}

pub(super) struct FlacDecoder {
    decoder: Symphonia,
    bits: u64,
}

impl FlacDecoder {
    pub fn new(setup: &[u8]) -> io::Result<Self> {
        let open = |info: StreamInfo| {
            let traits = Traits::new(info.sample_rate, info.channels);
            let decoder = Symphonia::with_setup(CODEC_ID_FLAC, setup, traits)?;
            Some(Self { decoder, bits: info.bits })
        };
        StreamInfo::parse(setup).and_then(open).ok_or_else(|| damaged("stream information"))
    }

    /// Decodes a frame that other bytes follow. It ends where the checksum fits and the decoder
    /// can spare no byte but the checksum's two.
    fn decode_beginning(&mut self, packet: &[u8]) -> Option<Block> {
        let (mut checksum, mut fitted) = (Crc16Ansi::new(0), false);
        // Zeros after a checksum that fits leave it fitting.
        let starts_to_fit = |&end: &usize| {
            checksum.process_byte(packet[end - 1]);
            !std::mem::replace(&mut fitted, checksum.crc() == 0) && fitted
        };
        (1..=packet.len()).filter(starts_to_fit).take(MOST_ENDS).find_map(|end| {
            self.decoder.try_decode(&packet[..end.saturating_sub(3)], 0).err()?;
            self.decoder.try_decode(&packet[..end], 0).ok()
        })
    }
}

impl Decoder for FlacDecoder {
    fn traits(&self) -> Traits {
        self.decoder.traits
    }

    fn vet(&mut self, packet: &[u8]) -> io::Result<()> {
        // The difference of two such channels has 33 bits, and Symphonia keeps 32.
        let is_joint = packet.get(3).is_some_and(|layout| (8..=10).contains(&(layout >> 4)));
        if self.bits == 32 && is_joint {
            Err(foreign("32-bit FLAC in joint stereo"))
        } else {
            Ok(())
        }
    }

    fn decode(&mut self, packet: &[u8]) -> io::Result<Option<Block>> {
        self.vet(packet)?;
        let mut checksum = Crc16Ansi::new(0);
        checksum.process_buf_bytes(packet);
        Ok(match checksum.crc() {
            0 => self.decoder.try_decode(packet, 0).ok(),
            _ => self.decode_beginning(packet),
        })
    }
}
