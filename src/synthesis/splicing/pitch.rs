//! The pitch and the level of a single voice over time, by autocorrelation.

use super::{Peak, Tape, peaks};
use crate::Result;
use crate::synthesis::vector::{Between, dot, hann};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::sync::Arc;

pub const HOP_S: f64 = 0.005;
/// The window in which a period is sought. It holds three of the longest.
const SEARCH_S: f64 = 0.08;
/// The shortest window in which that period is then measured, and the lag to measure it over.
const MEASURE_S: f64 = 0.025;
const LAG_S: f64 = 0.0025;
/// A peak this near the highest is taken if it is the last frame's period, or else the shortest.
const NEARLY: f64 = 0.96;
/// The correlation over a period that makes a frame voiced, and that makes it a single voice.
const VOICED: f32 = 0.8;
const CLEAR: f32 = 0.9;
/// Levels are followed down to here, from the peak.
const RANGE_DB: f32 = 60.0;

/// A moment of the sound.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    /// In samples. It means nothing unless the frame is voiced.
    pub period: f32,
    pub cents: f32,
    periodicity: f32,
    pub level_db: f32,
}

impl Frame {
    pub fn is_voiced(&self) -> bool {
        self.periodicity > VOICED
    }
}

/// Frame k lies at sample k·`hop`.
pub struct Track {
    pub hop: usize,
    pub frames: Vec<Frame>,
}

impl Track {
    /// Follows the loudest channel.
    pub fn of(tape: &Tape) -> Result<Self> {
        let loudness = &tape.levels.loudness;
        let channel = (0..loudness.len()).max_by(|&a, &b| loudness[a].total_cmp(&loudness[b]));
        let (channel, hop) = (channel.unwrap_or(0), tape.samples(HOP_S));
        let tracker = Tracker::new(tape);
        let reach = tracker.taper.len() as i64;
        let mut frames: Vec<Frame> = Vec::new();
        for centre in (0..tape.sound.len() as i64).step_by(hop) {
            let mut samples = tape.read(centre - reach..centre + reach)?.swap_remove(channel);
            let mean = samples.iter().sum::<f32>() / samples.len() as f32;
            let unit = loudness[channel].max(f64::MIN_POSITIVE);
            samples.iter_mut().for_each(|x| *x = (f64::from(*x - mean) / unit) as f32);
            let earlier = frames.last().filter(|frame| frame.is_voiced());
            frames.push(tracker.frame(&samples, earlier.map(|frame| frame.period.into())));
        }
        let floor = frames.iter().fold(f32::MIN, |peak, f| f.level_db.max(peak)) - RANGE_DB;
        for frame in frames.iter_mut().filter(|frame| frame.level_db < floor) {
            (frame.level_db, frame.periodicity) = (floor, 0.0);
        }
        Ok(Self { hop, frames })
    }

    /// Whether most of what is loud has one clear pitch, with a period of at most so many samples.
    pub fn is_one_voice(&self, longest: f64) -> bool {
        let peak = self.frames.iter().fold(f32::MIN, |peak, frame| frame.level_db.max(peak));
        let loud = || self.frames.iter().filter(|frame| frame.level_db > peak - 20.0);
        let clear = loud()
            .filter(|frame| frame.periodicity > CLEAR && f64::from(frame.period) <= longest)
            .count();
        clear as f64 * HOP_S > SEARCH_S && clear as f64 > 0.6 * loud().count() as f64
    }

    /// Where a sample lies among the frames.
    pub fn locate(&self, position: f64) -> Between {
        Between::on_steps(self.frames.len(), position / self.hop as f64)
    }

    /// Each frame's pitch without its vibrato: the mean of the frames nearby that belong to the
    /// same note, so that the steps of a melody stay steps.
    pub fn notes(&self) -> Vec<f32> {
        const MEDIAN_FRAMES: usize = 36;
        const DEVIATION_FRAMES: f32 = 32.0;
        const SAME_NOTE_CENTS: f32 = 60.0;
        let voiced_around = |at: usize, reach: usize| {
            let near = at.saturating_sub(reach)..(at + reach + 1).min(self.frames.len());
            near.filter(|&other| self.frames[other].is_voiced())
        };
        let median = |at: usize| {
            let mut near: Vec<f32> =
                voiced_around(at, MEDIAN_FRAMES).map(|other| self.frames[other].cents).collect();
            near.sort_by(f32::total_cmp);
            near.get(near.len() / 2).copied().unwrap_or(0.0)
        };
        let medians: Vec<f32> = (0..self.frames.len()).map(median).collect();
        let mean = |at: usize| {
            let (mut sum, mut total) = (0.0, f32::MIN_POSITIVE);
            for other in voiced_around(at, 3 * DEVIATION_FRAMES as usize) {
                let offset = self.frames[other].cents - medians[at];
                if (medians[other] - medians[at]).abs() < SAME_NOTE_CENTS && offset.abs() < 200.0 {
                    let weight =
                        (-0.5 * (at.abs_diff(other) as f32 / DEVIATION_FRAMES).powi(2)).exp();
                    (sum, total) = (sum + weight * offset, total + weight);
                }
            }
            medians[at] + sum / total
        };
        (0..self.frames.len()).map(mean).collect()
    }
}

struct Tracker {
    rate: f64,
    taper: Vec<f32>,
    /// The taper's own autocorrelation.
    bias: Vec<f64>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
}

impl Tracker {
    fn new(tape: &Tape) -> Self {
        let taper = hann(tape.samples(SEARCH_S).max(16));
        let (size, mut planner) =
            ((taper.len() * 4 / 3).next_power_of_two(), RealFftPlanner::new());
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let mut tracker = Self { rate: tape.rate(), taper, bias: Vec::new(), forward, inverse };
        tracker.bias = tracker.autocorrelation(&vec![1.0; tracker.taper.len()]);
        tracker
    }

    /// `samples` reach a taper's length to either side of the frame.
    fn frame(&self, samples: &[f32], earlier: Option<f64>) -> Frame {
        let guess = self.search(&samples[self.taper.len() / 2..], earlier);
        let window = (MEASURE_S * self.rate).max(2.5 * guess.unwrap_or(0.0)) as usize + 2;
        let taper = hann(window);
        let tapered = |start: usize| -> Vec<f32> {
            samples[start..].iter().zip(&taper).map(|(sample, taper)| sample * taper).collect()
        };
        let middle = tapered((samples.len() - window) / 2);
        let level_db = 10.0 * (dot(&middle, &middle) / window as f64 + 1e-20).log10() as f32;
        let measure = |guess: f64| {
            // A lag of several periods measures a short one more finely.
            let periods = (LAG_S * self.rate / guess).round().max(1.0);
            let lag = (periods * guess).round() as usize;
            let radius = (0.04 * lag as f64).min(0.4 * guess) as usize + 2;
            let (first, start) = (lag.saturating_sub(radius), (samples.len() - window - lag) / 2);
            let early = tapered(start);
            let energy = dot(&early, &early);
            let correlation = |lag: usize| {
                let late = tapered(start + lag);
                dot(&early, &late) / (energy * dot(&late, &late)).sqrt().max(f64::MIN_POSITIVE)
            };
            let correlations: Vec<f64> = (first..=lag + radius).map(correlation).collect();
            let peak = peaks(&correlations).max_by(|a, b| a.height.total_cmp(&b.height))?;
            let period = ((first as f64 + peak.place) / periods) as f32;
            let (cents, periodicity) = (-1200.0 * period.log2(), peak.height as f32);
            Some(Frame { period, cents, periodicity, level_db })
        };
        guess.and_then(measure).unwrap_or(Frame { level_db, ..Frame::default() })
    }

    /// The period, roughly.
    fn search(&self, samples: &[f32], earlier: Option<f64>) -> Option<f64> {
        let mut correlation = self.autocorrelation(samples);
        correlation.iter_mut().zip(&self.bias).for_each(|(value, bias)| *value /= bias);
        let shortest = correlation.iter().position(|&value| value < 0.0)? as f64;
        let mut found: Vec<Peak> =
            peaks(&correlation).filter(|peak| peak.place > shortest).collect();
        let highest = found.iter().fold(0.0, |highest, peak| peak.height.max(highest));
        found.retain(|peak| peak.height >= NEARLY * highest.min(1.0));
        let goes_on =
            |peak: &&Peak| earlier.is_some_and(|last| (peak.place / last - 1.0).abs() < 0.04);
        found.iter().find(goes_on).or(found.first()).map(|peak| peak.place)
    }

    /// Under the taper and up to a third of its length, as a share of the value at lag 0.
    fn autocorrelation(&self, samples: &[f32]) -> Vec<f64> {
        let (mut frame, mut bins) = (self.forward.make_input_vec(), self.forward.make_output_vec());
        let tapered = samples.iter().zip(&self.taper).map(|(sample, taper)| sample * taper);
        frame.iter_mut().zip(tapered).for_each(|(slot, sample)| *slot = sample);
        self.forward.process(&mut frame, &mut bins).expect("the plan made both buffers");
        bins.iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
        self.inverse.process(&mut bins, &mut frame).expect("a power spectrum is real");
        let energy = f64::from(frame[0]).max(f64::MIN_POSITIVE);
        frame[..self.taper.len() / 3].iter().map(|&value| f64::from(value) / energy).collect()
    }
}
