//! Cutting as the frames arrive, whenever the best gain passes a threshold.

use super::{RunningSum, SLACK_S, Segment};
use std::collections::VecDeque;

/// A cut stays a candidate for this long after the segment that it would start is long enough.
const PATIENCE_S: f64 = 3.0;
/// Music is full of brief events that are not changes of texture, so a cut needs more gain, up to
/// this many times the threshold, while either side of it is brief.
const MOST_CAUTION: f64 = 3.0;
/// The cap on candidates. At higher frame rates they lie more than a frame apart.
const MOST_CANDIDATES: f64 = 128.0;

#[derive(Clone, Debug)]
struct Candidate {
    at: RunningSum,
    /// The cost from the segment's start to here, which later frames do not change.
    cost_before: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Online {
    threshold_bits: f64,
    min_length_s: f64,
    start: RunningSum,
    candidates: VecDeque<Candidate>,
}

impl Online {
    pub fn new(threshold_bits: f64, min_length_s: f64) -> Self {
        Self {
            threshold_bits,
            min_length_s,
            start: RunningSum::default(),
            candidates: VecDeque::new(),
        }
    }

    /// The age at which a candidate is dropped.
    pub fn horizon_s(&self) -> f64 {
        self.min_length_s + PATIENCE_S.max(self.min_length_s / 4.0)
    }

    pub fn advance(&mut self, now: &RunningSum) -> Option<Segment> {
        let segment = self.best(now).map(|(index, gain)| self.cut(index, gain));
        let oldest_s = now.time_s - self.horizon_s();
        self.candidates.retain(|candidate| candidate.at.time_s > oldest_s);
        let due_s = match self.candidates.back() {
            Some(newest) => newest.at.time_s + self.horizon_s() / MOST_CANDIDATES,
            None => self.start.time_s + self.min_length_s,
        };
        if now.time_s + SLACK_S >= due_s {
            let cost_before = now.cost_since(&self.start);
            self.candidates.push_back(Candidate { at: now.clone(), cost_before });
        }
        segment
    }

    pub fn finish(self, now: &RunningSum) -> Vec<Segment> {
        vec![Segment::new(&self.start, now, None)]
    }

    /// The candidate with the highest gain, if it is time to cut there.
    fn best(&self, now: &RunningSum) -> Option<(usize, f64)> {
        let whole = now.cost_since(&self.start);
        let gain = |cut: &Candidate| whole - cut.cost_before - now.cost_since(&cut.at);
        let gains = self.candidates.iter().map(gain).enumerate();
        let (index, gain) = gains.max_by(|one, other| one.1.total_cmp(&other.1))?;
        // Candidates that are still too young compete too. Otherwise a sharp change would be cut
        // early, at the newest candidate that is old enough.
        let cut_s = self.candidates[index].at.time_s;
        let shorter_s = (now.time_s - cut_s).min(cut_s - self.start.time_s);
        let is_due = shorter_s + SLACK_S >= self.min_length_s && gain > self.needed_gain(shorter_s);
        is_due.then_some((index, gain))
    }

    fn needed_gain(&self, shorter_side_s: f64) -> f64 {
        let brief_s = (3.0 * self.min_length_s).min(self.min_length_s + 2.0);
        self.threshold_bits * (brief_s / shorter_side_s).powi(2).clamp(1.0, MOST_CAUTION)
    }

    fn cut(&mut self, index: usize, gain: f64) -> Segment {
        let end = self.candidates[index].at.clone();
        let segment = Segment::new(&self.start, &end, Some(gain));
        let earliest_s = end.time_s + (self.min_length_s - SLACK_S).max(SLACK_S);
        self.candidates.retain(|candidate| candidate.at.time_s >= earliest_s);
        for candidate in &mut self.candidates {
            candidate.cost_before = candidate.at.cost_since(&end);
        }
        self.start = end;
        segment
    }
}
