//! Opus, with any number of channels.

use super::{Block, Decoder, Traits, guarded};
use crate::audio::{
    bytes::{after, little},
    fault::{damaged, foreign},
};
use std::io;

const SAMPLE_RATE: u32 = 48_000;
/// 120 ms.
const LONGEST_PACKET: usize = 5760;
/// The 80 ms that RFC 7845 allows a decoder to converge.
const SETTLING: u64 = 3840;
/// For three to eight channels, where each of WAV's lies in Vorbis's order.
const SURROUND: [&[usize]; 6] = [
    &[0, 2, 1],
    &[0, 1, 2, 3],
    &[0, 2, 1, 3, 4],
    &[0, 2, 1, 5, 3, 4],
    &[0, 2, 1, 6, 5, 3, 4],
    &[0, 2, 1, 7, 5, 6, 3, 4],
];

pub(super) struct OpusDecoder {
    /// With their channels: the stereo streams come first.
    streams: Vec<(opus_pure::OpusDecoder, usize)>,
    /// For each channel given, which of the streams' it is. One that they lack is silent.
    mapping: Vec<usize>,
    gain: f32,
    traits: Traits,
    interleaved: Vec<f32>,
}

impl OpusDecoder {
    pub fn new(head: &[u8]) -> io::Result<Self> {
        if head.get(18) == Some(&3) {
            return Err(foreign("ambisonic Opus with a demixing matrix"));
        }
        Self::parse(head).ok_or_else(|| damaged("Opus header"))
    }

    fn parse(head: &[u8]) -> Option<Self> {
        let byte = |index: usize| head.get(index).copied().map(usize::from);
        let (channels, family) = (byte(9)?, byte(18)?);
        let (streams, stereo, mapping) = match (family, SURROUND.get(channels.wrapping_sub(3))) {
            (0, _) if channels <= 2 => {
                (1, channels.checked_sub(1)?, (0..channels).map(Some).collect())
            }
            (1, Some(order)) => {
                (byte(19)?, byte(20)?, order.iter().map(|it| byte(21 + it)).collect())
            }
            _ => (byte(19)?, byte(20)?, (0..channels).map(|it| byte(21 + it)).collect::<Vec<_>>()),
        };
        let stream = |index: usize| {
            let channels = if index < stereo { 2 } else { 1 };
            Some((opus_pure::OpusDecoder::new(SAMPLE_RATE as i32, channels).ok()?, channels))
        };
        let decibels = f32::from(little(head, 16, 2)? as i16) / 256.0;
        let delay = little(head, 10, 2)?;
        (streams > 0).then_some(Self {
            streams: (0..streams).map(stream).collect::<Option<_>>()?,
            mapping: mapping.into_iter().collect::<Option<_>>()?,
            gain: 10_f32.powf(decibels / 20.0),
            traits: Traits { delay, settling: SETTLING, ..Traits::new(SAMPLE_RATE, channels) },
            interleaved: vec![0.0; 2 * LONGEST_PACKET],
        })
    }

    fn decode_streams(&mut self, mut packet: &[u8]) -> Option<Block> {
        let (mut decoded, last): (Block, _) = (Vec::new(), self.streams.len() - 1);
        for (index, (decoder, channels)) in self.streams.iter_mut().enumerate() {
            let own = if index < last { take_delimited(&mut packet)? } else { packet.to_vec() };
            let output = &mut self.interleaved[..*channels * LONGEST_PACKET];
            let frames = guarded(|| decoder.decode(&own, LONGEST_PACKET, output))?.ok()?;
            let frames = output[..frames * *channels].chunks_exact(*channels);
            let channel = |it: usize| frames.clone().map(|frame| self.gain * frame[it]).collect();
            decoded.extend((0..*channels).map(channel));
        }
        let frames = decoded[0].len();
        let channel =
            |&index: &usize| decoded.get(index).cloned().unwrap_or_else(|| vec![0.0; frames]);
        let is_even = decoded.iter().all(|channel| channel.len() == frames);
        is_even.then(|| self.mapping.iter().map(channel).collect())
    }
}

/// Takes a stream's packet off the front, without the extra length that delimits it (RFC 6716,
/// appendix B). The crate does this only for the eight standard layouts.
fn take_delimited(bytes: &mut &[u8]) -> Option<Vec<u8>> {
    let (&contents, mut rest) = bytes.split_first()?;
    let length = |rest: &mut &[u8]| match usize::from(*rest.split_off_first()?) {
        short @ ..252 => Some(short),
        low => Some(low + 4 * usize::from(*rest.split_off_first()?)),
    };
    // How many lengths come before the extra one, and of how many frames that is the length.
    let (mut size, mut counts) = (0, [(0, 1), (0, 2), (1, 1), (0, 0)][usize::from(contents & 3)]);
    if contents & 3 == 3 {
        let flags = *rest.split_off_first()?;
        let frames = usize::from(flags & 0x3F);
        counts = if flags & 0x80 == 0 { (0, frames) } else { (frames.checked_sub(1)?, 1) };
        let mut is_padded = flags & 0x40 != 0;
        while is_padded {
            let padding = *rest.split_off_first()?;
            (size, is_padded) = (size + usize::from(padding.min(254)), padding == 255);
        }
    }
    for _ in 0..counts.0 {
        size += length(&mut rest)?;
    }
    let header = &bytes[..bytes.len() - rest.len()];
    size += counts.1 * length(&mut rest)?;
    let packet = [header, rest.get(..size)?].concat();
    *bytes = after(rest, size);
    Some(packet)
}

impl Decoder for OpusDecoder {
    fn traits(&self) -> Traits {
        self.traits
    }

    fn decode(&mut self, packet: &[u8]) -> io::Result<Option<Block>> {
        Ok(self.decode_streams(packet))
    }
}
