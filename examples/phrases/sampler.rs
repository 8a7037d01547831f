//! A real instrument: its recorded notes, read faster or slower to follow a pitch curve.

use super::{RATE, Random, Voice, hertz, root_mean_square, score::Tone};
use rand::RngExt;
use std::f64::consts::PI;

/// A slurred tone starts this far into its note, past the attack.
const ATTACK_S: f64 = 0.35;
/// Samples to either side of the point that is interpolated.
const TAPS: usize = 8;

struct Note {
    samples: Vec<f32>,
    midi_pitch: f64,
}

pub struct Sampler {
    notes: Vec<Note>,
}

impl Sampler {
    /// Keeps the notes that last a second and have a clear pitch. `None` if there is none.
    pub fn new(recordings: impl IntoIterator<Item = Vec<f32>>) -> Option<Self> {
        let mut notes: Vec<Note> = recordings.into_iter().filter_map(Note::new).collect();
        notes.sort_by(|a, b| a.midi_pitch.total_cmp(&b.midi_pitch));
        (!notes.is_empty()).then_some(Self { notes })
    }
}

impl Voice for Sampler {
    fn range(&self) -> (f64, f64) {
        // The extremes are left out, in case their pitch was misjudged by an octave.
        let margin = self.notes.len() / 12;
        let lowest = self.notes[margin].midi_pitch;
        (lowest, self.notes[self.notes.len() - 1 - margin].midi_pitch.max(lowest + 12.0))
    }

    fn play(&self, tone: &Tone, samples: usize, random: &mut Random) -> Vec<f32> {
        let wanted = tone.pitch(tone.seconds / 2.0) + random.random_range(-1.0..1.0);
        let distance = |note: &Note| (note.midi_pitch - wanted).abs();
        let nearest = self.notes.iter().map(distance).fold(f64::INFINITY, f64::min);
        let near: Vec<_> =
            self.notes.iter().filter(|note| distance(note) < nearest + 0.5).collect();
        let note = near[random.random_range(0..near.len())];
        let mut position = if tone.slurred { ATTACK_S * RATE } else { 0.0 };
        let next = |index: usize| {
            let speed = hertz(tone.pitch(index as f64 / RATE)) / hertz(note.midi_pitch);
            position += speed;
            note.at(position, speed)
        };
        (0..samples).map(next).collect()
    }
}

impl Note {
    fn new(recording: Vec<f32>) -> Option<Self> {
        let levels: Vec<f32> = recording.chunks(128).map(root_mean_square).collect();
        let peak = levels.iter().copied().fold(0.0, f32::max);
        let first = levels.iter().position(|&level| level > 0.1 * peak)?;
        let last = levels.iter().rposition(|&level| level > 0.3 * peak)?;
        let sounding = &recording[first * 128..last * 128];
        let steady = sounding.get((ATTACK_S * RATE) as usize..RATE as usize)?;
        let midi_pitch = 69.0 + 12.0 * (RATE / period(steady)? / 440.0).log2();
        let gain = root_mean_square(steady).recip();
        Some(Self { samples: sounding.iter().map(|sample| sample * gain).collect(), midi_pitch })
    }

    /// The sound between two samples, band-limited for reading at `speed`. Past its end the note
    /// runs back and forth over its steady part.
    fn at(&self, position: f64, speed: f64) -> f32 {
        let (turn, end) = (ATTACK_S * RATE, (self.samples.len() - TAPS - 1) as f64);
        let span = end - turn;
        let folded = turn + ((position - end).rem_euclid(2.0 * span) - span).abs();
        let position = if position > end { folded } else { position };
        let cutoff = speed.recip().min(1.0);
        let tap = |index: usize| {
            let angle = (PI * (index as f64 - position)) as f32;
            let sinc =
                if angle == 0.0 { cutoff as f32 } else { (angle * cutoff as f32).sin() / angle };
            self.samples[index] * sinc * (0.5 + 0.5 * (angle / TAPS as f32).cos())
        };
        ((position as usize + 1).saturating_sub(TAPS)..=position as usize + TAPS).map(tap).sum()
    }
}

/// The period in samples, by the YIN method of de Cheveigné and Kawahara (2002).
fn period(sound: &[f32]) -> Option<f64> {
    let mismatch = |lag: usize| -> f32 {
        sound[..4096].iter().zip(&sound[lag..]).map(|(a, b)| (a - b) * (a - b)).sum()
    };
    let raw: Vec<f32> = (0..800).map(mismatch).collect();
    let mut total = 0.0;
    let lag = (1..raw.len() - 1).find(|&lag| {
        total += raw[lag];
        raw[lag] * (lag as f32) < 0.1 * total && raw[lag] <= raw[lag + 1]
    })?;
    let [before, at, after] = [lag - 1, lag, lag + 1].map(|lag| f64::from(raw[lag]));
    Some(lag as f64 + (before - after) / (2.0 * (before - 2.0 * at + after)))
}
