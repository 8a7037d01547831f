//! Symphonia's decoders, behind our interface.

use super::{Block, Decoder, Traits, guarded};
use crate::audio::{
    bytes::{after, big},
    fault::damaged,
};
use std::io;
use symphonia::core::{
    codecs::audio::{AudioCodecId, AudioCodecParameters, AudioDecoder, well_known::CODEC_ID_ALAC},
    errors::Error as Fault,
    packet::PacketRef,
    units::{Duration, Timestamp},
};

/// Apple's encoder makes packets of 4096 samples. The decoder allocates whatever is claimed.
const LONGEST_ALAC_PACKET: u64 = 1 << 16;

pub(super) struct Symphonia {
    decoder: Box<dyn AudioDecoder>,
    pub traits: Traits,
}

impl Symphonia {
    pub fn new(parameters: &AudioCodecParameters, traits: Traits) -> Option<Self> {
        let codecs = symphonia::default::get_codecs();
        let decoder =
            guarded(|| codecs.make_audio_decoder(parameters, &Default::default()))?.ok()?;
        Some(Self { decoder, traits })
    }

    pub fn with_setup(codec: AudioCodecId, setup: &[u8], traits: Traits) -> Option<Self> {
        Self::new(
            AudioCodecParameters::new().for_codec(codec).with_extra_data(setup.into()),
            traits,
        )
    }

    /// The 24 bytes that matter may have boxes before and after them, which Symphonia refuses.
    pub fn alac(mut cookie: &[u8]) -> io::Result<Self> {
        while matches!(cookie.get(4..8), Some(b"frma" | b"alac")) {
            cookie = after(cookie, 12);
        }
        let open = |cookie: &[u8]| {
            let traits = Traits::new(big(cookie, 20, 4)? as u32, cookie[9].into());
            let is_sane = big(cookie, 0, 4)? <= LONGEST_ALAC_PACKET;
            is_sane.then(|| Self::with_setup(CODEC_ID_ALAC, cookie, traits))?
        };
        cookie.get(..24).and_then(open).ok_or_else(|| damaged("ALAC setup"))
    }

    /// Makes it forget the packets that it has seen.
    pub fn reset(&mut self) {
        self.decoder.reset();
    }

    /// `frames` is the packet's length, which only ADPCM needs to be told.
    pub fn try_decode(&mut self, packet: &[u8], frames: usize) -> Result<Block, Fault> {
        let packet = PacketRef::new(0, Timestamp::ZERO, Duration::new(frames as u64), packet);
        let decode = || {
            let mut block = Vec::new();
            self.decoder.decode_ref(&packet)?.copy_to_vecs_planar::<f32>(&mut block);
            Ok(block)
        };
        guarded(decode).unwrap_or(Err(Fault::DecodeError("the decoder gave up")))
    }
}

impl Decoder for Symphonia {
    fn traits(&self) -> Traits {
        self.traits
    }

    fn decode(&mut self, packet: &[u8]) -> io::Result<Option<Block>> {
        Ok(self.try_decode(packet, 0).ok())
    }
}
