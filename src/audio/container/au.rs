//! The header of Sun and NeXT .au files, in either byte order.

use super::{Events, Opened, Part, chunks::Framing, extent::Claim, plain};
use crate::audio::{
    bytes::number,
    codec::{Codec, Encoding, Pcm},
    source::Source,
};

pub(super) fn open(source: &mut Source, events: &mut Events) -> Opened {
    let header = source.take_exactly(24)?;
    let big_endian = header.starts_with(b".snd");
    let field = |index: usize| number(&header, 4 * index, 4, big_endian).unwrap_or(0);
    let pcm = |encoding, width| Codec::Pcm(Pcm { encoding, width, big_endian });
    let codec = match field(3) {
        1 => pcm(Encoding::MuLaw, 1),
        code @ 2..=5 => pcm(Encoding::Signed, code as usize - 1),
        6 => pcm(Encoding::Float, 4),
        7 => pcm(Encoding::Float, 8),
        27 => pcm(Encoding::ALaw, 1),
        23..=26 => Codec::Foreign("this kind of ADPCM".into()),
        code => Codec::Foreign(format!("Sun audio encoding {code}")),
    };
    source.skip(field(1).saturating_sub(24))?;
    let bytes = Claim::size(field(2), source);
    let claim = Claim { bytes, file_end: None, framing: Framing::iff(big_endian) };
    plain::open_claimed(source, Part::new(codec, field(4) as u32, field(5) as usize), claim, events)
}
