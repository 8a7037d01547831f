//! Raising or lowering a band of frequencies, with no delay.

use super::{Joiner, Tape};
use crate::Result;
use crate::synthesis::Sound;
use realfft::RealFftPlanner;
use std::f64::consts::PI;
use std::ops::RangeInclusive;

/// The width of each edge of the band, in octaves. It is centred on the frequency given.
const EDGE_OCT: f64 = 0.25;
/// The time to either side of a piece that the filter hears.
const REACH_S: f64 = 0.25;

/// Multiplies the band by `gain`.
pub fn equalise(tape: &Tape, band_hz: &RangeInclusive<f64>, gain: f64) -> Result<Sound> {
    let reach = tape.samples(REACH_S).next_power_of_two();
    let (size, mut planner) = (8 * reach, RealFftPlanner::<f32>::new());
    let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    let past = |ratio: f64| (1.0 + (PI * (ratio.log2() / EDGE_OCT).clamp(-0.5, 0.5)).sin()) / 2.0;
    let response = |bin: usize| {
        let hertz = (bin as f64).max(0.5) * tape.rate() / size as f64;
        let inside = past(hertz / band_hz.start()) * past(band_hz.end() / hertz);
        (gain.powf(inside) / size as f64) as f32
    };
    let response: Vec<f32> = (0..=size / 2).map(response).collect();
    let (mut joiner, mut bins) = (Joiner::new(tape)?, forward.make_output_vec());
    while joiner.len() < tape.sound.len() {
        let first = joiner.len() as i64 - reach as i64;
        let count = (size - 2 * reach).min(tape.sound.len() - joiner.len());
        let mut piece = tape.read(first..first + size as i64)?;
        for channel in &mut piece {
            forward.process(channel, &mut bins).expect("both buffers fit the plan");
            bins.iter_mut().zip(&response).for_each(|(bin, gain)| *bin *= gain);
            inverse.process(&mut bins, channel).expect("the spectrum is that of a real piece");
            *channel = channel[reach..][..count].to_vec();
        }
        joiner.push(piece, count)?;
    }
    joiner.finish()
}
