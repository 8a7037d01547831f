//! From the scores of frames to events.

use super::features::Spin;
use serde::{Deserialize, Serialize};
use std::{fmt, ops::Range};

/// Which way the pitch goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Direction {
    /// Upward.
    Rising,
    /// Downward.
    Falling,
}

impl fmt::Display for Direction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(if *self == Self::Rising { "rising" } else { "falling" })
    }
}

/// A technique that was detected.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// Its start in seconds.
    pub start_s: f64,
    /// Its end in seconds.
    pub end_s: f64,
    /// Its name.
    pub technique: String,
    /// For a portamento, a glissando or an acciaccatura, which way it goes.
    pub direction: Option<Direction>,
    /// Its highest decision value: near 0 is doubtful, and 1 or more is clear. Not a probability.
    pub score: f64,
    /// For a vibrato, a trill, a tremolo or a flutter-tongue, its cycles in a second. A trill's
    /// cycle has both notes.
    pub rate_hz: Option<f64>,
    /// For a vibrato, how far the pitch swings to either side: half of peak to peak.
    pub extent_cents: Option<f64>,
    /// For a trill, a portamento or a glissando, the distance from its lowest pitch to its highest.
    pub interval_semitones: Option<f64>,
}

impl Event {
    /// One that has not been measured yet.
    pub(super) fn new(
        technique: &str,
        span_s: Range<f64>,
        direction: Option<Direction>,
        score: f32,
    ) -> Self {
        let to_thousandths = |value: f64| (value * 1000.0).round() / 1000.0;
        Self {
            start_s: to_thousandths(span_s.start),
            end_s: to_thousandths(span_s.end),
            technique: technique.into(),
            direction,
            score: to_thousandths(score.into()),
            rate_hz: None,
            extent_cents: None,
            interval_semitones: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Smoothing {
    /// The weight of each of a frame's two neighbours in its score.
    pub blur: f32,
    /// Shorter events are dropped.
    pub shortest_s: f64,
    /// Shorter gaps are closed.
    pub bridge_s: f64,
}

impl Smoothing {
    /// From the training events' lengths, which are sorted.
    pub fn for_lengths(lengths_s: &[f64], hop_s: f64) -> Self {
        let shortest_s = lengths_s[lengths_s.len() / 20] / 2.0;
        // An event of only a few frames would be blurred away.
        let blur = (lengths_s[lengths_s.len() / 2] / hop_s / 30.0).min(0.25) as f32;
        Self { blur, shortest_s, bridge_s: shortest_s.max(hop_s) }
    }
}

/// What a classifier made of a whole recording: two numbers a frame.
pub struct Curve {
    pub scores: Vec<f32>,
    pub rise: Vec<f32>,
    pub hop_s: f64,
}

/// Consecutive frames that score above 0, and the times at which the score crosses 0.
struct Run {
    frames: Range<usize>,
    start_s: f64,
    end_s: f64,
}

impl Curve {
    /// `spin` is `None` for features that cannot tell a direction.
    pub fn events(
        mut self,
        technique: &str,
        spin: Option<Spin>,
        smoothing: Smoothing,
        duration_s: f64,
    ) -> Vec<Event> {
        self.blur(smoothing.blur);
        let mut runs: Vec<Run> = Vec::new();
        for run in self.runs(duration_s) {
            match runs.last_mut() {
                Some(last)
                    if run.start_s - last.end_s < smoothing.bridge_s
                        && self.direction(last, spin) == self.direction(&run, spin) =>
                {
                    (last.frames.end, last.end_s) = (run.frames.end, run.end_s);
                }
                _ => runs.push(run),
            }
        }
        runs.retain(|run| run.end_s - run.start_s >= smoothing.shortest_s);
        let event = |run: Run| {
            let score = self.scores[run.frames.clone()].iter().copied().fold(0.0, f32::max);
            Event::new(technique, run.start_s..run.end_s, self.direction(&run, spin), score)
        };
        runs.into_iter().map(event).collect()
    }

    fn blur(&mut self, weight: f32) {
        let at = |frame: usize| self.scores[frame.min(self.scores.len() - 1)];
        let blurred = |frame: usize| {
            (1.0 - 2.0 * weight) * at(frame)
                + weight * (at(frame.saturating_sub(1)) + at(frame + 1))
        };
        self.scores = (0..self.scores.len()).map(blurred).collect();
    }

    fn runs(&self, duration_s: f64) -> Vec<Run> {
        let crossing = |frame: usize| match self.scores.get(frame) {
            _ if frame == 0 => 0.0,
            None => duration_s,
            Some(after) => {
                (frame as f64 - f64::from(after / (after - self.scores[frame - 1]))) * self.hop_s
            }
        };
        let (mut runs, mut start) = (Vec::new(), 0);
        for alike in self.scores.chunk_by(|a, b| (*a > 0.0) == (*b > 0.0)) {
            let end = start + alike.len();
            if alike[0] > 0.0 {
                runs.push(Run {
                    frames: start..end,
                    start_s: crossing(start),
                    end_s: crossing(end),
                });
            }
            start = end;
        }
        runs
    }

    fn direction(&self, run: &Run, spin: Option<Spin>) -> Option<Direction> {
        let rises = self.rise[run.frames.clone()].iter().sum::<f32>() > 0.0;
        match spin? {
            Spin::Undirected => None,
            Spin::Directed if rises => Some(Direction::Rising),
            Spin::Directed | Spin::Falling => Some(Direction::Falling),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn events(scores: &[f32], rise: &[f32]) -> Vec<Event> {
        let curve = Curve { scores: scores.into(), rise: rise.into(), hop_s: 0.1 };
        let smoothing = Smoothing { blur: 0.15, shortest_s: 0.15, bridge_s: 0.15 };
        curve.events("slide", Some(Spin::Directed), smoothing, 0.1 * scores.len() as f64)
    }

    const DIPPING: [f32; 12] = [-1., -1., 1., 1., 1., -1., 1., 1., -1., -1., 1., -1.];

    #[test]
    fn a_dip_is_bridged_and_a_blip_is_dropped() {
        let found = events(&DIPPING[..], &[1.0; 12]);
        assert_eq!(found.len(), 1, "{found:?}");
        assert_eq!((found[0].start_s, found[0].end_s), (0.15, 0.75));
    }

    #[test]
    fn a_slide_up_and_a_slide_down_stay_two_events() {
        let rise: Vec<f32> = (0..12).map(|frame| if frame < 5 { 1.0 } else { -1.0 }).collect();
        let directions: Vec<_> =
            events(&DIPPING, &rise).iter().map(|event| event.direction).collect();
        assert_eq!(directions, [Some(Direction::Rising), Some(Direction::Falling)]);
    }
}
