//! Keeps a metamer's attacks, and the quiet between them.
//!
//! The coefficients say how much a band flutters within a window and not when, so a click can come
//! out as a crackle. This term of the loss listens under a window a sixty-fourth as long, in octave
//! bands. It is zero while each of those cells stays within a corridor around the source's level.

use crate::Result;
use crate::synthesis::octaves::Octaves;
use crate::synthesis::target::Target;
use crate::synthesis::target::blocks::Block;
use crate::synthesis::vector::scale;
use std::ops::Range;

const WINDOW_SHARE: f64 = 1.0 / 64.0;
const SHORTEST_WINDOW_S: f64 = 0.005;
/// How far a cell may lie from the source's, unless the metamer is to stray.
const SLACK_DB: f64 = 1.5;
/// The factor by which those decibels have grown when it strays all the way.
const WIDENING: f64 = 20.0;
/// A band of so many bins looks one frame back for its ceiling and one ahead for its floor, and
/// narrower ones further. Their level follows the waveform, which must stay free.
const HOLD_BINS: usize = 12;
/// How much a cell at its band's usual level counts, beside the same error in the coefficients.
/// It is small because the beating of partials may differ, and to force it slows the descent.
const STRENGTH: f32 = 0.01;
/// The same for a cell that leads up to an attack.
const ATTACK_STRENGTH: f32 = 0.2;
/// An attack rises by this factor, within so many frames, over all of so many before.
const ATTACK: (f32, usize, usize) = (2.5, 12, 16);
/// Quieter cells count for more, down to this share of that level.
const FLOOR: f32 = 0.03;

struct Cell {
    floor: f32,
    ceiling: f32,
    weight: f32,
}

impl Cell {
    fn allowed(&self, level: f32) -> f32 {
        level.max(self.floor).min(self.ceiling)
    }
}

pub(in crate::synthesis) struct Corridor {
    octaves: Octaves,
    /// For each channel, frame after frame.
    cells: Vec<Vec<Cell>>,
}

impl Corridor {
    /// `None` unless the target is a sound as it stands, from which the metamer may not stray all
    /// the way. `weight` gives that of a channel's coefficients at a frequency.
    pub fn new(
        target: &Target,
        block: &Block,
        stray: f64,
        weight: impl Fn(usize, f64) -> f32,
    ) -> Result<Option<Self>> {
        let Some(source) = target.recording().filter(|_| stray < 1.0) else {
            return Ok(None);
        };
        let (settings, rate) = (target.plan.settings(), f64::from(target.plan.sample_rate()));
        let window_s = (WINDOW_SHARE * settings.window_s).max(SHORTEST_WINDOW_S);
        let octaves = Octaves::new(window_s * rate, target.is_looped());
        let hertz = |bin: usize| bin as f64 * rate / (2 * octaves.hop()) as f64;
        let slack = 10_f64.powf(SLACK_DB * WIDENING.powf(stray) / 20.0) as f32;
        let (bands, mut cells) = (octaves.bands(), Vec::new());
        for (index, mut channel) in source.read(block.window.clone())?.into_iter().enumerate() {
            scale(&mut channel, target.gain);
            channel.iter_mut().for_each(|x| *x -= (target.offsets[index] * target.gain) as f32);
            let levels = octaves.levels(&channel);
            let frames = levels.len() / bands.len();
            let row = |band: usize| levels.iter().skip(band).step_by(bands.len()).copied();
            let usual = |band| (row(band).map(|x| x * x).sum::<f32>() / frames as f32).sqrt();
            let usual: Vec<f32> = (0..bands.len()).map(usual).collect();
            let cell = |at: usize| {
                let (frame, band) = (at / bands.len(), at % bands.len());
                let (low, high) = (hertz(bands[band].start), hertz(bands[band].end - 1));
                // A band that the transform leaves out, even in part, is not to be matched.
                if settings.min_frequency_hz > low.max(20.0)
                    || settings.max_frequency_hz.is_some_and(|top| top < high)
                {
                    return Cell { floor: 0.0, ceiling: f32::MAX, weight: 0.0 };
                }
                let hold = HOLD_BINS / bands[band].len();
                let level = |frame: usize| levels[frame * bands.len() + band];
                let ceiling = (frame.saturating_sub(hold)..=frame).map(level).fold(0.0, f32::max);
                let floor =
                    (frame..frames.min(frame + hold + 1)).map(level).fold(f32::MAX, f32::min);
                let quietness = usual[band] / (ceiling + FLOOR * usual[band] + f32::MIN_POSITIVE);
                let (rise, ahead, behind) = ATTACK;
                let loudest = |frames: Range<usize>| frames.map(level).fold(0.0, f32::max);
                // The last two frames may hold the attack's beginning.
                let before = loudest(frame.saturating_sub(behind + 2)..frame.saturating_sub(2));
                let is_attack = loudest(frame..frames.min(frame + ahead)) > rise * before;
                let strength = if is_attack { ATTACK_STRENGTH } else { STRENGTH };
                let weight = strength * weight(index, (low + high) / 2.0) * quietness.sqrt();
                Cell { floor: floor / slack, ceiling: ceiling * slack, weight }
            };
            cells.push((0..levels.len()).map(cell).collect());
        }
        Ok(Some(Self { octaves, cells }))
    }

    /// The term's value for a signal without its offsets, whose gradient is added to `gradient`.
    pub fn evaluate(&self, signal: &[f32], gradient: &mut [f32]) -> f64 {
        let (length, mut loss) = (signal.len() / self.cells.len(), 0.0);
        let channels = signal.chunks(length).zip(gradient.chunks_mut(length));
        for ((channel, gradient), cells) in channels.zip(&self.cells) {
            self.octaves.filter(channel, gradient, |at, level| {
                let excess = level - cells[at].allowed(level);
                loss += f64::from(cells[at].weight) * f64::from(excess).powi(2);
                if level > 1e-15 { 2.0 * cells[at].weight * excess / level } else { 0.0 }
            });
        }
        loss
    }

    /// Turns the cells of a signal up or down, to where they are nearly inside.
    pub fn confine(&self, signal: &mut [f32]) {
        let length = signal.len() / self.cells.len();
        for (channel, cells) in signal.chunks_mut(length).zip(&self.cells) {
            // Frames overlap, so each round undoes a little of the last.
            for _ in 0..3 {
                let before = channel.to_vec();
                self.octaves.filter(&before, channel, |at, level| match level > 1e-15 {
                    true => (cells[at].allowed(level) / level).min(4.0) - 1.0,
                    false => 0.0,
                });
            }
        }
    }
}
