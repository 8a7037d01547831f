//! Uncompressed samples, whatever the container. Symphonia lacks RF64, unknown lengths and the
//! odd sample sizes, so WAV and AIFF are read here.

use super::source::Source;
use crate::formats::npy::{self, invalid};
use std::io::{self, Read};

const SAMPLES_PER_BLOCK: usize = 1 << 15;
/// A pipe may be live, so no more than 50 ms of it are waited for.
const PIPED_BLOCKS_PER_SECOND: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    Signed,
    Unsigned,
    Float,
    MuLaw,
    ALaw,
}

/// What a container's header says of the samples after it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub sample_rate: u32,
    pub channels: usize,
    pub encoding: Encoding,
    /// Bytes per sample. Fewer bits than fill them lie at the top.
    pub width: usize,
    pub big_endian: bool,
    /// `None` if they run to the end of the file.
    pub bytes: Option<u64>,
}

impl Layout {
    /// Floats are taken as they are; integers of up to 32 bits span full scale.
    pub fn of_npy(source: &mut Source, sample_rate: Option<u32>) -> io::Result<Self> {
        let header = npy::Header::read(source)?;
        if header.shape.iter().filter(|&&length| length > 1).count() > 1 {
            return Err(invalid(format!("its shape is {:?}; save a vector", header.shape)));
        }
        let encoding = match (header.kind, header.width) {
            ('f', 4 | 8) => Encoding::Float,
            ('i', 1..=4) => Encoding::Signed,
            ('u', 1) => Encoding::Unsigned,
            _ => return Err(invalid("save the vector as float32, float64, int16 or int32")),
        };
        let missing = || invalid("a NumPy vector has no sample rate; give one with --sample-rate");
        Ok(Self {
            sample_rate: sample_rate.ok_or_else(missing)?,
            channels: 1,
            encoding,
            width: header.width,
            big_endian: header.big_endian,
            bytes: Some((header.items as u64).saturating_mul(header.width as u64)),
        })
    }

    fn decode(&self, bytes: &[u8]) -> f32 {
        let shift_in = |bits: u64, byte: &u8| bits >> 8 | u64::from(*byte) << 56;
        let top = match self.big_endian {
            true => bytes.iter().rev().fold(0, shift_in),
            false => bytes.iter().fold(0, shift_in),
        };
        let full_scale = 2_f32.powi(63);
        match self.encoding {
            Encoding::Signed => top as i64 as f32 / full_scale,
            Encoding::Unsigned => (top ^ 1 << 63) as i64 as f32 / full_scale,
            Encoding::Float if bytes.len() == 4 => f32::from_bits((top >> 32) as u32),
            Encoding::Float => f64::from_bits(top) as f32,
            Encoding::MuLaw => expand_mu_law(bytes[0]),
            Encoding::ALaw => expand_a_law(bytes[0]),
        }
    }

    /// With the width known at compile time, the loops over bytes unroll.
    fn deinterleave<const WIDTH: usize>(&self, bytes: &[u8]) -> Vec<Vec<f32>> {
        let frames = bytes.as_chunks::<WIDTH>().0.chunks_exact(self.channels);
        let channel = |index| {
            frames
                .clone()
                .map(|frame: &[[u8; WIDTH]]| self.decode(&frame[index] as &[u8; WIDTH]))
                .collect()
        };
        (0..self.channels).map(channel).collect()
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

pub(super) struct Pcm {
    source: Source,
    pub layout: Layout,
    bytes_read: u64,
}

impl Pcm {
    /// `source` stands at the first sample.
    pub fn new(source: Source, layout: Layout) -> io::Result<Self> {
        let is_known = match layout.encoding {
            Encoding::Signed | Encoding::Unsigned => matches!(layout.width, 1..=8),
            Encoding::Float => matches!(layout.width, 4 | 8),
            Encoding::MuLaw | Encoding::ALaw => layout.width == 1,
        };
        if !is_known {
            return Err(invalid(format!("samples of {} bytes are not supported", layout.width)));
        }
        if let Some((declared, present)) = layout.bytes.zip(source.remaining()) {
            check_complete(&layout, declared, present)?;
        }
        Ok(Self { source, layout, bytes_read: 0 })
    }

    pub fn frames(&self) -> Option<u64> {
        let left = self.source.remaining().map(|left| left + self.bytes_read);
        self.layout.bytes.or(left)?.checked_div((self.layout.width * self.layout.channels) as u64)
    }

    pub fn read_block(&mut self) -> io::Result<Option<Vec<Vec<f32>>>> {
        let layout = &self.layout;
        let samples = match self.source.remaining() {
            Some(_) => SAMPLES_PER_BLOCK,
            None => layout.channels * layout.sample_rate as usize / PIPED_BLOCKS_PER_SECOND,
        };
        let samples = samples.clamp(1, SAMPLES_PER_BLOCK);
        let block = (samples.next_multiple_of(layout.channels) * layout.width) as u64;
        let wanted = layout.bytes.map_or(block, |bytes| block.min(bytes - self.bytes_read));
        let mut bytes = Vec::with_capacity(wanted as usize);
        self.bytes_read += self.source.by_ref().take(wanted).read_to_end(&mut bytes)? as u64;
        if let Some(declared) = layout.bytes.filter(|_| (bytes.len() as u64) < wanted) {
            check_complete(layout, declared, self.bytes_read)?;
        }
        let channels = match layout.width {
            1 => layout.deinterleave::<1>(&bytes),
            2 => layout.deinterleave::<2>(&bytes),
            3 => layout.deinterleave::<3>(&bytes),
            4 => layout.deinterleave::<4>(&bytes),
            5 => layout.deinterleave::<5>(&bytes),
            6 => layout.deinterleave::<6>(&bytes),
            7 => layout.deinterleave::<7>(&bytes),
            _ => layout.deinterleave::<8>(&bytes),
        };
        Ok((!channels[0].is_empty()).then_some(channels))
    }
}

fn check_complete(layout: &Layout, declared: u64, present: u64) -> io::Result<()> {
    let frame = (layout.width * layout.channels).max(1) as u64;
    check_frames(declared / frame, present / frame)
}

pub(super) fn check_frames(declared: u64, present: u64) -> io::Result<()> {
    if present >= declared {
        return Ok(());
    }
    Err(invalid(format!("the file is cut short: it holds {present} of its {declared} samples")))
}

/// Whether a 32-bit size is what a program puts in the header when it writes to a pipe: all
/// ones, or a value just short of 2³¹.
pub(super) fn is_placeholder(size: u64, source: &Source) -> bool {
    let is_customary = size >= 0xFFFF_FFF0 || (0x7EFF_0000..=0x8000_0000).contains(&size);
    is_customary && source.remaining().is_none_or(|left| left < size || left > size + (1 << 24))
}
