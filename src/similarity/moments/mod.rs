//! The moments of a long recording: its notes, and the stretches of texture between them.
//!
//! `structure` cuts where the texture of seconds changes, whatever the level. A search needs the
//! start of each note to a few milliseconds, so these cuts come from short frames.

mod changes;
mod cuts;
mod starts;

pub(super) use starts::late_starts;

use crate::Result;
use crate::audio::{Channels, Reader, SignalReader, Span};
use std::fmt;

/// A recording up to this long, with no sure cut, is one note and needs no times.
const ONE_NOTE_S: f64 = 5.0;

/// A part of a recording, in whole milliseconds so that its name is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Moment {
    pub start_ms: u64,
    pub end_ms: u64,
}

impl Moment {
    /// `None` unless it ends after it starts.
    pub fn span(self) -> Option<Span> {
        Span::new(self.start_ms as f64 / 1e3, Some(self.end_ms as f64 / 1e3)).ok()
    }

    /// Whether over half of the shorter of the two lies within the other.
    pub fn overlaps(self, other: Self) -> bool {
        let shared =
            self.end_ms.min(other.end_ms).saturating_sub(self.start_ms.max(other.start_ms));
        shared > (self.end_ms - self.start_ms).min(other.end_ms - other.start_ms) / 2
    }
}

/// What follows the recording's name, as in `@0:01:02.500..0:01:04.000`.
impl fmt::Display for Moment {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        [("@", self.start_ms), ("..", self.end_ms)].into_iter().try_for_each(|(mark, ms)| {
            let (hours, minutes, seconds) = (ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
            write!(out, "{mark}{hours}:{minutes:02}:{seconds:02}.{:03}", ms % 1000)
        })
    }
}

/// The moments in order of their starts, or `None` for a short recording of one note.
pub(super) fn find(reader: Reader) -> Result<Option<Vec<Moment>>> {
    let mut signal = mono(reader)?;
    let mut energies = starts::Energies::new(signal.sample_rate());
    let (changes, hop_s) = changes::measure(&mut signal, &mut energies)?;
    let duration_s = signal.frames_read() as f64 / f64::from(signal.sample_rate());
    let pieces = cuts::pieces(&changes);
    if pieces.len() == 1 && duration_s <= ONE_NOTE_S {
        return Ok(None);
    }
    let ms = |frame: usize| (1e3 * (frame as f64 * hop_s).min(duration_s)).round() as u64;
    let moments = pieces.into_iter().flatten();
    let moments =
        moments.map(|frames| Moment { start_ms: ms(frames.start), end_ms: ms(frames.end) });
    let moments = moments.filter(|moment| moment.start_ms < moment.end_ms);
    let mut moments = Vec::from_iter(moments.flat_map(|moment| energies.readings(moment)));
    moments.sort_unstable();
    moments.dedup();
    Ok(Some(moments))
}

/// Gives the sound of one moment after another, in one pass over a recording.
pub(super) struct Excerpts {
    signal: SignalReader,
    /// The last samples that were read.
    held: Vec<f32>,
}

impl Excerpts {
    pub fn new(reader: Reader) -> Result<Self> {
        Ok(Self { signal: mono(reader)?, held: Vec::new() })
    }

    pub fn sample_rate(&self) -> u32 {
        self.signal.sample_rate()
    }

    /// No moment may start before an earlier one did.
    pub fn take(&mut self, moment: Moment) -> Result<&[f32]> {
        let rate = f64::from(self.sample_rate());
        let sample = |ms: u64| (ms as f64 / 1e3 * rate).round() as usize;
        let (start, end) = (sample(moment.start_ms), sample(moment.end_ms));
        loop {
            let wanted = self.signal.frames_read().saturating_sub(start);
            self.held.drain(..self.held.len().saturating_sub(wanted));
            if self.signal.frames_read() >= end {
                break;
            }
            let Some(block) = self.signal.read_block()? else { break };
            self.held.extend(&block[0]);
        }
        Ok(&self.held[..self.held.len().min(end - start)])
    }
}

fn mono(reader: Reader) -> Result<SignalReader> {
    let sample_rate = reader.sample_rate();
    SignalReader::new(reader, sample_rate, Channels::Mean)
}
