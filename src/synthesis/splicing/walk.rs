//! A walk through a sound's frames that goes on for as long as is wanted.
//!
//! It plays a short run, then jumps to a place that is like the one it has reached and that it has
//! played little. So the sound swells and ebbs as the source does, with the same share of each kind
//! of moment, in an order that does not come back. Of several walks, the one is kept whose jumps
//! show least in its level.

use crate::synthesis::vector::{blurred, difference, dot};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::ops::Range;

/// The longest run. The shortest has two fifths of its length.
const LONGEST_S: f64 = 0.8;
/// The time to either side of two places by which they are compared.
const CONTEXT_S: f64 = 0.15;
/// The places that are drawn for each jump.
const CANDIDATES: usize = 96;
/// What it costs to have played a run once more than the rest, where a jump at random costs 1.
const WEAR: f64 = 0.5;
/// Levels are compared under this power, as the ear does.
const COMPRESSION: f32 = 0.3;
/// Frames at the ends that lie this far below the peak are padding, and not part of the texture.
pub const SILENCE: f32 = 1e-4;
/// The walks that are tried, and the deviations of the two blurs between which their jumps show.
const TRIES: usize = 12;
const JOLT_S: (f64, f64) = (0.025, 0.1);
/// With fewer frames there is nowhere to go.
const FEWEST: usize = 12;

/// The amplitudes of some bands in each frame.
pub struct Course {
    pub levels: Vec<Vec<f32>>,
    pub frame_s: f64,
}

impl Course {
    /// Runs of `total` frames in all, or `None` if the source is too short. They keep `margin`
    /// frames from where it begins and ends.
    pub fn walk(
        &self,
        total: usize,
        margin: usize,
        looped: bool,
        seed: u64,
    ) -> Option<Vec<Range<usize>>> {
        let sounding = self.sounding()?;
        let usable = sounding.start + margin..sounding.end.saturating_sub(margin);
        if usable.len() < FEWEST {
            return None;
        }
        let mut generator = Pcg64::seed_from_u64(seed);
        let walks = (0..TRIES).filter_map(|_| self.wander(&usable, total, looped, &mut generator));
        let judged = walks.map(|runs| (self.unrest(runs.iter().cloned().flatten()), runs));
        judged.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, runs)| runs)
    }

    /// How many frames into the middle half of a run the sound changes least. A loop that begins
    /// there has neither a jump nor an attack at its joint.
    pub fn calmest(&self, run: &Range<usize>) -> usize {
        let step = |two: &[Vec<f32>]| -> f32 {
            let bands = two[0].iter().zip(&two[1]);
            bands.map(|(one, next)| (one.powf(COMPRESSION) - next.powf(COMPRESSION)).abs()).sum()
        };
        let steps: Vec<f32> = self.levels[run.clone()].windows(2).map(step).collect();
        let change = |at: usize| steps.iter().skip(at.saturating_sub(2)).take(4).sum::<f32>();
        let middle = run.len() / 4..run.len() - run.len() / 4;
        middle.min_by(|&one, &other| change(one).total_cmp(&change(other))).unwrap_or(0)
    }

    /// The share of the level's variance that lies at the pace of the jumps, over these frames.
    fn unrest(&self, frames: impl Iterator<Item = usize>) -> f64 {
        let level = |at: usize| dot(&self.levels[at], &self.levels[at]).sqrt() as f32;
        let mut levels: Vec<f32> = frames.map(level).collect();
        let mean = levels.iter().map(|&level| f64::from(level)).sum::<f64>() / levels.len() as f64;
        levels.iter_mut().for_each(|level| *level -= mean as f32);
        let (quick, slow) = (JOLT_S.0 / self.frame_s, JOLT_S.1 / self.frame_s);
        let swings = blurred(&levels, quick);
        let jolts = difference(&swings, &blurred(&levels, slow));
        dot(&jolts, &jolts) / dot(&swings, &swings).max(f64::MIN_POSITIVE)
    }

    fn wander(
        &self,
        usable: &Range<usize>,
        total: usize,
        looped: bool,
        generator: &mut Pcg64,
    ) -> Option<Vec<Range<usize>>> {
        let longest = ((LONGEST_S / self.frame_s) as usize).max(4).min(usable.len() / 3);
        let context = ((CONTEXT_S / self.frame_s) as usize).clamp(1, longest);
        let compress = |frame: &Vec<f32>| frame.iter().map(|x| x.powf(COMPRESSION)).collect();
        let heard: Vec<Vec<f32>> = self.levels[usable.clone()].iter().map(compress).collect();
        let unlikeness = |one: usize, other: usize| {
            let before = context.min(one).min(other);
            let count = before + context.min(heard.len() - one.max(other));
            let pairs = heard[one - before..].iter().zip(&heard[other - before..]).take(count);
            let cells = pairs.flat_map(|(one, other)| one.iter().zip(other));
            let gaps = cells.map(|(one, other)| f64::from(one - other).powi(2));
            if count == 0 { f64::INFINITY } else { gaps.sum::<f64>() / count as f64 }
        };
        let mut draw = |range: Range<usize>| generator.random_range(range);
        let samples =
            (0..CANDIDATES).map(|_| unlikeness(draw(0..heard.len()), draw(0..heard.len())));
        let typical = (samples.sum::<f64>() / CANDIDATES as f64).max(f64::MIN_POSITIVE);

        let (mut runs, mut plays) = (Vec::<Range<usize>>::new(), vec![0_u32; heard.len()]);
        let (mut left, shortest) = (total, (2 * longest).div_ceil(5));
        while left > 0 {
            let length = match left <= longest {
                true => left,
                false => draw(shortest..longest + 1).min(left - shortest),
            };
            left -= length;
            let cost = |start: usize| {
                let run = &plays[start..start + length];
                let mut cost =
                    WEAR * run.iter().map(|&n| f64::from(n)).sum::<f64>() / length as f64;
                let closing = runs.first().filter(|_| looped && left == 0);
                let entry = runs.last().map(|last| (last.end, start));
                for (from, to) in
                    entry.into_iter().chain(closing.map(|f| (start + length, f.start)))
                {
                    // A jump to next door would be a stutter, or no jump at all.
                    let near = if from.abs_diff(to) < shortest { 1e6 } else { 0.0 };
                    cost += near + unlikeness(from, to) / typical;
                }
                (cost, start)
            };
            // Draws beyond the ends fall on them, or those would seldom be played.
            let last = heard.len() - length;
            let starts = (0..CANDIDATES).map(|_| draw(0..last + 2 * context + 1));
            let starts = starts.map(|start| start.saturating_sub(context).min(last));
            let (_, start) = starts.map(cost).min_by(|a, b| a.0.total_cmp(&b.0))?;
            plays[start..start + length].iter_mut().for_each(|count| *count += 1);
            runs.push(start..start + length);
        }
        Some(runs.iter().map(|run| usable.start + run.start..usable.start + run.end).collect())
    }

    /// From the first frame that is not silent to the last.
    fn sounding(&self) -> Option<Range<usize>> {
        let peak = self.levels.iter().flatten().copied().fold(0.0, f32::max);
        let sounds = |frame: &Vec<f32>| frame.iter().any(|&level| level > SILENCE * peak);
        Some(self.levels.iter().position(sounds)?..self.levels.iter().rposition(sounds)? + 1)
    }
}
