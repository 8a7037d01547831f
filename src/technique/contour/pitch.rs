//! The pitch, as the cheapest path through the peaks of each frame's autocorrelation.

use super::HOP;
use super::signal::{RATE, excerpt, smoothed, squash};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex32};
use std::sync::Arc;

pub const CUES: usize = 11;

/// 23 ms: short enough to see the steps of a trill.
const WINDOW: usize = 512;
const SIZE: usize = 2048;
/// In half samples: from 4 kHz down to 37 Hz.
const LAGS: std::ops::Range<usize> = 11..1200;
const CANDIDATES: usize = 8;
/// What a semitone costs against clarity: lower in a frame, and of a leap between frames.
const DEPTH_COST: f32 = 0.003;
const LEAP_COST: f32 = 0.025;
/// The frames to either side whose median is the pitch of the note.
const NOTE_REACH: usize = 16;

#[derive(Clone, Copy)]
pub struct Peak {
    pub pitch: f32,
    pub clarity: f32,
}

impl Peak {
    fn cost(&self) -> f32 {
        -self.clarity - DEPTH_COST * self.pitch
    }
}

/// One peak for each frame.
pub struct Track(pub Vec<Peak>);

impl Track {
    pub fn of(signal: &[f32], frames: usize) -> Self {
        let (signal, mut correlator) = (smoothed(signal, 2500.0), Correlator::new());
        let candidates: Vec<Vec<Peak>> =
            (0..frames).map(|frame| peaks(&correlator.around(&signal, frame * HOP))).collect();
        let (mut costs, mut origins) = (vec![0.0], Vec::new());
        for (frame, peaks) in candidates.iter().enumerate() {
            let before = &candidates[frame.saturating_sub(1)];
            let reach = |peak: &Peak| {
                let leaps = before.iter().map(|from| LEAP_COST * (peak.pitch - from.pitch).abs());
                let (origin, cost) = least(leaps.zip(&costs).map(|(leap, cost)| leap + cost));
                (origin, cost + peak.cost())
            };
            let (from, totals): (Vec<usize>, Vec<f32>) = peaks.iter().map(reach).unzip();
            let (_, floor) = least(totals.iter().copied());
            costs = totals.iter().map(|total| total - floor).collect();
            origins.push(from);
        }
        let (mut at, mut path) = (least(costs.into_iter()).0, Vec::new());
        for (peaks, from) in candidates.iter().zip(origins).rev() {
            path.push(peaks[at]);
            at = from[at];
        }
        path.reverse();
        Self(path)
    }

    /// Clarity and register, the step since the last frame and the distance from the note's
    /// pitch. Distances come at three magnifications, from a shallow vibrato's to a leap's.
    pub fn describe(&self, frame: usize, presence: f32, cues: &mut Vec<f32>) {
        let (now, before) = (self.0[frame], self.0[frame.saturating_sub(1)]);
        let trust = |peak: Peak| presence * ((peak.clarity - 0.3) / 0.4).clamp(0.0, 1.0);
        let near = &self.0[frame.saturating_sub(NOTE_REACH)..];
        let near = near.iter().take(NOTE_REACH.min(frame) + NOTE_REACH + 1);
        let mut offsets: Vec<f32> = near
            .filter(|peak| peak.clarity > 0.5)
            .map(|peak| within_octave(now.pitch - peak.pitch))
            .collect();
        offsets.sort_by(f32::total_cmp);
        let offset = offsets.get(offsets.len() / 2).copied().unwrap_or(0.0);
        let (leap, both) = (now.pitch - before.pitch, trust(now).min(trust(before)));
        cues.extend([presence * now.clarity, presence * (1.002 - now.clarity).ln()]);
        cues.extend([trust(now) * (now.pitch - 60.0) / 24.0, both * squash(leap, 6.0)]);
        cues.push(both * squash(within_octave(leap).abs(), 0.5));
        cues.extend([0.04, 0.3, 2.0].map(|half| both * squash(within_octave(leap), half)));
        cues.extend([0.12, 0.7, 3.0].map(|half| trust(now) * squash(offset, half)));
    }
}

/// An interval less its whole octaves, which are mostly the tracker's own mistakes.
pub fn within_octave(semitones: f32) -> f32 {
    if semitones.abs() < 10.5 { semitones } else { semitones - 12.0 * (semitones / 12.0).round() }
}

fn least(costs: impl Iterator<Item = f32>) -> (usize, f32) {
    costs.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

/// The likeliest pitches in a frame: at least one.
fn peaks(correlation: &[f32]) -> Vec<Peak> {
    // A period counts only once the sound has become unlike itself.
    let first = correlation.iter().position(|&value| value < 0.2).unwrap_or(LAGS.end);
    let peak = |lag: usize| {
        let [before, at, after] = [lag - 1, lag, lag + 1].map(|lag| correlation[lag]);
        (at > 0.1 && at > before && at >= after).then(|| {
            let shift = 0.5 * (before - after) / ((before - at) + (after - at));
            let pitch = 69.0 + 12.0 * (2.0 * RATE / (lag as f32 + shift) / 440.0).log2();
            Peak { pitch, clarity: (at - 0.25 * (before - after) * shift).min(1.0) }
        })
    };
    let mut peaks: Vec<Peak> = (first.max(LAGS.start)..LAGS.end).filter_map(peak).collect();
    peaks.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
    peaks.truncate(CANDIDATES);
    if peaks.is_empty() {
        peaks.push(Peak { pitch: 60.0, clarity: 0.0 });
    }
    peaks
}

struct Correlator {
    forward: Arc<dyn RealToComplex<f32>>,
    /// Twice as long, which interpolates between lags.
    inverse: Arc<dyn ComplexToReal<f32>>,
    spectra: [Vec<Complex32>; 2],
    scratch: Vec<Complex32>,
}

impl Correlator {
    fn new() -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) =
            (planner.plan_fft_forward(SIZE), planner.plan_fft_inverse(2 * SIZE));
        let spectra = [inverse.make_input_vec(), forward.make_output_vec()];
        let scratch =
            vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self { forward, inverse, spectra, scratch }
    }

    /// r(τ) = ⟨x₀, x₊τ + x₋τ⟩ / √(2‖x₀‖² (‖x₊τ‖² + ‖x₋τ‖²)), by half samples, where xτ is the
    /// window τ away from `centre`. Looking both ways keeps the estimate centred.
    fn around(&mut self, signal: &[f32], centre: usize) -> Vec<f32> {
        const START: usize = (SIZE - WINDOW) / 2;
        const SIZED: &str = "the buffers have the plans' sizes";
        let (mut wide, mut narrow, mut products) = ([0.0; SIZE], [0.0; SIZE], [0.0; 2 * SIZE]);
        excerpt(signal, centre, &mut wide);
        narrow[START..][..WINDOW].copy_from_slice(&wide[START..][..WINDOW]);
        let mut running = [0.0; SIZE + 1];
        (0..SIZE).for_each(|at| running[at + 1] = running[at] + f64::from(wide[at]).powi(2));
        let energy = |start: usize| (running[start + WINDOW] - running[start]) as f32;

        let [cross, own] = &mut self.spectra;
        let (low, high) = cross.split_at_mut(own.len());
        self.forward.process_with_scratch(&mut wide, low, &mut self.scratch).expect(SIZED);
        self.forward.process_with_scratch(&mut narrow, own, &mut self.scratch).expect(SIZED);
        // The real part of the cross-spectrum is the mean of the two directions.
        low.iter_mut().zip(own).for_each(|(a, b)| *a = (*a * b.conj()).re.into());
        high.fill(Complex32::ZERO);
        self.inverse.process_with_scratch(cross, &mut products, &mut self.scratch).expect(SIZED);

        let level = SIZE as f32 * energy(START).sqrt();
        let norm = |lag| level * ((energy(START + lag) + energy(START - lag)) / 2.0).sqrt() + 1e-12;
        let norms: Vec<f32> = (0..=LAGS.end / 2).map(norm).collect();
        let between = |lag: usize| (norms[lag / 2] + norms[lag.div_ceil(2)]) / 2.0;
        (0..=LAGS.end).map(|lag| products[lag] / between(lag)).collect()
    }
}
