//! Samples with no header, as `ffmpeg`, `sox` and `arecord` send them down a pipe.

use super::{
    codec::{Codec, Encoding, Pcm},
    container::Part,
};
use crate::{Error, Result};

const ENCODINGS: [(&str, Encoding, usize); 4] = [
    ("f32le", Encoding::Float, 4),
    ("s16le", Encoding::Signed, 2),
    ("s24le", Encoding::Signed, 3),
    ("s32le", Encoding::Signed, 4),
];

/// What a header would have said of interleaved, little-endian samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawFormat {
    encoding: Encoding,
    width: usize,
    sample_rate: u32,
    channels: usize,
}

impl RawFormat {
    /// `encoding` is named as FFmpeg names it: `f32le`, `s16le`, `s24le` or `s32le`.
    pub fn new(encoding: &str, sample_rate: u32, channels: usize) -> Result<Self> {
        super::check_layout(sample_rate, channels)?;
        let Some(&(_, encoding, width)) = ENCODINGS.iter().find(|known| known.0 == encoding) else {
            let names = ENCODINGS.map(|known| known.0).join(", ");
            let cause = format!("there is no raw encoding {encoding:?}; choose from {names}");
            return Err(Error::Settings(cause));
        };
        Ok(Self { encoding, width, sample_rate, channels })
    }

    pub(super) fn part(self) -> Part {
        let Self { encoding, width, sample_rate, channels } = self;
        Part::new(Codec::Pcm(Pcm { encoding, width, big_endian: false }), sample_rate, channels)
    }
}
