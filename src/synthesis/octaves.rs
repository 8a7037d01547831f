//! A signal in short frames and octave bands, and the way back.

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::f32::consts::{FRAC_PI_2, PI};
use std::ops::Range;
use std::sync::Arc;

/// The bins of the lowest band.
const LOWEST: usize = 3;

/// Frame k is centred on sample k·hop and lasts two hops. The squares of the cells' amplitudes add
/// up to Σx².
pub(super) struct Octaves {
    taper: Vec<f32>,
    bands: Vec<Range<usize>>,
    /// Whether a signal's ends meet.
    circular: bool,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
}

impl Octaves {
    /// The frames' length is the power of two nearest to `samples`.
    pub fn new(samples: f64, circular: bool) -> Self {
        let size = 1_usize << samples.log2().round().max(4.0) as u32;
        // Vorbis's window: its squares add up to 1, and it leaks little.
        let taper =
            |at: usize| (FRAC_PI_2 * (PI * (at as f32 + 0.5) / size as f32).sin().powi(2)).sin();
        let doubling = std::iter::successors(Some(LOWEST), |edge| Some(2 * edge));
        let inner = doubling.take_while(|&edge| edge < size / 2);
        let edges: Vec<usize> = [0].into_iter().chain(inner).chain([size / 2 + 1]).collect();
        let mut planner = RealFftPlanner::new();
        Self {
            taper: (0..size).map(taper).collect(),
            bands: edges.windows(2).map(|pair| pair[0]..pair[1]).collect(),
            circular,
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
        }
    }

    pub fn hop(&self) -> usize {
        self.taper.len() / 2
    }

    /// Each band's bins.
    pub fn bands(&self) -> &[Range<usize>] {
        &self.bands
    }

    /// The amplitude of each cell, frame after frame.
    pub fn levels(&self, signal: &[f32]) -> Vec<f32> {
        let mut levels = Vec::new();
        self.filter(signal, &mut [], |_, level| {
            levels.push(level);
            0.0
        });
        levels
    }

    /// Adds each cell's part of the signal to `sum`, times what `gain` makes of the cell's index
    /// and amplitude.
    pub fn filter(&self, signal: &[f32], sum: &mut [f32], mut gain: impl FnMut(usize, f32) -> f32) {
        let (size, hop) = (self.taper.len(), self.hop());
        let (mut frame, mut bins) = (self.forward.make_input_vec(), self.forward.make_output_vec());
        let mut scratch = self.forward.make_scratch_vec();
        scratch.resize(scratch.len().max(self.inverse.get_scratch_len()), Complex32::default());
        for index in 0..signal.len().div_ceil(hop) + usize::from(!self.circular) {
            let first = (index * hop) as i64 - hop as i64;
            let runs = || frame_runs(first, size, signal.len(), self.circular);
            frame.fill(0.0);
            runs().for_each(|(at, run)| frame[at..][..run.len()].copy_from_slice(&signal[run]));
            frame.iter_mut().zip(&self.taper).for_each(|(sample, taper)| *sample *= taper);
            let fits = self.forward.process_with_scratch(&mut frame, &mut bins, &mut scratch);
            fits.expect("the plan made the buffers");
            let mut silent = true;
            for (band, range) in self.bands.iter().enumerate() {
                // The bins at either end have no mirror image.
                let ends = [0, hop].into_iter().filter(|bin| range.contains(bin));
                let power = 2.0 * bins[range.clone()].iter().map(Complex32::norm_sqr).sum::<f32>()
                    - ends.map(|bin| bins[bin].norm_sqr()).sum::<f32>();
                let gain = gain(index * self.bands.len() + band, (power / size as f32).sqrt());
                let factor = gain / size as f32;
                for bin in &mut bins[range.clone()] {
                    (bin.re, bin.im) = (bin.re * factor, bin.im * factor);
                }
                silent &= gain == 0.0;
            }
            if silent {
                continue;
            }
            (bins[0].im, bins[hop].im) = (0.0, 0.0);
            let fits = self.inverse.process_with_scratch(&mut bins, &mut frame, &mut scratch);
            fits.expect("the spectrum is that of a real frame");
            for (at, run) in runs() {
                let terms = frame[at..].iter().zip(&self.taper[at..]);
                sum[run]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(sum, (term, taper))| *sum += term * taper);
            }
        }
    }
}

/// The runs of a signal's samples that fall in a frame, each with its place in the frame.
pub(super) fn frame_runs(
    first: i64,
    size: usize,
    length: usize,
    circular: bool,
) -> impl Iterator<Item = (usize, Range<usize>)> {
    let (length, end) = (length as i64, first + size as i64);
    let turns = if circular { first.div_euclid(length)..=end.div_euclid(length) } else { 0..=0 };
    turns.filter_map(move |turn| {
        let origin = turn * length;
        let (from, to) = (first.max(origin), end.min(origin + length));
        (from < to)
            .then(|| ((from - first) as usize, (from - origin) as usize..(to - origin) as usize))
    })
}
