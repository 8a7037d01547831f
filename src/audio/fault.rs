//! The ways in which a recording cannot be read, and their wording.

use crate::{Error, formats::npy::invalid};
use std::io;

/// Ends each error that [`ReadOptions::salvage`](super::ReadOptions::salvage) turns into a warning.
const SALVAGEABLE: &str = "what is there can be salvaged";

/// Whether this error is of a recording that is cut short or damaged, and of which
/// [`ReadOptions::salvage`](super::ReadOptions::salvage) would read the rest.
pub fn can_salvage(error: &Error) -> bool {
    matches!(error, Error::File { cause, .. } if cause.ends_with(SALVAGEABLE))
}

pub(super) fn salvageable(fault: &str) -> io::Error {
    invalid(format!("{fault}; {SALVAGEABLE}"))
}

pub(super) fn cut_short(present: u64, stated: u64, sample_rate: u32) -> String {
    let [end, whole] = [present, stated].map(|frames| frames as f64 / f64::from(sample_rate));
    format!(
        "the file is cut short: it holds {present} of its {stated} samples, \
         {end:.3} s of {whole:.3} s"
    )
}

pub(super) fn no_samples() -> io::Error {
    invalid("the recording is empty: it holds no samples")
}

/// Damage to a part that is needed to read any of the sound.
pub(super) fn damaged(part: &str) -> io::Error {
    invalid(format!("the file is damaged: its {part} cannot be read"))
}

/// A codec or a container that the built-in decoders cannot read rightly.
#[derive(Clone, Debug, thiserror::Error)]
#[error("part of it is {name}, which cannot be read there; convert it to FLAC or WAV")]
pub(super) struct Foreign {
    pub name: String,
    /// Which of the file's sound tracks, from 0.
    pub track: usize,
}

impl Foreign {
    pub fn of(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

pub(super) fn foreign(name: impl Into<String>) -> io::Error {
    foreign_track(name, 0)
}

pub(super) fn foreign_track(name: impl Into<String>, track: usize) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, Foreign { name: name.into(), track })
}
