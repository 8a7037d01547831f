//! Cutting a sound and joining it anew, as on tape. This gives a texture its course, and an effect
//! the sketch from which its descent begins.

mod attacks;
pub(super) mod equaliser;
mod pitch;
pub(super) mod reversal;
pub(super) mod texture;
mod timing;
mod varispeed;
mod vocoder;
pub(super) mod voice;
pub(super) mod walk;

use super::Sound;
use super::octaves::Octaves;
use super::sound::levels::Levels;
use super::target::normalising_gain;
use super::vector::{dot, scale};
use crate::Result;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

/// A sound without its offset, and with silence around it, or with itself if it is a loop.
pub(super) struct Tape<'a> {
    pub sound: &'a Sound,
    looped: bool,
    levels: Levels,
}

impl<'a> Tape<'a> {
    pub fn new(sound: &'a Sound, looped: bool) -> Result<Self> {
        Ok(Self { sound, looped, levels: sound.levels()? })
    }

    fn rate(&self) -> f64 {
        f64::from(self.sound.sample_rate())
    }

    /// A time as a whole number of samples, of which there is at least one.
    fn samples(&self, seconds: f64) -> usize {
        (seconds * self.rate()).round().max(1.0) as usize
    }

    fn read(&self, range: Range<i64>) -> Result<Vec<Vec<f32>>> {
        let inside = match self.looped {
            true => range.clone(),
            false => range.start.max(0)..range.end.min(self.sound.len() as i64),
        };
        let length = (range.end - range.start) as usize;
        let before = ((inside.start - range.start) as usize).min(length);
        let pad = |(channel, &mean): (Vec<f32>, &f64)| {
            let mut padded = vec![0.0; before];
            padded.extend(channel.iter().map(|sample| sample - mean as f32));
            padded.resize(length, 0.0);
            padded
        };
        Ok(self.sound.read(inside)?.into_iter().zip(&self.levels.means).map(pad).collect())
    }

    /// For each whole frame, the bands of all channels, with the sound near full scale.
    fn octave_levels(&self, octaves: &Octaves) -> Result<Vec<Vec<f32>>> {
        const BATCH: usize = 256;
        let (hop, bands, length) = (octaves.hop(), octaves.bands().len(), self.sound.len());
        let (gain, mut levels) = (normalising_gain(self.levels.peak), Vec::new());
        for start in (0..length).step_by(BATCH * hop) {
            let mut channels =
                self.read(start as i64 - hop as i64..(start + BATCH * hop) as i64)?;
            channels.iter_mut().for_each(|channel| scale(channel, gain));
            let measured: Vec<_> = channels.iter().map(|channel| octaves.levels(channel)).collect();
            let frame = |at: usize| -> Vec<f32> {
                measured.iter().flat_map(|all| &all[at * bands..][..bands]).copied().collect()
            };
            levels.extend((1..=BATCH.min((length - start) / hop)).map(frame));
        }
        Ok(levels)
    }

    /// The place within `radius` of `near` whose next `window` samples are most like those that
    /// follow `anchor`, to a fraction of a sample.
    fn align(&self, anchor: f64, near: f64, radius: usize, window: usize) -> Result<f64> {
        let (from, first) = (anchor.floor() as i64, near.round() as i64 - radius as i64 - 1);
        let model = self.read(from..from + window as i64)?;
        let region = self.read(first..first + (2 * radius + 2 + window) as i64)?;
        let likeness = |shift: usize| {
            let parts = || region.iter().map(|channel| &channel[shift..][..window]);
            let product: f64 = parts().zip(&model).map(|(part, model)| dot(part, model)).sum();
            let energy: f64 = parts().map(|part| dot(part, part)).sum();
            product / energy.sqrt().max(f64::MIN_POSITIVE)
        };
        let likeness: Vec<f64> = (0..2 * radius + 3).map(likeness).collect();
        let best = peaks(&likeness).max_by(|a, b| a.height.total_cmp(&b.height));
        Ok(best.map_or(near, |peak| first as f64 + peak.place + (anchor - from as f64)))
    }
}

/// A sound after an edit.
pub(super) enum Edited {
    /// Its levels over time and frequency are truer than the coefficients can say.
    Exact(Sound),
    /// Pieces were repeated or skipped, so its levels go up and down in steps.
    Uneven(Sound),
}

/// A maximum that lies between samples.
#[derive(Clone, Copy)]
struct Peak {
    place: f64,
    height: f64,
}

/// The positive local maxima of a correlation, each from the cosine through three of its values.
fn peaks(values: &[f64]) -> impl Iterator<Item = Peak> {
    values.windows(3).enumerate().filter_map(|(index, three)| {
        let [before, top, after] = [three[0], three[1], three[2]];
        (top > 0.0 && top > before && top >= after).then(|| {
            let turn = ((before + after) / (2.0 * top)).clamp(-0.9, 1.0 - 1e-12).acos();
            let shift =
                (((after - before) / (2.0 * top * turn.sin())).atan() / turn).clamp(-0.5, 0.5);
            Peak { place: (index + 1) as f64 + shift, height: top / (shift * turn).cos() }
        })
    })
}

/// Lays pieces end to end. Each runs on for a little, and fades out under the next.
struct Joiner<'a> {
    source: &'a Tape<'a>,
    sound: Sound,
    overhang: Vec<Vec<f32>>,
}

impl<'a> Joiner<'a> {
    fn new(source: &'a Tape<'a>) -> Result<Self> {
        let sound = Sound::new(source.sound.channels(), source.sound.sample_rate())?;
        Ok(Self { overhang: vec![Vec::new(); sound.channels()], sound, source })
    }

    fn len(&self) -> usize {
        self.sound.len()
    }

    /// Adds the first `length` samples of a piece. The rest is its overhang.
    fn push(&mut self, mut piece: Vec<Vec<f32>>, length: usize) -> Result<()> {
        let overhang = piece.iter_mut().map(|channel| channel.split_off(length)).collect();
        crossfade(&std::mem::replace(&mut self.overhang, overhang), &mut piece);
        self.sound.push(&piece)
    }

    /// In a loop, the last overhang fades out under the beginning. The offset comes back.
    fn finish(mut self) -> Result<Sound> {
        if self.source.looped {
            let mut head = self.sound.read(0..self.overhang[0].len().min(self.len()) as i64)?;
            crossfade(&self.overhang, &mut head);
            self.sound.write(0, &head.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        }
        self.sound.amplified(&vec![1.0; self.sound.channels()], &self.source.levels.means)
    }
}

/// Fades `old` into the beginning of `new`, at a level that holds however alike the two are.
fn crossfade(old: &[Vec<f32>], new: &mut [Vec<f32>]) {
    let length = old[0].len().min(new[0].len());
    let inner = |one: &[Vec<f32>], other: &[Vec<f32>]| -> f64 {
        one.iter().zip(other).map(|(one, other)| dot(&one[..length], &other[..length])).sum()
    };
    let norm = (inner(old, old) * inner(new, new)).sqrt().max(f64::MIN_POSITIVE);
    let correlation = (inner(old, new) / norm).clamp(0.0, 1.0);
    for at in 0..length {
        let rising = (FRAC_PI_2 * (at as f64 + 0.5) / length as f64).sin().powi(2);
        let level = (1.0 - 2.0 * (1.0 - correlation) * rising * (1.0 - rising)).sqrt();
        let (rising, falling) = ((rising / level) as f32, ((1.0 - rising) / level) as f32);
        for (old, new) in old.iter().zip(&mut *new) {
            new[at] = falling * old[at] + rising * new[at];
        }
    }
}
