//! Apple's IMA ADPCM. Symphonia rounds its steps in another way, and drifts by half a percent.

use super::{Block, Decoder, Traits};
use std::io;

/// The step sizes of the Interactive Multimedia Association's recommendation.
const STEPS: [i32; 89] = [
    7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66,
    73, 80, 88, 97, 107, 118, 130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449,
    494, 544, 598, 658, 724, 796, 876, 963, 1060, 1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272,
    2499, 2749, 3024, 3327, 3660, 4026, 4428, 4871, 5358, 5894, 6484, 7132, 7845, 8630, 9493,
    10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767,
];

pub(super) struct Ima4Decoder {
    traits: Traits,
    channels: Vec<Predictor>,
}

#[derive(Clone, Copy, Default)]
struct Predictor {
    value: i32,
    step: usize,
}

impl Predictor {
    /// Two bytes of state, and 64 codes.
    fn decode(&mut self, [high, low, codes @ ..]: &[u8; 34]) -> Option<Vec<f32>> {
        let (value, step) = (i16::from_be_bytes([*high, low & 0x80]).into(), (low & 0x7F).into());
        STEPS.get(step)?;
        // The header lacks the value's low bits, which the block before still has.
        if step != self.step || self.value.abs_diff(value) > 0x7F {
            *self = Self { value, step };
        }
        Some(codes.iter().flat_map(|byte| [byte & 15, byte >> 4]).map(|it| self.next(it)).collect())
    }

    fn next(&mut self, code: u8) -> f32 {
        let step = STEPS[self.step];
        let part = |bit: u8| if code >> bit & 1 == 0 { 0 } else { step >> (2 - bit) };
        let size = (step >> 3) + part(0) + part(1) + part(2);
        self.value = (self.value + if code < 8 { size } else { -size }).clamp(-32_768, 32_767);
        let change = [-1, -1, -1, -1, 2, 4, 6, 8][usize::from(code & 7)];
        self.step = self.step.saturating_add_signed(change).min(STEPS.len() - 1);
        self.value as f32 / 32_768.0
    }
}

impl Ima4Decoder {
    pub fn new(traits: Traits) -> io::Result<Self> {
        crate::audio::check_stated(traits.sample_rate, traits.channels)?;
        Ok(Self { traits, channels: vec![Predictor::default(); traits.channels] })
    }
}

impl Decoder for Ima4Decoder {
    fn traits(&self) -> Traits {
        self.traits
    }

    /// Takes one block of each channel. Less than that holds no sound.
    fn decode(&mut self, packet: &[u8]) -> io::Result<Option<Block>> {
        let Some(blocks) = packet.as_chunks().0.get(..self.channels.len()) else {
            return Ok(Some(vec![Vec::new(); self.channels.len()]));
        };
        Ok(self.channels.iter_mut().zip(blocks).map(|(it, block)| it.decode(block)).collect())
    }
}
