//! How the partials move along log-frequency. This needs no pitch, so it still holds where a
//! room lets two notes sound at once.

use super::HOP;
use super::signal::{Bands, squash};
use crate::kernels::dot;

pub const CUES: usize = 4 + LAGS.len() + 2 * (INTERVALS.len() - 1) + 1;

/// Thirds of a semitone, from 100 Hz to 6.4 kHz, in a window of 46 ms.
const BANDS: Bands =
    Bands { window: 1024, size: 2048, lowest_hz: 100.0, per_octave: 36.0, count: ROWS };
const ROWS: usize = 216;
/// The row at 1.3 kHz, below and above which glides are measured apart.
const MIDDLE: usize = 132;
/// The rows to either side that make up the spectral envelope.
const ENVELOPE_REACH: usize = 9;
/// The distances in frames at which spectra are compared.
const LAGS: [usize; 9] = [1, 2, 4, 6, 8, 11, 14, 18, 26];
/// The edges, in rows, of the classes of interval: under a semitone, one, two, thirds, and more.
const INTERVALS: [usize; 8] = [1, 2, 3, 5, 8, 14, 23, 38];

type Row = [f32; ROWS];

pub struct Spectra {
    /// √amplitude, of unit length.
    levels: Vec<Row>,
    /// The same less its envelope, again of unit length.
    peaks: Vec<Row>,
}

impl Spectra {
    pub fn of(signal: &[f32], frames: usize) -> Self {
        let amplitudes = BANDS.amplitudes(signal, HOP, frames);
        let compress = |row: &Row| {
            // What lies 50 dB under the strongest partial is the recording's, not the player's.
            let floor = 0.003 * row.iter().copied().fold(0.0, f32::max);
            let mut row = *row;
            for amplitude in &mut row {
                *amplitude = (*amplitude + floor).sqrt() - floor.sqrt();
            }
            unit(row)
        };
        let levels: Vec<Row> = amplitudes.as_chunks().0.iter().map(compress).collect();
        Self { peaks: levels.iter().map(above_envelope).collect(), levels }
    }

    pub fn describe(&self, frame: usize, presence: f32, cues: &mut Vec<f32>) {
        let first = cues.len();
        let apart = |lag: usize| {
            [frame.saturating_sub(lag.div_ceil(2)), (frame + lag / 2).min(self.peaks.len() - 1)]
        };
        let [before, now] = apart(1).map(|at| &self.peaks[at]);
        for rows in [0..MIDDLE, MIDDLE..ROWS] {
            let semitones = glide(&before[rows.clone()], &now[rows]) / 3.0;
            cues.extend([0.03, 0.25].map(|half| squash(semitones, half)));
        }
        let likeness = |[from, to]: [usize; 2]| dot(&self.peaks[from], &self.peaks[to]);
        cues.extend(LAGS.map(|lag| (1.005 - likeness(apart(lag))).ln()));
        let [earlier, later] = apart(4).map(|at| &self.levels[at]);
        exchange(earlier, later, cues);
        // Near 1 for noise, whose spectrum is flat.
        cues.push(self.levels[frame].iter().sum::<f32>() / (ROWS as f32).sqrt());
        cues[first..].iter_mut().for_each(|cue| *cue *= presence);
    }
}

fn unit(mut row: Row) -> Row {
    let scale = dot(&row, &row).sqrt().max(1e-6).recip();
    for value in &mut row {
        *value *= scale;
    }
    row
}

fn above_envelope(levels: &Row) -> Row {
    let mut running = [0.0; ROWS + 1];
    (0..ROWS).for_each(|row| running[row + 1] = running[row] + levels[row]);
    unit(std::array::from_fn(|row| {
        let (low, high) = (row.saturating_sub(ENVELOPE_REACH), ROWS.min(row + ENVELOPE_REACH + 1));
        levels[row] - (running[high] - running[low]) / (high - low) as f32
    }))
}

/// The small upward shift, in rows, that best explains a change: −Σ ∂ₜx ∂ᵣx / Σ (∂ᵣx)².
fn glide(before: &[f32], now: &[f32]) -> f32 {
    let (mut along, mut steepness) = (0.0, 0.002);
    for (before, now) in before.windows(3).zip(now.windows(3)) {
        let slope = (before[2] + now[2] - before[0] - now[0]) / 4.0;
        along += (before[1] - now[1]) * slope;
        steepness += slope * slope;
    }
    along / steepness
}

/// For each class of interval, up and down: how well what grew matches what faded, so far away.
fn exchange(earlier: &Row, later: &Row, cues: &mut Vec<f32>) {
    let (mut grown, mut faded) = ([0.0; ROWS], [0.0; ROWS]);
    for row in 0..ROWS {
        grown[row] = (later[row] - earlier[row]).max(0.0);
        faded[row] = (earlier[row] - later[row]).max(0.0);
    }
    let scale = (dot(&grown, &grown) * dot(&faded, &faded)).sqrt() + 0.005;
    for edges in INTERVALS.windows(2) {
        for (low, high) in [(&faded, &grown), (&grown, &faded)] {
            let matches = (edges[0]..edges[1]).map(|rows| dot(low, &high[rows..]));
            cues.push(matches.fold(0.0, f32::max) / scale);
        }
    }
}
