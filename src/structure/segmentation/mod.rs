//! Cutting sound where the distribution of its energy over paths changes.

mod counted;
mod online;

use super::{Frame, Profile, running_sum::RunningSum};
use crate::{Error, Result};
use counted::Counted;
use online::Online;

/// A segment is called silent when more than this share of its time is.
const MOSTLY: f64 = 0.9;
/// Lengths are differences of rounded times, so they are compared with this much slack.
const SLACK_S: f64 = 1e-9;

/// Where a [`Segmenter`] cuts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SegmentOptions {
    /// The gain that a cut must pass: seconds times bits of entropy saved. Lower cuts more.
    /// Next to a brief segment it must pass up to three times as much.
    pub threshold_bits: f64,
    /// Makes exactly this many segments, once the sound has ended, whatever the threshold.
    pub count: Option<usize>,
    /// No segment is shorter, unless the whole sound is.
    pub min_length_s: f64,
}

impl Default for SegmentOptions {
    fn default() -> Self {
        Self { threshold_bits: 0.35, count: None, min_length_s: 1.0 }
    }
}

/// A stretch of sound between two cuts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Segment {
    /// Its start, in seconds.
    pub start_s: f64,
    /// Its end, in seconds.
    pub end_s: f64,
    /// Whether over nine tenths of it are silence.
    pub silent: bool,
    /// The gain of the cut that ends it. The last segment has none.
    pub gain_bits: Option<f64>,
    /// The mean of its frames that sound.
    pub profile: Profile,
}

impl Segment {
    fn new(start: &RunningSum, end: &RunningSum, gain_bits: Option<f64>) -> Self {
        Self {
            start_s: start.time_s,
            end_s: end.time_s,
            silent: end.silence_since(start) > MOSTLY,
            gain_bits,
            profile: end.profile_since(start),
        }
    }
}

#[derive(Clone, Debug)]
enum Search {
    Online(Online),
    Counted(Counted),
}

/// Takes frames in order from time 0 and gives segments that cover them, with bounded memory and
/// bounded work per frame.
#[derive(Clone, Debug)]
pub struct Segmenter {
    now: RunningSum,
    search: Search,
}

impl Segmenter {
    /// The highest [`SegmentOptions::count`].
    pub const MAX_COUNT: usize = 5000;

    /// Checks the options.
    pub fn new(options: &SegmentOptions) -> Result<Self> {
        let SegmentOptions { threshold_bits, count, min_length_s } = *options;
        let refuse = |cause| Err(Error::Settings(cause));
        if !(threshold_bits > 0.0 && threshold_bits.is_finite()) {
            return refuse(format!("the threshold must be above 0 bits, not {threshold_bits}"));
        }
        if !(min_length_s >= 0.0 && min_length_s.is_finite()) {
            return refuse(format!("the minimum length must be 0 s or more, not {min_length_s} s"));
        }
        let search = match count {
            None => Search::Online(Online::new(threshold_bits, min_length_s)),
            Some(count @ 1..=Self::MAX_COUNT) => Search::Counted(Counted::new(count, min_length_s)),
            Some(count) => {
                return refuse(format!("the count must be 1 to {}, not {count}", Self::MAX_COUNT));
            }
        };
        Ok(Self { now: RunningSum::default(), search })
    }

    /// The most seconds of frames that can follow a cut before it is given, or `None` if cuts
    /// wait for the end. Add [`Analyser::delay_s`](super::Analyser::delay_s) for that in sound.
    pub fn delay_s(&self) -> Option<f64> {
        match &self.search {
            Search::Online(online) => Some(online.horizon_s()),
            Search::Counted(_) => None,
        }
    }

    /// Takes the next frame, and gives a segment if that shows where one ended.
    pub fn push(&mut self, frame: &Frame) -> Result<Option<Segment>> {
        self.now.add(frame)?;
        Ok(match &mut self.search {
            Search::Online(online) => online.advance(&self.now),
            Search::Counted(counted) => {
                counted.advance(&self.now);
                None
            }
        })
    }

    /// Ends the sound and gives the remaining segments.
    pub fn finish(self) -> Result<Vec<Segment>> {
        if self.now.time_s == 0.0 {
            return Err(Error::Signal("there are no frames to segment".into()));
        }
        match self.search {
            Search::Online(online) => Ok(online.finish(&self.now)),
            Search::Counted(counted) => counted.finish(),
        }
    }
}
