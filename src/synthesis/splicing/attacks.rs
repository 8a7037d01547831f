//! Where a sound's attacks lie.

use super::Tape;
use crate::Result;
use crate::synthesis::octaves::Octaves;

/// The window under which levels are measured. Frames lie half as far apart.
const WINDOW_S: f64 = 0.01;
/// The frames that an attack must rise above, and within which no other counts.
const MEMORY: usize = 8;
/// The share of a frame's loudness that is new in an attack.
const NOVELTY: f32 = 0.2;
/// Added to that loudness, as a share of the loudest band's, so that faint clicks do not count.
const FLOOR: f32 = 0.1;

/// Their samples, in rising order.
pub fn attacks(tape: &Tape) -> Result<Vec<usize>> {
    let octaves = Octaves::new(WINDOW_S * tape.rate(), false);
    let mut frames = tape.octave_levels(&octaves)?;
    frames.iter_mut().flatten().for_each(|level| *level = level.sqrt());
    let floor = FLOOR * frames.iter().flatten().copied().fold(f32::MIN_POSITIVE, f32::max);
    let novelty = |at: usize| {
        if at < 2 {
            return 0.0;
        }
        // The frame just before overlaps this one.
        let earlier = &frames[at.saturating_sub(MEMORY)..at - 1];
        let rise = |(band, level): (usize, &f32)| {
            (level - earlier.iter().map(|frame| frame[band]).fold(0.0, f32::max)).max(0.0)
        };
        let new: f32 = frames[at].iter().enumerate().map(rise).sum();
        new / (frames[at].iter().sum::<f32>() + floor)
    };
    let novelty: Vec<f32> = (0..frames.len()).map(novelty).collect();
    let stands_out = |&at: &usize| {
        novelty[at] > NOVELTY
            && novelty[at.saturating_sub(MEMORY)..at].iter().all(|&other| other < novelty[at])
            && novelty[at..].iter().take(MEMORY + 1).all(|&other| other <= novelty[at])
    };
    let sample = |frame: usize| frame * octaves.hop() - octaves.hop() / 2;
    Ok((0..frames.len()).filter(stands_out).map(sample).collect())
}
