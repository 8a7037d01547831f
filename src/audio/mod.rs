//! Sound in and out.
//!
//! Formats are told by content: WAV and its long forms, AIFF, Sun audio, CAF, FLAC, Ogg, MPEG
//! audio, MP4, QuickTime, Matroska, WebM and NumPy vectors. Rarer ones, and rarer codecs, go to
//! `ffmpeg` if it is on the `PATH`. [`read`] and [`read_mono`] take a whole file; [`Reader`] and
//! [`SignalReader`] go block by block. Samples are `f32` with full scale at ±1, one vector per
//! channel.

mod bytes;
mod codec;
mod container;
mod decoding;
mod fault;
mod format;
pub(crate) mod mfcc;
mod mix;
mod polarity;
mod raw;
mod reader;
mod resample;
mod signal;
mod source;
mod span;
pub(crate) mod spectrogram;
mod warnings;
mod writer;

pub use fault::can_salvage;
pub use mix::{CANCELLATION_WARNING, Mixdown, Mono};
pub use raw::RawFormat;
pub use reader::{Audio, ReadOptions, Reader, read};
pub use resample::{Resampler, resample};
pub use signal::{Channels, SignalReader, read_mono};
pub use span::Span;
pub use writer::{SampleFormat, WavWriter, wav_bytes, write_wav};

pub(crate) use format::{is_named_as_sound, looks_like_sound};
pub(crate) use polarity::PolarityMix;

use crate::{Error, Result};

/// The most channels that a recording may have.
const MOST_CHANNELS: usize = 256;
/// The highest sample rate that a recording may have.
const HIGHEST_RATE: u32 = 1_536_000;

fn check_rate(sample_rate: u32) -> Result<()> {
    if (1..=HIGHEST_RATE).contains(&sample_rate) {
        return Ok(());
    }
    Err(Error::Signal(format!("the sample rate, {sample_rate} Hz, is not in 1 to {HIGHEST_RATE}")))
}

pub(crate) fn check_layout(sample_rate: u32, channels: usize) -> Result<()> {
    if !(1..=MOST_CHANNELS).contains(&channels) {
        return Err(Error::Signal(format!("{channels} channels are not 1 to {MOST_CHANNELS}")));
    }
    check_rate(sample_rate)
}

/// As [`check_layout`], for a layout that a file states.
fn check_stated(sample_rate: u32, channels: usize) -> std::io::Result<()> {
    check_layout(sample_rate, channels)
        .map_err(|error| crate::formats::npy::invalid(error.to_string()))
}

/// Adds a block to the end of each channel.
pub(crate) fn append(channels: &mut Vec<Vec<f32>>, block: Vec<Vec<f32>>) {
    if channels.is_empty() {
        *channels = block;
    } else {
        channels.iter_mut().zip(block).for_each(|(channel, more)| channel.extend(more));
    }
}
