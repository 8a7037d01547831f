//! A moment's start, to the millisecond.
//!
//! Ten milliseconds of the sound before a note, or ten lost from its attack, can take it as far
//! as another note. Frames are too coarse for that, so each start is found again in the energies
//! of single milliseconds.

use super::Moment;
use std::array::from_fn;
use std::ops::Range;

/// The samples themselves, and their first and third differences, which favour the highs.
const VIEWS: usize = 3;
/// All lengths are in milliseconds. The sharpest change is looked for this far before and after
/// a frame's cut, between windows of this length.
const NEAR: [usize; 2] = [15, 30];
const WINDOW: usize = 10;
/// The same for the place at which an earlier sound stops, with the windows before and after it.
const FAR: [usize; 2] = [200, 120];
const STOP_WINDOWS: [usize; 2] = [20, 4];
/// A sound stops if it falls by 9 dB in any view.
const STOP: f64 = 8.0;
/// Silence lies 45 dB under a moment's peak. This much of it is kept before a start.
const SILENT: f32 = 3e-5;
const LEAD: usize = 10;
/// What lies 40 dB under it is cut off as a note is trimmed.
const QUIET: f64 = 1e-4;
const SHORTEST: usize = 30;
/// A query is also tried from this many changes, within this much of its start.
const LATE_STARTS: usize = 2;
const LATEST: usize = 100;

/// The samples of a trimmed note at which a segment of it may start instead. Where its first sound
/// does not stand out from what came before, the cut falls on one of its own sharpest changes.
pub(in crate::similarity) fn late_starts(note: &[f32], sample_rate: u32) -> Vec<usize> {
    let mut energies = Energies::new(sample_rate);
    energies.push(note);
    let floor = floor(highest(&energies.blocks));
    let end = (LEAD + LATEST).min(energies.blocks.len().saturating_sub(SHORTEST));
    let mut starts: Vec<usize> = Vec::new();
    for _ in 0..LATE_STARTS {
        let is_apart = |at: usize| starts.iter().all(|start| start.abs_diff(at) > WINDOW / 2);
        let change = |at| is_apart(at).then(|| energies.change(at, floor));
        starts.extend(best(LEAD + WINDOW / 2..end, change));
    }
    starts.into_iter().map(|at| (at * sample_rate as usize + 500) / 1000).collect()
}

/// The energy of each millisecond of a recording.
pub(super) struct Energies {
    sample_rate: u64,
    samples: u64,
    /// The last sample, its difference, and the difference of that.
    last: [f32; 3],
    blocks: Vec<[f32; VIEWS]>,
}

impl Energies {
    pub fn new(sample_rate: u32) -> Self {
        Self { sample_rate: sample_rate.into(), samples: 0, last: [0.0; 3], blocks: Vec::new() }
    }

    pub fn push(&mut self, mut samples: &[f32]) {
        while !samples.is_empty() {
            let end = (self.blocks.len() as u64 * self.sample_rate + 500) / 1000;
            let Some(block) = self.blocks.last_mut().filter(|_| self.samples < end) else {
                self.blocks.push([0.0; VIEWS]);
                continue;
            };
            let (inside, rest) = samples.split_at(samples.len().min((end - self.samples) as usize));
            for &sample in inside {
                let first = sample - self.last[0];
                let second = first - self.last[1];
                let views = [sample, first, second - self.last[2]];
                block.iter_mut().zip(views).for_each(|(energy, view)| *energy += view * view);
                self.last = [sample, first, second];
            }
            (samples, self.samples) = (rest, self.samples + inside.len() as u64);
        }
    }

    /// The moment from its sharpest change on. If another sound stops near that, the note may as
    /// well begin there, softly, so that is a second reading.
    pub fn readings(&self, rough: Moment) -> Vec<Moment> {
        let (start, end) = (rough.start_ms as usize, self.blocks.len().min(rough.end_ms as usize));
        if start + SHORTEST >= end {
            return vec![rough];
        }
        let peak = highest(&self.blocks[start..end]);
        let floor = floor(peak);
        let around = |[before, after]: [usize; 2]| {
            start.saturating_sub(before)..(start + after).min(end - SHORTEST)
        };
        let sharpest = best(around(NEAR), |at| Some(self.change(at, floor)));
        let stop = best(around(FAR), |at| {
            let sides = self.sides(at, STOP_WINDOWS, floor);
            let falling = sides.iter().filter(|it| it.after < it.before).map(Sides::change);
            sides.iter().any(|it| STOP * it.after < it.before).then(|| falling.sum())
        });
        let is_silent = |at: &usize| self.blocks[*at][0] < SILENT * peak;
        let place = |cut: usize| {
            // Out of silence a start may be early, but out of sound it must not be.
            let heard = (cut..end).find(|at| !is_silent(at)).unwrap_or(cut);
            let lead = (heard.saturating_sub(LEAD)..heard).rev().take_while(is_silent).count();
            heard - lead
        };
        // After a quiet stretch the note's own start is found when it is trimmed.
        let [lead, ..] = self.sides(start, [LEAD, 1], floor);
        let is_clear = lead.before < QUIET * f64::from(peak);
        let first = place(sharpest.filter(|_| !is_clear).unwrap_or(start));
        let second = stop.map(|at| place(at + 1)).filter(|&at| at < end);
        let is_apart = |first: &usize| second.is_none_or(|at| at.abs_diff(*first) > 1);
        let starts = Some(first).filter(is_apart).into_iter().chain(second);
        starts.map(|at| Moment { start_ms: at as u64, ..rough }).collect()
    }

    fn change(&self, at: usize, floor: f64) -> f64 {
        self.sides(at, [WINDOW; 2], floor).iter().map(Sides::change).sum()
    }

    /// There is silence before the recording.
    fn sides(&self, at: usize, lengths: [usize; 2], floor: f64) -> [Sides; VIEWS] {
        let before = &self.blocks[at.saturating_sub(lengths[0])..at];
        let after = &self.blocks[at..at + lengths[1]];
        let mean = |blocks: &[[f32; VIEWS]], view: usize, length: usize| {
            floor + blocks.iter().map(|block| f64::from(block[view])).sum::<f64>() / length as f64
        };
        from_fn(|view| Sides {
            before: mean(before, view, lengths[0]),
            after: mean(after, view, lengths[1]),
            lengths: lengths.map(|length| length as f64),
        })
    }
}

/// The mean energy on each side of a place.
struct Sides {
    before: f64,
    after: f64,
    lengths: [f64; 2],
}

impl Sides {
    /// The log-likelihood ratio of two variances against one.
    fn change(&self) -> f64 {
        let [before, after] = self.lengths;
        let both = (before * self.before + after * self.after) / (before + after);
        before * (both / self.before).ln() + after * (both / self.after).ln()
    }
}

fn highest(blocks: &[[f32; VIEWS]]) -> f32 {
    blocks.iter().fold(0.0, |peak, block| block[0].max(peak))
}

/// What is added to every energy, so that silence has a logarithm.
fn floor(peak: f32) -> f64 {
    1e-9 * f64::from(peak) + f64::MIN_POSITIVE
}

fn best(places: Range<usize>, score: impl Fn(usize) -> Option<f64>) -> Option<usize> {
    let scored = places.filter_map(|at| Some((at, score(at)?)));
    scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, _)| at)
}
