//! Precision, recall and F-measure, per frame and per event.

use serde::{Serialize, Serializer, ser::SerializeStruct};

/// The rule by which events are counted, as reports state it.
pub const MATCHING_RULE: &str = "A detected and an annotated event match when their overlap is at \
    least half of their union; each matches at most once, best overlaps first.";

/// A start and an end in seconds.
type Span = (f64, f64);

/// Frames or events, counted by what became of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Annotated and detected.
    pub hits: usize,
    /// Detected but not annotated.
    pub false_alarms: usize,
    /// Annotated but not detected.
    pub misses: usize,
}

impl Counts {
    /// The share of detections that are right, if there are any.
    pub fn precision(&self) -> Option<f64> {
        ratio(self.hits, self.hits + self.false_alarms)
    }

    /// The share of annotations that were found, if there are any.
    pub fn recall(&self) -> Option<f64> {
        ratio(self.hits, self.hits + self.misses)
    }

    /// Their harmonic mean, unless nothing was annotated and nothing detected.
    pub fn f_measure(&self) -> Option<f64> {
        ratio(2 * self.hits, 2 * self.hits + self.false_alarms + self.misses)
    }

    /// Judges the instants `hop_s` apart, from 0 up to `duration_s`.
    pub(super) fn of_frames(
        annotated: &[Span],
        detected: &[Span],
        hop_s: f64,
        duration_s: f64,
    ) -> Self {
        let mut counts = Self::default();
        for time in (0..(duration_s / hop_s).ceil() as usize).map(|frame| frame as f64 * hop_s) {
            match (covers(annotated, time), covers(detected, time)) {
                (true, true) => counts.hits += 1,
                (false, true) => counts.false_alarms += 1,
                (true, false) => counts.misses += 1,
                (false, false) => {}
            }
        }
        counts
    }

    /// Follows [`MATCHING_RULE`].
    pub(super) fn of_events(annotated: &[Span], detected: &[Span]) -> Self {
        let mut pairs = Vec::new();
        for (marked, a) in annotated.iter().enumerate() {
            let overlap = |b: &Span| (a.1.min(b.1) - a.0.max(b.0)) / (a.1.max(b.1) - a.0.min(b.0));
            let candidates =
                detected.iter().map(overlap).enumerate().filter(|(_, share)| *share >= 0.5);
            pairs.extend(candidates.map(|(found, share)| (share, marked, found)));
        }
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut marked_used, mut found_used) =
            (vec![false; annotated.len()], vec![false; detected.len()]);
        let mut hits = 0;
        for (_, marked, found) in pairs {
            if !marked_used[marked] && !found_used[found] {
                (marked_used[marked], found_used[found]) = (true, true);
                hits += 1;
            }
        }
        Self { hits, false_alarms: detected.len() - hits, misses: annotated.len() - hits }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            hits: self.hits + other.hits,
            false_alarms: self.false_alarms + other.false_alarms,
            misses: self.misses + other.misses,
        }
    }
}

impl Serialize for Counts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Counts", 6)?;
        fields.serialize_field("precision", &self.precision())?;
        fields.serialize_field("recall", &self.recall())?;
        fields.serialize_field("f_measure", &self.f_measure())?;
        fields.serialize_field("hits", &self.hits)?;
        fields.serialize_field("false_alarms", &self.false_alarms)?;
        fields.serialize_field("misses", &self.misses)?;
        fields.end()
    }
}

/// The counts of one technique over some recordings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Scores {
    /// Per frame.
    pub frames: Counts,
    /// Per event.
    pub events: Counts,
}

impl std::iter::Sum for Scores {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            frames: sum.frames.plus(part.frames),
            events: sum.events.plus(part.events),
        })
    }
}

fn ratio(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

pub(super) fn covers(spans: &[Span], time: f64) -> bool {
    spans.iter().any(|&(start, end)| (start..end).contains(&time))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_are_counted_at_their_instants() {
        let counts = Counts::of_frames(&[(1.0, 3.0)], &[(2.0, 5.0)], 0.5, 4.75);
        assert_eq!(counts, Counts { hits: 2, false_alarms: 4, misses: 2 });
        let scores = [counts.precision(), counts.recall(), counts.f_measure()];
        assert_eq!(scores, [Some(1.0 / 3.0), Some(0.5), Some(0.4)]);
    }

    #[test]
    fn an_event_matches_once_and_only_if_half_overlaps() {
        let annotated = [(0.0, 2.0), (4.0, 5.0), (8.0, 9.0)];
        let detected = [(0.0, 1.0), (1.0, 2.0), (4.0, 6.5)];
        let expected = Counts { hits: 1, false_alarms: 2, misses: 2 };
        assert_eq!(Counts::of_events(&annotated, &detected), expected);
    }
}
