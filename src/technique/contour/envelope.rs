//! How the level moves, and how deeply it is modulated at each rate.

use super::signal::{Bands, RATE, squash};
use crate::kernels::dot;
use std::f32::consts::TAU;

pub const BROAD_BANDS: usize = 4;
pub const CUES: usize = 3 + 2 * BROAD_BANDS + 2 * RATES_HZ.len();

/// Half a frame, so that a flutter-tongue has several moments in each cycle.
const HOP: usize = super::HOP / 2;
const ROWS: usize = 16;
/// Thirds of an octave, from 200 Hz to 6.4 kHz, in a window of 23 ms.
const BANDS: Bands =
    Bands { window: 512, size: 512, lowest_hz: 200.0, per_octave: 3.0, count: ROWS };
const RATES_HZ: [f32; 8] = [5.5, 8.5, 12.5, 17.0, 22.0, 28.0, 35.0, 46.0];
/// The moments to either side, 0.75 s, among which the loudest sets the scale of levels.
const LOUDEST_REACH: usize = 128;
/// Below any sound that is analysed.
const SILENCE: f32 = 1e-7;

type Row = [f32; ROWS];

pub struct Envelopes {
    /// Moments × bands.
    amplitudes: Vec<Row>,
    /// Of all bands together.
    totals: Vec<f32>,
    /// √amplitude.
    compressed: Vec<Row>,
    wavelets: [Vec<Tap>; RATES_HZ.len()],
}

/// A Morlet wavelet's two parts at one moment, and its window.
type Tap = [f32; 3];

impl Envelopes {
    pub fn of(signal: &[f32], frames: usize) -> Self {
        let amplitudes: Vec<Row> = BANDS.amplitudes(signal, HOP, 2 * frames).as_chunks().0.into();
        Self {
            totals: amplitudes.iter().map(|row| dot(row, row).sqrt()).collect(),
            compressed: amplitudes.iter().map(|row| row.map(f32::sqrt)).collect(),
            wavelets: RATES_HZ.map(morlet),
            amplitudes,
        }
    }

    /// The amplitudes of a moment in a few broad bands.
    pub fn broad(&self, moment: isize) -> [f32; BROAD_BANDS] {
        let row = self.amplitudes.get(moment as usize).unwrap_or(&[0.0; ROWS]);
        let groups = row.as_chunks::<{ ROWS / BROAD_BANDS }>().0;
        std::array::from_fn(|band| dot(&groups[band], &groups[band]).sqrt())
    }

    /// Falls from 1 to 0 around 40 dB under the loudest sound nearby.
    pub fn presence(&self, frame: usize) -> f32 {
        squash((self.totals[2 * frame] / self.loudest(frame)).powi(2), 1e-4)
    }

    fn loudest(&self, frame: usize) -> f32 {
        let end = self.totals.len().min(2 * frame + LOUDEST_REACH);
        let near = &self.totals[(2 * frame).saturating_sub(LOUDEST_REACH)..end];
        near.iter().copied().fold(SILENCE, f32::max)
    }

    /// The level and its last two steps; each broad band's share and step; the modulations.
    pub fn describe(&self, frame: usize, cues: &mut Vec<f32>) {
        let (now, floor) = (2 * frame as isize, 0.005 * self.loudest(frame));
        let total = |moment: isize| self.totals.get(moment as usize).unwrap_or(&0.0) + floor;
        let step = |from: f32, to: f32| squash((to / from).ln(), 0.15);
        cues.push((total(now) / floor).ln());
        cues.extend([now - 1, now].map(|moment| step(total(moment - 1), total(moment))));
        for (before, after) in self.broad(now - 2).into_iter().zip(self.broad(now)) {
            cues.extend([((after + floor) / total(now)).ln(), step(before + floor, after + floor)]);
        }
        for wavelet in &self.wavelets {
            cues.extend(self.modulation(now, wavelet, floor).map(|depth| (depth + 0.003).ln()));
        }
    }

    /// Second-order scattering over the first, with xᵦ the compressed bands: ‖xᵦ ∗ ψ‖ / ‖xᵦ ∗ φ‖
    /// over β, and then the same for the part that all bands have in phase.
    fn modulation(&self, centre: isize, wavelet: &[Tap], floor: f32) -> [f32; 2] {
        let (mut real, mut imaginary, mut mean) = ([0.0; ROWS], [0.0; ROWS], [0.0; ROWS]);
        for (moment, tap) in (centre - wavelet.len() as isize / 2..).zip(wavelet) {
            let Some(row) = self.compressed.get(moment as usize) else { continue };
            for band in 0..ROWS {
                real[band] += tap[0] * row[band];
                imaginary[band] += tap[1] * row[band];
                mean[band] += tap[2] * row[band];
            }
        }
        let (real, imaginary, mean) = (&real, &imaginary, &mean);
        let power = dot(mean, mean) + floor;
        let each = ((dot(real, real) + dot(imaginary, imaginary)) / power).sqrt();
        [each, dot(real, mean).hypot(dot(imaginary, mean)) / power]
    }
}

/// The fast wavelets span more cycles, to tell a steady flutter from mere roughness.
fn morlet(rate_hz: f32) -> Vec<Tap> {
    let (cycle, deviation_s) = (RATE / HOP as f32 / rate_hz, 0.25 / rate_hz.sqrt());
    let deviation = deviation_s * RATE / HOP as f32;
    let moments = || (-(3.0 * deviation) as i32..=(3.0 * deviation) as i32).map(|at| at as f32);
    let bell = |at: f32| (-0.5 * (at / deviation).powi(2)).exp();
    let area: f32 = moments().map(bell).sum();
    let offset = moments().map(|at| bell(at) * (TAU * at / cycle).cos()).sum::<f32>() / area;
    let tap = |at: f32| {
        let (sine, cosine) = (TAU * at / cycle).sin_cos();
        [cosine - offset, sine, 1.0].map(|part| part * bell(at) / area)
    };
    moments().map(tap).collect()
}
