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
    for run in &runs {
        let (near, count) =
            ((run.start * hop) as f64, (run.len() * hop).min(length - joiner.len()));
        // In phase with what went before, so that a hum does not drop out.
        let aligned = reached.map(|end| tape.align(end, near, hop, FADE * hop)).transpose()?;
        let start = aligned.unwrap_or(near).round() as i64;
        joiner.push(tape.read(start..start + (count + FADE * hop) as i64)?, count)?;
        reached = Some((start + count as i64) as f64);
    }
    let sound = joiner.finish()?.at_levels(wanted)?;
    Ok(Some(if looped { sound.rotated(course.calmest(&runs[0]) * hop)? } else { sound }))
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

#[test]
fn a_loop_joins_inside_a_run_and_between_clicks() {
    use crate::synthesis::vector::dot;
    use rand::{RngExt, SeedableRng};
    let mut random = rand_pcg::Pcg64::seed_from_u64(0);
    let level = |at: usize| if at % 1000 < 40 { 0.9 } else { 0.02 };
    let samples: Vec<f32> =
        (0..24_000).map(|at| level(at) * random.random_range(-1.0..1.0_f32)).collect();
    let mut source = Sound::new(1, 8_000).unwrap();
    source.push(&[&samples]).unwrap();
    for seed in 0..8 {
        let made = montage(&source, 20_000, true, seed).unwrap().unwrap();
        let joint = &made.read(-100..100).unwrap()[0];
        let likeness = |part| dot(joint, part) / (dot(joint, joint) * dot(part, part)).sqrt();
        assert!(samples.windows(200).any(|part| likeness(part) > 0.99), "a splice, seed {seed}");
        assert!(joint.iter().all(|sample| sample.abs() < 0.1), "a click, seed {seed}");
        assert_eq!(made.len(), 20_000);
    }
}
