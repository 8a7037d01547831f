//! Uncompressed samples, whatever the container.

use super::{Block, Decoder, Traits};
use crate::formats::npy::invalid;
use std::io;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::audio) enum Encoding {
    Signed,
    Unsigned,
    Float,
    MuLaw,
    ALaw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::audio) struct Pcm {
    pub encoding: Encoding,
    /// Bytes per sample. Fewer bits than fill them lie at the top.
    pub width: usize,
    pub big_endian: bool,
}

pub(super) struct PcmDecoder {
    pcm: Pcm,
    traits: Traits,
}

impl PcmDecoder {
    pub fn new(pcm: Pcm, traits: Traits) -> io::Result<Self> {
        let is_known = match pcm.encoding {
            Encoding::Signed | Encoding::Unsigned => matches!(pcm.width, 1..=8),
            Encoding::Float => matches!(pcm.width, 4 | 8),
            Encoding::MuLaw | Encoding::ALaw => pcm.width == 1,
        };
        let unknown = || invalid(format!("samples of {} bytes are not supported", pcm.width));
        is_known.then_some(Self { pcm, traits }).ok_or_else(unknown)
    }

    /// With the width and the encoding known at compile time, a sample takes a few instructions.
    fn deinterleave<const WIDTH: usize>(&self, bytes: &[u8]) -> Block {
        const FULL_SCALE: f32 = (1_u64 << 63) as f32;
        let samples = bytes.as_chunks::<WIDTH>().0;
        match self.pcm.encoding {
            Encoding::Signed if WIDTH <= 4 => {
                self.convert(samples, |top| (top >> 32) as i32 as f32 / 2_147_483_648.0)
            }
            Encoding::Signed => self.convert(samples, |top| top as i64 as f32 / FULL_SCALE),
            Encoding::Unsigned => {
                self.convert(samples, |top| (top ^ 1 << 63) as i64 as f32 / FULL_SCALE)
            }
            Encoding::Float if WIDTH == 4 => {
                self.convert(samples, |top| f32::from_bits((top >> 32) as u32))
            }
            Encoding::Float => self.convert(samples, |top| f64::from_bits(top) as f32),
            Encoding::MuLaw => self.convert(samples, |top| expand_mu_law((top >> 56) as u8)),
            Encoding::ALaw => self.convert(samples, |top| expand_a_law((top >> 56) as u8)),
        }
    }

    /// `value` is given each sample at the top of 64 bits.
    fn convert<const WIDTH: usize>(
        &self,
        samples: &[[u8; WIDTH]],
        value: impl Fn(u64) -> f32,
    ) -> Block {
        let frames = samples.chunks_exact(self.traits.channels);
        // A copy into eight bytes would be a call for each sample wherever it is not inlined.
        let word = |sample: &[u8; WIDTH]| {
            (0..WIDTH).fold(0, |word, index| word | u64::from(sample[index]) << (8 * index))
        };
        let channel = |index: usize| {
            let words = frames.clone().map(|frame| word(&frame[index]));
            match self.pcm.big_endian {
                true => words.map(|word| value(word.swap_bytes())).collect(),
                false => words.map(|word| value(word << (64 - 8 * WIDTH))).collect(),
            }
        };
        (0..self.traits.channels).map(channel).collect()
    }
}

impl Decoder for PcmDecoder {
    fn traits(&self) -> Traits {
        self.traits
    }

    fn decode(&mut self, packet: &[u8]) -> io::Result<Option<Block>> {
        Ok(Some(match self.pcm.width {
            1 => self.deinterleave::<1>(packet),
            2 => self.deinterleave::<2>(packet),
            3 => self.deinterleave::<3>(packet),
            4 => self.deinterleave::<4>(packet),
            5 => self.deinterleave::<5>(packet),
            6 => self.deinterleave::<6>(packet),
            7 => self.deinterleave::<7>(packet),
            _ => self.deinterleave::<8>(packet),
        }))
    }
}

/// ITU-T G.711: an inverted sign, three bits of exponent and four of mantissa.
fn expand_mu_law(code: u8) -> f32 {
    let (exponent, mantissa) = (!code >> 4 & 7, i32::from(!code & 15));
    let magnitude = (((2 * mantissa + 33) << exponent) - 33) as f32 / 8192.0;
    if code & 0x80 == 0 { -magnitude } else { magnitude }
}

fn expand_a_law(code: u8) -> f32 {
    let (exponent, mantissa) = ((code ^ 0x55) >> 4 & 7, i32::from((code ^ 0x55) & 15));
    let steps =
        if exponent == 0 { 2 * mantissa + 1 } else { (2 * mantissa + 33) << (exponent - 1) };
    steps as f32 / if code & 0x80 == 0 { -4096.0 } else { 4096.0 }
}
