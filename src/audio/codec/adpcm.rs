//! ADPCM of four bits to the sample.

use super::{Block, Decoder, Traits, symphonia::Symphonia};
use crate::audio::fault::{damaged, foreign};
use std::io;
use symphonia::core::{
    audio::Channels,
    codecs::audio::{AudioCodecParameters, well_known as ids},
};

/// The kind, and the bytes of a block where they can be chosen.
#[derive(Clone, Copy, Debug)]
pub(in crate::audio) enum Adpcm {
    Microsoft(usize),
    Ima(usize),
    Apple,
}

impl Adpcm {
    pub(super) fn bytes(self, channels: usize) -> usize {
        match self {
            Self::Microsoft(bytes) | Self::Ima(bytes) => bytes,
            Self::Apple => channels.saturating_mul(34),
        }
    }

    /// The samples per channel in the first `bytes` of a block. A file's last may be short.
    pub(super) fn frames(self, bytes: usize, channels: usize) -> usize {
        let each = bytes.checked_div(channels).unwrap_or(0);
        match self {
            Self::Microsoft(_) if each >= 7 => 2 + 2 * (bytes - 7 * channels) / channels,
            // The channels take turns of four bytes.
            Self::Ima(_) if each >= 4 && channels > 1 => 1 + 8 * (each / 4 - 1),
            Self::Ima(_) if each >= 4 => 1 + 2 * (each - 4),
            Self::Apple if each >= 34 => 64,
            _ => 0,
        }
    }
}

/// For the two kinds that WAV holds.
pub(super) struct AdpcmDecoder {
    adpcm: Adpcm,
    decoder: Symphonia,
}

impl AdpcmDecoder {
    pub fn new(adpcm: Adpcm, traits: Traits) -> io::Result<Self> {
        if traits.channels > 2 {
            return Err(foreign(format!("ADPCM of {} channels", traits.channels)));
        }
        let frames = adpcm.frames(adpcm.bytes(traits.channels), traits.channels) as u64;
        let mut parameters = AudioCodecParameters::new();
        parameters
            .for_codec(match adpcm {
                Adpcm::Microsoft(_) => ids::CODEC_ID_ADPCM_MS,
                _ => ids::CODEC_ID_ADPCM_IMA_WAV,
            })
            .with_sample_rate(traits.sample_rate)
            .with_channels(Channels::Discrete(traits.channels as u16))
            .with_frames_per_block(frames)
            .with_max_frames_per_packet(frames);
        let decoder = Symphonia::new(&parameters, traits).ok_or_else(|| damaged("ADPCM setup"))?;
        Ok(Self { adpcm, decoder })
    }
}

impl Decoder for AdpcmDecoder {
    fn traits(&self) -> Traits {
        self.decoder.traits
    }

    /// Takes one block, or the beginning of one.
    fn decode(&mut self, packet: &[u8]) -> io::Result<Option<Block>> {
        let channels = self.decoder.traits.channels;
        let mut whole = packet.to_vec();
        whole.resize(self.adpcm.bytes(channels), 0);
        let mut block =
            self.decoder.try_decode(&whole, self.adpcm.frames(whole.len(), channels)).ok();
        let frames = self.adpcm.frames(packet.len(), channels);
        block.iter_mut().flatten().for_each(|channel| channel.truncate(frames));
        Ok(block)
    }
}
