//! Finding the note within a recording.

use super::offset::centred;
use crate::audio::{Channels, Mono, Reader, SignalReader, resample};
use crate::{Error, Result};
use std::f32::consts::FRAC_PI_2;

/// A note is looked for within this much of a recording.
const SEARCHED_S: usize = 120;
/// What follows this much of a note is left out.
const LONGEST_S: usize = 30;
/// A note starts at −40 dB of its peak, and ends at −60 dB.
const START_LEVEL: f32 = 1e-2;
const END_LEVEL: f32 = 1e-3;
/// The fade that leads to the start, so that the cut makes no click.
const LEAD_S: f32 = 0.01;

pub(in crate::similarity) const SILENT: &str = "there is only silence";

/// The part of a recording in which a note is looked for, at the recording's own rate.
pub(in crate::similarity) fn read_note(reader: Reader) -> Result<Mono> {
    let sample_rate = reader.sample_rate();
    let mut signal = SignalReader::new(reader, sample_rate, Channels::Mean)?;
    let samples =
        signal.read_at_least(SEARCHED_S * sample_rate as usize)?.pop().unwrap_or_default();
    Ok(Mono { samples, sample_rate, cancelled: signal.cancelled() })
}

/// The note without its offset and the silence around it, at the rate `to`. `None` if there is
/// only silence.
pub(in crate::similarity) fn trimmed(
    samples: &[f32],
    from: u32,
    to: u32,
) -> Result<Option<Vec<f32>>> {
    if samples.iter().any(|sample| !sample.is_finite()) {
        return Err(Error::Signal("the sound holds NaN or infinity".into()));
    }
    let samples = centred(samples, from);
    let peak = samples.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
    let Some(start) = samples.iter().position(|sample| sample.abs() > START_LEVEL * peak) else {
        return Ok(None);
    };
    let (before, note) = samples.split_at(start);
    let note = &note[..note.len().min(LONGEST_S * from as usize)];
    let end =
        note.iter().rposition(|sample| sample.abs() > END_LEVEL * peak).map_or(0, |at| at + 1);
    let lead = (LEAD_S * from as f32) as usize;
    let faded = (0..lead).map(|index| {
        let gain = (FRAC_PI_2 * index as f32 / lead as f32).sin().powi(2);
        (start + index).checked_sub(lead).map_or(0.0, |at| before[at] * gain)
    });
    let whole: Vec<f32> = faded.chain(note[..end].iter().copied()).collect();
    resample(&whole, from, to).map(Some)
}
