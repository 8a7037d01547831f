//! A phrase made in code, with something for every kind of path.

use std::f64::consts::{PI, TAU};

pub const SAMPLE_RATE: u32 = 22_050;

/// A note: its seconds, its pitch in semitones above 440 Hz over time, and its level over time.
type Note = (f64, fn(f64) -> f64, fn(f64) -> f64);

const NOTES: [Note; 4] = [
    // A vibrato at 6 Hz, a rising glide, a tremolo at 12 Hz and a pluck.
    (1.4, |time| 0.7 * (TAU * 6.0 * time).sin(), |_| 1.0),
    (0.7, |time| -7.0 + 20.0 * time, |_| 1.0),
    (1.2, |_| 7.0, |time| 0.55 + 0.45 * (TAU * 12.0 * time).sin()),
    (0.7, |_| -12.0, |time| 1.6 * (-6.0 * time).exp()),
];

pub fn phrase() -> Vec<f32> {
    let rate = f64::from(SAMPLE_RATE);
    let mut samples = Vec::new();
    for (seconds, pitch, level) in NOTES {
        let mut phase = 0.0;
        samples.extend((0..(seconds * rate).round() as usize).map(|index| {
            let time = index as f64 / rate;
            phase += TAU * 440.0 * (pitch(time) / 12.0).exp2() / rate;
            let tone: f64 = (1..=10).map(f64::from).map(|n| (n * phase).sin() / n.powf(1.3)).sum();
            let fade = (time / 0.02).min((seconds - time) / 0.08).min(1.0);
            (0.2 * level(time) * tone * (0.5 - 0.5 * (PI * fade).cos())) as f32
        }));
    }
    samples
}
