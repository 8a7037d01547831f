//! NumPy vectors as sound. Floats are taken as they are; integers of up to 32 bits span full scale.

use super::{Events, Opened, Part, plain};
use crate::audio::{
    codec::{Codec, Encoding, Pcm},
    source::Source,
};
use crate::formats::npy::{Header, invalid};

pub(super) fn open(source: &mut Source, sample_rate: Option<u32>, events: &mut Events) -> Opened {
    let Header { kind, width, big_endian, shape, items, .. } = Header::read(source)?;
    if shape.iter().filter(|&&length| length > 1).count() > 1 {
        return Err(invalid(format!("its shape is {shape:?}; save a vector")));
    }
    let encoding = match (kind, width) {
        ('f', 4 | 8) => Encoding::Float,
        ('i', 1..=4) => Encoding::Signed,
        ('u', 1) => Encoding::Unsigned,
        _ => return Err(invalid("save the vector as float32, float64, int16 or int32")),
    };
    let missing = || invalid("a NumPy vector has no sample rate; give one with --sample-rate");
    let codec = Codec::Pcm(Pcm { encoding, width, big_endian });
    let part = Part::new(codec, sample_rate.ok_or_else(missing)?, 1);
    plain::open(source, part, Some((items as u64).saturating_mul(width as u64)), events)
}
