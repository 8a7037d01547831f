//! Mixing to mono without losing a sound whose channels are in opposite polarity.
//!
//! The mix is the plain mean for as long as that keeps the sound. A stretch that it would cancel is
//! held back, and if it goes on cancelling, channels are inverted until they agree.

use super::{CANCELLATION_WARNING, Mixdown, append, codec::Block, mix::offset};

/// A stretch is judged when it is this long, or when the recording ends.
const HELD_S: f64 = 2.0;
/// Its mean must be 10 dB under that of unrelated channels: for a pair, a correlation of −0.9.
/// Spaced microphones seldom stay there for long.
const OPPOSED: f64 = 0.1;
/// With less than this share of the power so far, a stretch does not decide the polarity.
const LOUD: f64 = 0.1;
/// Inverting is told of if it touches this share of the energy, and so not for hum in a pause.
const NOTABLE: f64 = 0.02;
const FADE_S: f64 = 0.01;

pub(crate) struct PolarityMix {
    sample_rate: f64,
    /// Of the plain mean of everything.
    whole: Mixdown,
    frames: usize,
    held: Block,
    held_levels: Mixdown,
    /// ±1 for each channel, or nothing for the plain mean.
    signs: Vec<f32>,
    inverted_energy: f64,
}

impl PolarityMix {
    pub fn new(sample_rate: u32) -> Self {
        let (whole, held_levels, held, signs) = Default::default();
        let sample_rate = sample_rate.into();
        Self { sample_rate, whole, frames: 0, held, held_levels, signs, inverted_energy: 0.0 }
    }

    /// The next samples of the mix, which may lag behind the blocks.
    pub fn push(&mut self, mut block: Block) -> Vec<f32> {
        if block.len() == 1 {
            return block.remove(0);
        }
        let (mean, levels) = Mixdown::of_block(&block);
        self.whole.add(&levels);
        self.frames += mean.len();
        if !self.signs.is_empty() {
            if levels.cancelled() || !self.is_loud(&levels, mean.len()) {
                self.inverted_energy += levels.unrelated_energy;
                return signed_mean(&block, &self.signs);
            }
            let before = signed_mean(&block, &std::mem::take(&mut self.signs));
            return self.fade(&before, mean);
        }
        if self.held.is_empty() && !is_opposed(&levels) {
            return mean;
        }
        append(&mut self.held, block);
        self.held_levels.add(&levels);
        let is_short = (self.held[0].len() as f64) < HELD_S * self.sample_rate;
        if is_short && is_opposed(&self.held_levels) { Vec::new() } else { self.release() }
    }

    /// Judges and gives what is held back.
    pub fn release(&mut self) -> Vec<f32> {
        let (held, levels) =
            (std::mem::take(&mut self.held), std::mem::take(&mut self.held_levels));
        let mean = Mixdown::default().mix(&held);
        let span = self.frames.min((HELD_S * self.sample_rate) as usize);
        if !is_opposed(&levels) || !self.is_loud(&levels, span) {
            return mean;
        }
        self.signs = agreeing_signs(&held);
        self.inverted_energy += levels.unrelated_energy;
        let mix = signed_mean(&held, &self.signs);
        // After silence there is nothing to fade from, and an attack to keep.
        let is_first = levels.unrelated_energy > 0.99 * self.whole.unrelated_energy;
        if is_first { mix } else { self.fade(&mean, mix) }
    }

    /// Whether the plain mean would have lost much of the sound so far.
    pub fn cancelled(&self) -> bool {
        self.whole.cancelled() || self.has_inverted()
    }

    pub fn warning(&self) -> Option<String> {
        let remedy = if self.has_inverted() { "; their polarity is matched first" } else { "" };
        self.cancelled().then(|| format!("{CANCELLATION_WARNING}{remedy}"))
    }

    fn has_inverted(&self) -> bool {
        self.inverted_energy > NOTABLE * self.whole.unrelated_energy
    }

    fn is_loud(&self, levels: &Mixdown, frames: usize) -> bool {
        let usual = self.whole.unrelated_energy * frames as f64 / self.frames as f64;
        levels.unrelated_energy > LOUD * usual
    }

    /// `after`, beginning as `before` does, so that the change makes no click.
    fn fade(&self, before: &[f32], mut after: Vec<f32>) -> Vec<f32> {
        let length = after.len().min((FADE_S * self.sample_rate) as usize);
        for (index, (new, old)) in after.iter_mut().zip(before).take(length).enumerate() {
            *new = old + (*new - old) * index as f32 / length as f32;
        }
        after
    }
}

fn is_opposed(levels: &Mixdown) -> bool {
    levels.mixed_energy < OPPOSED * levels.unrelated_energy
}

/// Each channel gets the sign with which it adds to the sum of those before it.
fn agreeing_signs(channels: &[Vec<f32>]) -> Vec<f32> {
    let mut sum = vec![0.0_f32; channels[0].len()];
    let sign = |channel: &Vec<f32>| {
        let rest = offset(channel);
        let terms = sum.iter().zip(channel).map(|(&a, &b)| f64::from(a) * (f64::from(b) - rest));
        let product: f64 = terms.sum();
        let sign = if product < 0.0 { -1.0 } else { 1.0 };
        sum.iter_mut().zip(channel).for_each(|(sum, sample)| *sum += sign * sample);
        sign
    };
    channels.iter().map(sign).collect()
}

fn signed_mean(channels: &[Vec<f32>], signs: &[f32]) -> Vec<f32> {
    let mut mean = vec![0.0; channels[0].len()];
    for (channel, sign) in channels.iter().zip(signs) {
        let weight = sign / channels.len() as f32;
        mean.iter_mut().zip(channel).for_each(|(sum, sample)| *sum += weight * sample);
    }
    mean
}
