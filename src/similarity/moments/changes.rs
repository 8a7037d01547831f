//! How much begins, and how much ends, at each frame of a recording.
//!
//! A band counts by how far it stands above all of its recent past, and above its neighbours',
//! so that tremolo and vibrato begin nothing. What ends is the same with time reversed.

use super::starts::Energies;
use crate::Result;
use crate::audio::SignalReader;
use crate::audio::spectrogram::{BANDS, Powers, Scale, Spectrogram};
use std::array::from_fn;
use std::collections::VecDeque;

/// Frames overlap by half, so there are 86 a second.
const FRAME_S: f64 = 0.0232;
/// The frames that are averaged on each side of a change: 46 ms.
const AVERAGED: usize = 4;
/// The frames of the past that a band must stand above: 160 ms.
const MEMORY: usize = 14;
/// The averages on each side of a frame that bear on it.
const SIDE: usize = MEMORY + AVERAGED;
/// A band's past is at least this share of its neighbours'.
const LEAK: f32 = 0.25;
/// Added to each band, as a share of the highest power nearby: −70 dB.
const FLOOR: f32 = 1e-7;

#[derive(Clone, Copy, Debug)]
pub(super) struct Change {
    /// The frame's own, over all bands.
    pub power: f32,
    /// The mean over bands of the decibels gained.
    pub rise_db: f32,
    /// The same of those lost.
    pub fall_db: f32,
}

/// One change for each frame, the first being centred on the first sample, and the seconds between.
/// `energies` hears the recording on the way.
pub(super) fn measure(
    signal: &mut SignalReader,
    energies: &mut Energies,
) -> Result<(Vec<Change>, f64)> {
    let spectrogram = Spectrogram::new(signal.sample_rate(), FRAME_S, Scale::ERB);
    let hop = spectrogram.length() / 2;
    let (mut samples, mut history) = (vec![0.0; hop], History::new());
    while let Some(block) = signal.read_block()? {
        energies.push(&block[0]);
        samples.extend(&block[0]);
        let whole = samples.len() / hop - 1;
        let frames = spectrogram.frames(&samples, (1..=whole).map(|frame| frame * hop));
        frames.into_iter().for_each(|frame| history.push(frame));
        samples.drain(..whole * hop);
    }
    let last = spectrogram.frames(&samples, std::iter::once(hop));
    let silence = std::iter::repeat_n([0.0; BANDS], SIDE + AVERAGED - 1);
    last.into_iter().chain(silence).for_each(|frame| history.push(frame));
    let changes = history.changes.split_off(SIDE + AVERAGED - 1);
    Ok((changes, hop as f64 / f64::from(signal.sample_rate())))
}

struct History {
    /// The frames from the one in hand onwards.
    frames: VecDeque<Powers>,
    /// Each is the mean of a frame and the next few. The one in hand is in the middle.
    averages: VecDeque<Powers>,
    changes: Vec<Change>,
}

impl History {
    fn new() -> Self {
        let silence = |frames: usize| vec![[0.0; BANDS]; frames].into();
        Self { frames: silence(SIDE + AVERAGED), averages: silence(2 * SIDE + 1), changes: vec![] }
    }

    fn push(&mut self, frame: Powers) {
        self.frames.pop_front();
        self.frames.push_back(frame);
        let mean = |band: usize| {
            self.frames.range(SIDE..).map(|frame| frame[band]).sum::<f32>() / AVERAGED as f32
        };
        self.averages.pop_front();
        self.averages.push_back(from_fn(mean));
        let (past, future) = (self.highest(0), self.highest(SIDE + 1));
        let (before, after) = (&self.averages[SIDE - AVERAGED], &self.averages[SIDE]);
        let loudest = past.iter().sum::<f32>().max(future.iter().sum());
        let floor = FLOOR * loudest + f32::MIN_POSITIVE;
        self.changes.push(Change {
            power: self.frames[0].iter().sum(),
            rise_db: excess_db(after, &past, floor),
            fall_db: excess_db(before, &future, floor),
        });
    }

    /// Each band's highest average in a run of them.
    fn highest(&self, first: usize) -> Powers {
        let run = self.averages.range(first..first + MEMORY);
        run.fold([0.0; BANDS], |most, next| from_fn(|band| most[band].max(next[band])))
    }
}

fn excess_db(powers: &Powers, over: &Powers, floor: f32) -> f32 {
    let excess = |band: usize| {
        let neighbours = over[band.saturating_sub(1)].max(over[(band + 1).min(BANDS - 1)]);
        let ratio = (powers[band] + floor) / (over[band].max(LEAK * neighbours) + floor);
        if ratio > 1.0 { 10.0 * ratio.log10() } else { 0.0 }
    };
    (0..BANDS).map(excess).sum::<f32>() / BANDS as f32
}
