//! A note's course in time, from a spectrogram of 40 bands with 172 frames a second.
//!
//! With A[frame, band] the amplitude over that of the note's loudest 46 ms, the values are:
//!
//! | Count | Content | Knee |
//! |---|---|---|
//! | 1 | ln of that loudest amplitude: the level | |
//! | 7 × 40 | the mean of A between the [`SECONDS`] from the start, with silence after the end | 0.001 |
//! | 4 × 40 | the mean of A between the [`SHARES`] of the note's length | 0.001 |
//! | 16 | the mean of √ΣA² in windows that lengthen from 12 ms: the envelope | 0.1 |
//! | 6 × 8 | the depth of modulation at the [`RATES_HZ`], in groups of five bands | 0.01 |
//! | 6 | the same over all bands | 0.01 |
//!
//! All but the level are stored as ln(1 + value/knee). Libraries and the built-in metric depend on
//! every number here.

use crate::audio::spectrogram::{BANDS, Powers, Scale, Spectrogram};
use realfft::RealFftPlanner;
use std::array::from_fn;
use std::ops::Range;

const FRAME_S: f64 = 0.0232;
/// The frames whose mean power gives the level.
const LEVEL_FRAMES: usize = 8;
const SECONDS: [f32; 8] = [0.0, 0.03, 0.07, 0.15, 0.3, 0.6, 1.2, 2.4];
const SHARES: [f32; 5] = [0.0, 0.1, 0.3, 0.6, 1.0];
const ENVELOPE: usize = 16;
const RATES_HZ: [f32; 6] = [2.0, 4.0, 8.0, 16.0, 32.0, 64.0];
const GROUP: usize = 5;
const GROUPS: usize = BANDS / GROUP;

const SPECTRA: Range<usize> = 1..1 + (SECONDS.len() + SHARES.len() - 2) * BANDS;
const DEPTHS: Range<usize> =
    SPECTRA.end + ENVELOPE..SPECTRA.end + ENVELOPE + RATES_HZ.len() * GROUPS;
/// The number of values.
pub const WIDTH: usize = DEPTHS.end + RATES_HZ.len();

/// The amplitude of the note's loudest 46 ms.
pub fn level(course: &[f32]) -> f32 {
    course[0].exp().max(f32::MIN_POSITIVE)
}

/// The highest frequency that bears on a value, unless all do.
pub fn highest_hz(value: usize) -> Option<f64> {
    let band = match value {
        _ if SPECTRA.contains(&value) => (value - SPECTRA.start) % BANDS,
        _ if DEPTHS.contains(&value) => (value - DEPTHS.start) % GROUPS * GROUP + GROUP - 1,
        _ => return None,
    };
    Some(Scale::ERB.edge_hz(band + 2))
}

/// Traces the courses of notes at one sample rate.
pub(super) struct Tracer {
    spectrogram: Spectrogram,
    hop: usize,
    frames_per_s: f32,
}

impl Tracer {
    pub fn new(sample_rate: u32) -> Self {
        let spectrogram = Spectrogram::new(sample_rate, FRAME_S, Scale::ERB);
        let hop = spectrogram.length().div_ceil(4);
        Self { spectrogram, hop, frames_per_s: sample_rate as f32 / hop as f32 }
    }

    /// `note` starts at its onset.
    pub fn course(&self, note: &[f32]) -> Vec<f32> {
        // At full scale, squares neither overflow nor vanish.
        let peak = note.iter().fold(f32::MIN_POSITIVE, |peak, sample| peak.max(sample.abs()));
        let note = Vec::from_iter(note.iter().map(|sample| sample / peak));
        let powers = self.spectrogram.frames(&note, (0..=note.len()).step_by(self.hop));
        let totals = Vec::from_iter(powers.iter().map(|frame| frame.iter().sum::<f32>()));
        let sums = totals.windows(LEVEL_FRAMES.min(totals.len())).map(|run| run.iter().sum());
        let loudest = sums.fold(1e-20, f32::max) / LEVEL_FRAMES as f32;
        let amplitude = |power: f32| (power / loudest).sqrt();
        let amplitudes = Vec::from_iter(powers.iter().map(|frame| frame.map(amplitude)));
        let envelope = Vec::from_iter(totals.iter().map(|&total| [amplitude(total)]));

        let mut course = vec![peak.ln() + 0.5 * loudest.ln()];
        let mut add = |values: &[f32], knee: f32| {
            course.extend(values.iter().map(|value| (value / knee).ln_1p()));
        };
        add(&means(&amplitudes, &SECONDS, self.frames_per_s), 1e-3);
        add(&means(&amplitudes, &SHARES, amplitudes.len() as f32), 1e-3);
        let edge_s =
            |edge: usize| if edge > 0 { 0.012 * 1.4_f32.powi(edge as i32 - 1) } else { 0.0 };
        add(&means(&envelope, &from_fn::<_, { ENVELOPE + 1 }, _>(edge_s), self.frames_per_s), 0.1);
        add(&self.depths(&amplitudes), 0.01);
        course
    }

    /// √(the energy of A within an octave of each rate ÷ all its energy): by rate and group of
    /// bands, and then by rate.
    fn depths(&self, amplitudes: &[Powers]) -> Vec<f32> {
        let size = (amplitudes.len() + amplitudes.len().max(256)).next_power_of_two();
        let fft = RealFftPlanner::<f32>::new().plan_fft_forward(size);
        let (mut band_over_time, mut spectrum) = (fft.make_input_vec(), fft.make_output_vec());
        // [bin, group], and [group]
        let (mut spectra, mut energies) = (vec![[0.0; GROUPS]; spectrum.len()], [0.0; GROUPS]);
        for band in 0..BANDS {
            band_over_time.fill(0.0);
            band_over_time.iter_mut().zip(amplitudes).for_each(|(slot, frame)| *slot = frame[band]);
            energies[band / GROUP] += band_over_time.iter().map(|it| it * it).sum::<f32>();
            fft.process(&mut band_over_time, &mut spectrum).expect("the FFT made the buffers");
            for (sums, bin) in spectra.iter_mut().zip(&spectrum) {
                sums[band / GROUP] += 2.0 * bin.norm_sqr() / size as f32;
            }
        }
        let at_rates = RATES_HZ.map(|rate_hz| {
            let centre = rate_hz / self.frames_per_s * size as f32;
            let bins = spectra.iter().enumerate().take((2.0 * centre) as usize + 1).skip(1);
            bins.fold([0.0_f32; GROUPS], |sums, (bin, powers)| {
                let weight = (1.0 - (bin as f32 / centre).log2().abs()).max(0.0);
                from_fn(|group| sums[group] + weight * powers[group])
            })
        });
        let whole = energies.iter().sum::<f32>().max(1e-20);
        // A group that is 40 dB under the whole is too faint for its modulation to be heard.
        let by_group = at_rates.iter().flat_map(|powers| powers.iter().zip(energies));
        let by_group = by_group.map(|(power, energy)| power / (energy + 1e-4 * whole));
        let overall = at_rates.iter().map(|powers| powers.iter().sum::<f32>() / whole);
        by_group.chain(overall).map(f32::sqrt).collect()
    }
}

/// The mean frame between each edge and the next. Frame k lasts from k to k + 1, and an edge lies
/// at `unit` times its value.
fn means<const N: usize>(frames: &[[f32; N]], edges: &[f32], unit: f32) -> Vec<f32> {
    let mean = |edges: &[f32]| {
        let (start, end) = (edges[0] * unit, edges[1] * unit);
        let inside = frames.iter().enumerate().take(end.ceil() as usize).skip(start as usize);
        inside.fold([0.0; N], |sums, (at, frame)| {
            let share = (end.min(at as f32 + 1.0) - start.max(at as f32)) / (end - start);
            from_fn(|band| sums[band] + share * frame[band])
        })
    };
    edges.windows(2).flat_map(mean).collect()
}
