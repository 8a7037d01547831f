//! MPEG audio of layers I, II and III, in which any frame may have another rate or other channels.

use super::{
    Block, Decoder, Traits,
    layer2::{self, Frame},
    symphonia::Symphonia,
};
use crate::audio::{append, bytes::bits, container::Header, fault::foreign};
use std::io;
use symphonia::core::codecs::audio::{AudioCodecParameters, well_known as ids};

/// A layer III frame draws on up to 511 bytes of those before it.
const RESERVOIR_BYTES: usize = 511;

pub(super) struct MpegDecoder {
    traits: Traits,
    /// With the header that it was made for.
    decoder: Option<(Header, Symphonia)>,
    mixed_frames: usize,
}

/// Whether a layer III frame has a block that is long in its lowest bands and short in the rest.
/// Symphonia leaves one of its bands unscaled, at up to hundreds of times full scale.
fn has_mixed_block(frame: &[u8]) -> bool {
    let Some(header) = Header::parse(frame).filter(|it| it.stream.layer == 3) else { return false };
    let channels = header.stream.channels;
    // The blocks in the side information, the bit of the first one's flags, and the bits of each.
    let (blocks, first, step) = match header.frames {
        1152 => (2 * channels, 49 + 2 * channels, 59),
        _ => (channels, 46 + channels, 63),
    };
    let side = if frame[1] & 1 == 0 { 48 } else { 32 };
    (0..blocks).any(|block| bits(frame, side + first + block * step, 4) == Some(0b1101))
}

impl MpegDecoder {
    pub fn new(traits: Traits) -> Self {
        Self { traits, decoder: None, mixed_frames: 0 }
    }

    fn decode_frame(&mut self, frame: &[u8]) -> Option<Block> {
        let header = Header::parse(frame)?;
        if self.decoder.as_ref().is_none_or(|(known, _)| known.stream != header.stream) {
            let codecs = [ids::CODEC_ID_MP1, ids::CODEC_ID_MP2, ids::CODEC_ID_MP3];
            let codec = codecs[usize::from(header.stream.layer).checked_sub(1)?];
            let decoder = Symphonia::new(AudioCodecParameters::new().for_codec(codec), self.traits);
            self.decoder = Some((header, decoder?));
        }
        self.decoder.as_mut()?.1.try_decode(frame, 0).ok()
    }
}

impl Decoder for MpegDecoder {
    fn traits(&self) -> Traits {
        self.traits
    }

    fn vet(&mut self, frame: &[u8]) -> io::Result<()> {
        // One such frame alone is taken for damage.
        self.mixed_frames += usize::from(has_mixed_block(frame));
        if self.mixed_frames > 1 { Err(foreign("MP3 with mixed blocks")) } else { Ok(()) }
    }

    fn decode(&mut self, mut packet: &[u8]) -> io::Result<Option<Block>> {
        let (mut block, first) = (Vec::new(), Header::parse(packet).map(|it| it.stream));
        while let Some(Header { stream, bytes, frames, .. }) = Header::parse(packet) {
            let frame = packet.split_off(..bytes).filter(|_| Some(stream) == first);
            let Some(frame) = frame.filter(|_| stream.layer > 0) else { return Ok(None) };
            let borrowed = if stream.layer == 3 { RESERVOIR_BYTES.div_ceil(bytes) } else { 0 };
            self.traits = Traits::new(stream.sample_rate, stream.channels);
            self.traits.settling = (borrowed as u64 + 1) * frames + 576;
            self.vet(frame)?;
            let sound = match layer2::vet(frame) {
                _ if has_mixed_block(frame) => None,
                Frame::Allowed => self.decode_frame(frame),
                Frame::Rewritten(frame) => self.decode_frame(&frame),
                Frame::TooLarge => return Err(foreign("mono MP2 at 384 kbit/s and 32 kHz")),
            };
            let Some(mut sound) = sound else { return Ok(None) };
            sound.truncate(stream.channels);
            append(&mut block, sound);
        }
        Ok(Some(block))
    }
}
