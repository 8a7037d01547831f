//! A part of a recording.

use crate::{Error, Result, formats::parse_seconds};
use std::{ops::Range, str::FromStr};

/// A stretch of time, parsed from `1.5s..3s`, `1:00..` or `..500ms`. The default is everything.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Span {
    start_s: f64,
    end_s: Option<f64>,
}

impl Span {
    /// From `start_s` up to `end_s`, or to the recording's end if that comes first.
    pub fn new(start_s: f64, end_s: Option<f64>) -> Result<Self> {
        if start_s.is_finite() && start_s >= 0.0 && end_s.is_none_or(|end_s| end_s > start_s) {
            return Ok(Self { start_s, end_s });
        }
        Err(Error::Settings("a span must start at 0 or later, and end after its start".into()))
    }

    /// Its start in seconds.
    pub fn start_s(&self) -> f64 {
        self.start_s
    }

    /// Its end in seconds, if it has one.
    pub fn end_s(&self) -> Option<f64> {
        self.end_s
    }

    pub(super) fn frames(&self, sample_rate: u32) -> Range<u64> {
        let frame = |seconds: f64| (seconds * f64::from(sample_rate)).round() as u64;
        frame(self.start_s)..self.end_s.map_or(u64::MAX, frame)
    }
}

impl FromStr for Span {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || Error::Settings(format!("{text:?} is not a span such as 1.5s..3s"));
        let (start, end) = text.split_once("..").ok_or_else(malformed)?;
        let time = |text: &str| (!text.trim().is_empty()).then(|| parse_seconds(text)).transpose();
        Self::new(time(start)?.unwrap_or(0.0), time(end)?)
    }
}

/// Cuts a block that begins at frame `start` down to what lies in `keep`.
pub(super) fn crop(block: &mut [Vec<f32>], start: u64, keep: &Range<u64>) {
    for channel in block {
        let length = channel.len() as u64;
        channel.truncate(keep.end.saturating_sub(start).min(length) as usize);
        channel.drain(..keep.start.saturating_sub(start).min(channel.len() as u64) as usize);
    }
}
