//! Cutting a whole sound into a given number of segments, by always making the best next cut.

use super::{RunningSum, SLACK_S, Segment};
use crate::{Error, Result};

/// The places to cut that are kept, at least and per segment wanted.
const FEWEST_PLACES: usize = 4096;
const PLACES_PER_SEGMENT: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Counted {
    count: usize,
    min_length_s: f64,
    /// The start, the places where a cut may go, and the end so far.
    places: Vec<RunningSum>,
    /// Each place's gain between its two neighbours; infinite at the ends.
    local_gains: Vec<f64>,
}

/// A stretch between two places, with the best cut in it and that cut's gain.
struct Part {
    start: usize,
    end: usize,
    best: Option<(usize, f64)>,
}

impl Counted {
    pub fn new(count: usize, min_length_s: f64) -> Self {
        let (places, local_gains) = (vec![RunningSum::default()], vec![f64::INFINITY]);
        Self { count, min_length_s, places, local_gains }
    }

    /// Memory stays bounded because the places where least changes are forgotten.
    pub fn advance(&mut self, now: &RunningSum) {
        self.places.push(now.clone());
        self.local_gains.push(f64::INFINITY);
        self.update_gain(self.places.len() - 2);
        if self.places.len() > FEWEST_PLACES.max(PLACES_PER_SEGMENT * self.count) {
            let gains = self.local_gains.iter().enumerate();
            let weakest = gains.min_by(|one, other| one.1.total_cmp(other.1)).map_or(1, |at| at.0);
            self.places.remove(weakest);
            self.local_gains.remove(weakest);
            self.update_gain(weakest - 1);
            self.update_gain(weakest);
        }
    }

    fn update_gain(&mut self, place: usize) {
        /// Where nothing changes, as in silence, this leaves the places evenly spread.
        const BITS_PER_SECOND: f64 = 1e-6;
        if let Some([before, here, after, ..]) = place.checked_sub(1).map(|at| &self.places[at..]) {
            self.local_gains[place] =
                here.gain_within(before, after) + BITS_PER_SECOND * (after.time_s - before.time_s);
        }
    }

    pub fn finish(self) -> Result<Vec<Segment>> {
        let mut bounds = self.split()?;
        // A cut was placed before its neighbours existed, so it may now have a better place.
        for index in 1..bounds.len() - 1 {
            let best = self.part(bounds[index - 1], bounds[index + 1], usize::MAX).best;
            bounds[index] = best.map_or(bounds[index], |(place, _)| place);
        }
        let segment = |index: usize| {
            let (start, end) = (&self.places[bounds[index]], &self.places[bounds[index + 1]]);
            let gain =
                bounds.get(index + 2).map(|&next| end.gain_within(start, &self.places[next]));
            Segment::new(start, end, gain.map(|gain| gain.max(0.0)))
        };
        Ok((0..bounds.len() - 1).map(segment).collect())
    }

    /// The places that bound the segments, both ends included.
    fn split(&self) -> Result<Vec<usize>> {
        let last = self.places.len() - 1;
        let room = self.room(0, last).max(1);
        let mut spare = room.checked_sub(self.count).ok_or_else(|| self.too_short(room))?;
        let mut parts = vec![self.part(0, last, spare)];
        while parts.len() < self.count {
            let cuts =
                parts.iter().enumerate().filter_map(|(index, part)| Some((index, part.best?)));
            let best = cuts.max_by(|one, other| one.1.1.total_cmp(&other.1.1));
            let (index, (cut, _)) = best.ok_or_else(|| self.too_short(parts.len()))?;
            let Part { start, end, .. } = parts[index];
            let waste = self.room(start, end) - self.room(start, cut) - self.room(cut, end);
            if waste > spare {
                parts[index] = self.part(start, end, spare);
            } else {
                spare -= waste;
                parts[index] = self.part(start, cut, spare);
                parts.insert(index + 1, self.part(cut, end, spare));
            }
        }
        Ok(parts.iter().map(|part| part.start).chain([last]).collect())
    }

    /// A cut can waste the room for one segment. With none to `spare`, only the tightest cuts
    /// are tried, which waste none.
    fn part(&self, start: usize, end: usize, spare: usize) -> Part {
        let (first, last) = (&self.places[start], &self.places[end]);
        let cuts: Vec<usize> = match spare {
            0 => self.tightest_ends(start, end).collect(),
            _ => (start + 1..end).filter(|&cut| self.fits(start, cut)).collect(),
        };
        let whole = last.cost_since(first);
        let gain = |at: &RunningSum| whole - at.cost_since(first) - last.cost_since(at);
        let cuts = cuts.into_iter().filter(|&cut| self.fits(cut, end));
        let gains = cuts.map(|cut| (cut, gain(&self.places[cut])));
        Part { start, end, best: gains.max_by(|one, other| one.1.total_cmp(&other.1)) }
    }

    fn fits(&self, start: usize, end: usize) -> bool {
        let length_s = self.places[end].time_s - self.places[start].time_s;
        start < end && length_s + SLACK_S >= self.min_length_s
    }

    /// The ends of the shortest segments that follow each other from `start`.
    fn tightest_ends(&self, start: usize, end: usize) -> impl Iterator<Item = usize> {
        let next = move |&from: &usize| (from + 1..=end).find(|&to| self.fits(from, to));
        std::iter::successors(Some(start), next).skip(1)
    }

    /// The most segments that fit between two places.
    fn room(&self, start: usize, end: usize) -> usize {
        self.tightest_ends(start, end).count()
    }

    fn too_short(&self, room: usize) -> Error {
        let duration_s = self.places[self.places.len() - 1].time_s;
        Error::Signal(format!(
            "{duration_s:.2} s have room for {room} segments of {} s or more, not {}; \
             lower the count or the minimum length",
            self.min_length_s, self.count
        ))
    }
}
