//! Running sums of frames, from which the mean frame of any stretch is one subtraction away.

use super::{Frame, Profile};
use crate::{Error, Result};

/// The integral up to some time of the frames, each scaled to sum to 1. Silence counts as one
/// more path, the last.
#[derive(Clone, Debug, Default)]
pub(super) struct RunningSum {
    pub time_s: f64,
    /// Empty until the first frame.
    sums: Vec<f64>,
}

impl RunningSum {
    /// Extends the integral to the frame's end.
    pub fn add(&mut self, frame: &Frame) -> Result<()> {
        let (paths, seconds) = (frame.shares().len(), frame.end_s - self.time_s);
        if self.sums.is_empty() {
            self.sums = vec![0.0; paths + 1];
        }
        if self.sums.len() != paths + 1 || !(seconds > 0.0 && seconds.is_finite()) {
            return Err(Error::Signal("frames must have the same paths and rising times".into()));
        }
        if frame.silent {
            self.sums[paths] += seconds;
        } else {
            let terms = self.sums.iter_mut().zip(frame.shares());
            terms.for_each(|(sum, share)| *sum += seconds * share);
        }
        self.time_s = frame.end_s;
        Ok(())
    }

    /// The mean frame from `start` to here.
    fn shares_since<'a>(&'a self, start: &'a Self) -> impl Iterator<Item = f64> + 'a {
        let scale = 1.0 / (self.time_s - start.time_s);
        let before = start.sums.iter().chain(std::iter::repeat(&0.0));
        self.sums.iter().zip(before).map(move |(after, before)| (after - before) * scale)
    }

    /// The seconds from `start` to here, times the entropy in bits of their mean frame.
    pub fn cost_since(&self, start: &Self) -> f64 {
        let shares = self.shares_since(start).filter(|&share| share > 0.0);
        (start.time_s - self.time_s) * shares.map(|share| share * share.log2()).sum::<f64>()
    }

    /// What a cut here saves on the stretch from `start` to `end`.
    pub fn gain_within(&self, start: &Self, end: &Self) -> f64 {
        end.cost_since(start) - self.cost_since(start) - end.cost_since(self)
    }

    /// The share of the time from `start` to here that is silent.
    pub fn silence_since(&self, start: &Self) -> f64 {
        self.shares_since(start).last().unwrap_or(1.0)
    }

    /// The mean of the frames that sound, from `start` to here.
    pub fn profile_since(&self, start: &Self) -> Profile {
        let mut shares: Vec<f64> = self.shares_since(start).collect();
        shares.pop();
        Profile::scaled(&shares)
    }
}
