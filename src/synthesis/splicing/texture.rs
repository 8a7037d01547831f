//! A montage of any length along a walk through a recording. A texture is a metamer of it.

use super::walk::{Course, SILENCE};
use super::{Joiner, Tape};
use crate::Result;
use crate::synthesis::Sound;
use crate::synthesis::octaves::Octaves;
use std::ops::Range;

/// The window under which frames are compared. They lie half as far apart.
const WINDOW_S: f64 = 0.02;
/// The frames that a fade lasts.
const FADE: usize = 2;

/// It has the source's loudness and offset. `None` if the source is too short, or silent.
pub fn montage(source: &Sound, length: usize, looped: bool, seed: u64) -> Result<Option<Sound>> {
    let tape = &Tape::new(source, looped)?;
    let wanted = &tape.levels;
    let octaves = Octaves::new(WINDOW_S * tape.rate(), false);
    let hop = octaves.hop();
    let (mut levels, sounding) = (tape.octave_levels(&octaves)?, sounding(source, wanted.peak)?);
    // Less the offset, digital silence would pass for a hum.
    for (frame, centre) in levels.iter_mut().zip((0..).step_by(hop)) {
        if !sounding.contains(&centre) {
            frame.fill(0.0);
        }
    }
    let course = Course { levels, frame_s: hop as f64 / tape.rate() };
    let Some(runs) = course.walk(length.div_ceil(hop), FADE + 2, looped, seed) else {
        return Ok(None);
    };
    let (mut joiner, mut reached) = (Joiner::new(tape)?, None);
    for run in runs {
        let (near, count) =
            ((run.start * hop) as f64, (run.len() * hop).min(length - joiner.len()));
        // In phase with what went before, so that a hum does not drop out.
        let aligned = reached.map(|end| tape.align(end, near, hop, FADE * hop)).transpose()?;
        let start = aligned.unwrap_or(near).round() as i64;
        joiner.push(tape.read(start..start + (count + FADE * hop) as i64)?, count)?;
        reached = Some((start + count as i64) as f64);
    }
    joiner.finish()?.at_levels(wanted).map(Some)
}

/// From the first sample that is not silent to the last.
fn sounding(source: &Sound, peak: f32) -> Result<Range<usize>> {
    let (mut first, mut end, mut start) = (source.len(), 0, 0);
    for chunk in source.chunks() {
        let chunk = chunk?;
        for channel in &chunk {
            let sounds = |sample: &f32| sample.abs() > SILENCE * peak;
            first = channel.iter().position(sounds).map_or(first, |at| first.min(start + at));
            end = channel.iter().rposition(sounds).map_or(end, |at| end.max(start + at + 1));
        }
        start += chunk[0].len();
    }
    Ok(first..end)
}
