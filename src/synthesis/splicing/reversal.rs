//! Playing each event backwards in its own place and under its own envelope. That turns its glides
//! round, and keeps the rhythm and the attacks.

use super::{Joiner, Tape};
use crate::Result;
use crate::synthesis::Sound;
use crate::synthesis::vector::{Between, hann};
use std::ops::Range;

const HOP_S: f64 = 0.005;
/// The frames in the window that measures the level, and in the shortest event that has a glide.
const WINDOW: usize = 6;
const SHORTEST: usize = 10;
/// An event ends this far below its peak, or this share of the way down to the background.
const RANGE_DB: f32 = 30.0;
const RANGE_SHARE: f32 = 0.75;
/// The most by which a tail is raised to stand in for an attack. Its noise rises with it.
const MAX_BOOST_DB: f32 = 12.0;
/// The background swells and ebbs with the envelope, which is therefore kept only as an event's
/// height above that background goes from the first of these to the second.
const CLEAR_DB: (f32, f32) = (15.0, 35.0);
/// A rise of this much begins another event.
const VALLEY_DB: f32 = 6.0;

/// Reverses the events, of at most `longest_s` each, for whose middle `turns` says so.
pub fn reverse_events(tape: &Tape, longest_s: f64, turns: impl Fn(f64) -> bool) -> Result<Sound> {
    let (hop, length) = (tape.samples(HOP_S), tape.sound.len());
    let levels = levels(tape, hop)?;
    let level = |at: i64| {
        Between::on_steps(levels.len(), at as f64 / hop as f64).mix(|frame| levels[frame])
    };
    let mut joiner = Joiner::new(tape)?;
    let copy_up_to = |joiner: &mut Joiner, end: usize| -> Result<()> {
        while joiner.len() < end {
            let (start, count) = (joiner.len(), (end - joiner.len()).min(1 << 16));
            joiner.push(tape.read(start as i64..(start + count + 2 * hop) as i64)?, count)?;
        }
        Ok(())
    };
    for (event, height_db) in events(&levels, ((longest_s / HOP_S) as usize).max(SHORTEST)) {
        let (start, end) = (event.start * hop, (event.end * hop).min(length));
        if !turns((start + end) as f64 / 2.0 / tape.rate()) {
            continue;
        }
        copy_up_to(&mut joiner, start)?;
        let kept = ((height_db - CLEAR_DB.0) / (CLEAR_DB.1 - CLEAR_DB.0)).clamp(0.0, 1.0);
        let mut piece = tape.read(start as i64 - 2 * hop as i64..end as i64)?;
        for channel in &mut piece {
            channel.reverse();
            for (sample, offset) in channel.iter_mut().zip(0..) {
                let gain_db = level(start as i64 + offset) - level(end as i64 - 1 - offset);
                *sample *= 10_f32.powf(kept * gain_db.clamp(-RANGE_DB, MAX_BOOST_DB) / 20.0);
            }
        }
        joiner.push(piece, end - start)?;
    }
    copy_up_to(&mut joiner, length)?;
    joiner.finish()?.at_levels(&tape.levels)
}

/// In decibels from the peak, over all channels.
fn levels(tape: &Tape, hop: usize) -> Result<Vec<f32>> {
    let taper = hann(WINDOW * hop);
    let level = |centre: usize| {
        let start = centre as i64 - taper.len() as i64 / 2;
        let mut energy = f64::MIN_POSITIVE;
        for channel in tape.read(start..start + taper.len() as i64)? {
            let term = |(&x, &taper): (&f32, &f32)| f64::from(x).powi(2) * f64::from(taper);
            energy += channel.iter().zip(&taper).map(term).sum::<f64>();
        }
        Ok(energy)
    };
    let energies = (0..tape.sound.len()).step_by(hop).map(level).collect::<Result<Vec<_>>>()?;
    let peak = energies.iter().copied().fold(0.0, f64::max);
    Ok(energies.iter().map(|energy| 10.0 * (energy / peak + 1e-10).log10() as f32).collect())
}

/// Runs of frames in the order of time, with their heights above the background. Each grows from
/// the loudest frame that is left.
fn events(levels: &[f32], longest: usize) -> Vec<(Range<usize>, f32)> {
    let mut loudest: Vec<usize> = (0..levels.len()).collect();
    loudest.sort_by(|&a, &b| levels[b].total_cmp(&levels[a]));
    let (mut taken, mut events) = (vec![false; levels.len()], Vec::new());
    for peak in loudest {
        if taken[peak] {
            continue;
        }
        let around = &levels[peak.saturating_sub(longest)..(peak + longest).min(levels.len())];
        let range = levels[peak] - around.iter().copied().fold(f32::MAX, f32::min);
        let floor = levels[peak] - (RANGE_SHARE * range).clamp(VALLEY_DB, RANGE_DB);
        let edge = |outward: &mut dyn Iterator<Item = usize>| {
            let (mut last, mut lowest) = (peak, peak);
            for at in outward.take(longest).take_while(|&at| !taken[at] && levels[at] > floor) {
                if levels[at] > levels[lowest] + VALLEY_DB {
                    return lowest;
                }
                (last, lowest) = (at, if levels[at] < levels[lowest] { at } else { lowest });
            }
            last
        };
        let mut event = edge(&mut (0..peak).rev())..edge(&mut (peak + 1..levels.len())) + 1;
        while event.len() > longest {
            match levels[event.start] < levels[event.end - 1] {
                true => event.start += 1,
                false => event.end -= 1,
            }
        }
        taken[event.clone()].fill(true);
        events.extend((event.len() >= SHORTEST).then_some((event, range)));
    }
    events.sort_by_key(|(event, _)| event.start);
    events
}
