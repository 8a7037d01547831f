//! Reading a sound between its samples, at any speed.

use super::Tape;
use crate::Result;
use std::f64::consts::PI;

/// The zeros of the sinc on either side, and the table's entries between two of them.
const ZEROS: usize = 24;
const DENSITY: usize = 512;

/// A windowed sinc.
pub struct Head {
    table: Vec<f32>,
}

impl Head {
    pub fn new() -> Self {
        let entry = |index: usize| {
            let angle = PI * index as f64 / DENSITY as f64;
            let edge = (angle / ZEROS as f64).min(PI);
            let blackman = 0.42 + 0.5 * edge.cos() + 0.08 * (2.0 * edge).cos();
            (blackman * if index == 0 { 1.0 } else { angle.sin() / angle }) as f32
        };
        Self { table: (0..ZEROS * DENSITY + 2).map(entry).collect() }
    }

    /// Each channel at these positions, which rise. What would alias at `speed` is left out.
    pub fn read(&self, tape: &Tape, positions: &[f64], speed: f64) -> Result<Vec<Vec<f32>>> {
        let width = speed.max(1.0);
        let reach = ZEROS as f64 * width;
        let first = (positions[0] - reach).floor() as i64;
        let source = tape.read(first..(positions[positions.len() - 1] + reach) as i64 + 2)?;
        let sample = |channel: &[f32], position: f64| {
            let centre = position - first as f64;
            let taps = (centre - reach).ceil() as usize..=(centre + reach) as usize;
            let term = |tap: usize| {
                let place = ((tap as f64 - centre).abs() * (DENSITY as f64 / width)) as f32;
                let (below, above) = (self.table[place as usize], self.table[place as usize + 1]);
                channel[tap] * (below + (place - place as usize as f32) * (above - below))
            };
            taps.map(term).sum::<f32>() / width as f32
        };
        let channel =
            |channel: &Vec<f32>| positions.iter().map(|&at| sample(channel, at)).collect();
        Ok(source.iter().map(channel).collect())
    }
}
