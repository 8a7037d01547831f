//! Codecs: from packets to samples.
//!
//! The decoding is done by Symphonia and `opus-pure`. Each file here guards one codec against
//! what its decoder is known to get wrong. Channels come in WAV's order.

mod aac;
mod adpcm;
mod flac;
mod ima4;
mod layer2;
mod mpeg;
mod opus;
mod pcm;
mod symphonia;
mod vorbis;

pub(super) use aac::RATES as AAC_RATES;
pub(super) use adpcm::Adpcm;
pub(super) use flac::StreamInfo;
pub(super) use pcm::{Encoding, Pcm};

use super::{check_stated, fault::foreign};
use crate::formats::npy::invalid;
use std::io;

/// The samples of each channel.
pub(super) type Block = Vec<Vec<f32>>;

/// A codec, with whatever setup its container holds for it.
#[derive(Clone, Debug)]
pub(super) enum Codec {
    Pcm(Pcm),
    Adpcm(Adpcm),
    /// Layer I, II or III.
    Mpeg,
    Aac(Vec<u8>),
    Alac(Vec<u8>),
    Flac(Vec<u8>),
    Vorbis {
        identity: Vec<u8>,
        setup: Vec<u8>,
    },
    Opus(Vec<u8>),
    /// One that only ffmpeg may know, by name.
    Foreign(String),
    Encrypted,
}

/// What a decoder gives, and how it behaves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Traits {
    pub sample_rate: u32,
    pub channels: usize,
    /// The samples that precede the sound, unless the container says otherwise.
    pub delay: u64,
    /// How many samples after a lost packet are still wrong.
    pub settling: u64,
    /// How many packets it must see before it can tell that it reads them rightly.
    pub probation: usize,
}

impl Traits {
    fn new(sample_rate: u32, channels: usize) -> Self {
        Self { sample_rate, channels, delay: 0, settling: 0, probation: 0 }
    }
}

pub(super) trait Decoder: Send + Sync {
    /// Those of the last packet, if the codec lets them change.
    fn traits(&self) -> Traits;

    /// Looks a packet over without decoding it, and fails if it is sound that cannot be read here.
    fn vet(&mut self, _packet: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// `None` if the packet is damaged; an error if it is sound that cannot be read here.
    fn decode(&mut self, packet: &[u8]) -> io::Result<Option<Block>>;
}

impl Codec {
    /// Opus with this header, or with the plainest if the container has none.
    pub fn opus(head: &[u8], channels: usize) -> Self {
        let plain = || [&b"OpusHead\x01"[..], &[channels.min(255) as u8], &[0; 9]].concat();
        Self::Opus(if head.starts_with(b"OpusHead") { head.into() } else { plain() })
    }

    /// The bytes and the samples per channel of a block, if all blocks are alike.
    pub fn block(&self, channels: usize) -> Option<(u64, u64)> {
        let (bytes, frames) = match self {
            Self::Pcm(pcm) => (pcm.width.checked_mul(channels)?, 1),
            Self::Adpcm(adpcm) => {
                (adpcm.bytes(channels), adpcm.frames(adpcm.bytes(channels), channels))
            }
            _ => return None,
        };
        (bytes > 0 && frames > 0).then_some((bytes as u64, frames as u64))
    }

    /// The samples per channel in so many bytes, if all blocks are alike.
    pub fn frames_in(&self, bytes: u64, channels: usize) -> Option<u64> {
        let (block_bytes, frames) = self.block(channels)?;
        let last = match self {
            Self::Adpcm(adpcm) => adpcm.frames((bytes % block_bytes) as usize, channels),
            _ => 0,
        };
        Some((bytes / block_bytes).saturating_mul(frames).saturating_add(last as u64))
    }

    /// The rate and the channels are the container's, for a codec that does not state its own.
    pub fn decoder(&self, sample_rate: u32, channels: usize) -> io::Result<Box<dyn Decoder>> {
        let stated = Traits::new(sample_rate, channels);
        let decoder: Box<dyn Decoder> = match self {
            Self::Pcm(pcm) => Box::new(pcm::PcmDecoder::new(*pcm, stated)?),
            Self::Adpcm(Adpcm::Apple) => Box::new(ima4::Ima4Decoder::new(stated)?),
            Self::Adpcm(adpcm) => Box::new(adpcm::AdpcmDecoder::new(*adpcm, stated)?),
            Self::Mpeg => Box::new(mpeg::MpegDecoder::new(stated)),
            Self::Aac(setup) => Box::new(aac::AacDecoder::new(setup)?),
            Self::Alac(cookie) => Box::new(symphonia::Symphonia::alac(cookie)?),
            Self::Flac(info) => Box::new(flac::FlacDecoder::new(info)?),
            Self::Vorbis { identity, setup } => {
                Box::new(vorbis::VorbisDecoder::new(identity, setup)?)
            }
            Self::Opus(head) => Box::new(opus::OpusDecoder::new(head)?),
            Self::Foreign(name) => return Err(foreign(name)),
            Self::Encrypted => return Err(invalid("its sound is encrypted (DRM)")),
        };
        let Traits { sample_rate, channels, .. } = decoder.traits();
        check_stated(sample_rate, channels).map(|()| decoder)
    }
}

/// One damaged file must not end a batch, even if it makes a decoder panic.
fn guarded<T>(call: impl FnOnce() -> T) -> Option<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(call)).ok()
}
