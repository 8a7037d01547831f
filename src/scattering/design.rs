//! A transform as data: filters, sample rates and wiring, for signals of any length.
//! Lengths are in samples of the signal, and frequencies in cycles per sample.

use super::{Filterbank, Kymatio, KymatioRow, Padding, ScatteringPath};
use crate::kernels::fft::{self, Complex32};
use crate::kernels::fft_length;
use crate::kernels::ops::{MixRow, Sparse};
use crate::wavelets::{Curve, Morlet};
use rustfft::FftDirection;
use std::{ops::Range, sync::Arc};

/// A filter along time.
#[derive(Clone, Debug)]
pub enum Response {
    Curve(Curve),
    /// Scaled so that its impulse response has an L1 norm of 1.
    Morlet(Morlet),
    /// The sum of all samples.
    Sum,
}

impl Response {
    /// The first bin that matters in an FFT of `length` samples, and the values from there.
    pub fn sample(&self, length: usize) -> (i64, Vec<f32>) {
        fn over((low, high): (f64, f64), length: f64, at: impl Fn(f64) -> f64) -> (i64, Vec<f32>) {
            let bins = (low * length).floor() as i64..=(high * length).ceil() as i64;
            (*bins.start(), bins.map(|bin| at(bin as f64 / length) as f32).collect())
        }
        match self {
            Self::Curve(curve) => over(curve.support(), length as f64, |at| curve.at(at)),
            Self::Morlet(morlet) => {
                let norm = morlet.l1_norm(length);
                over(morlet.support(), length as f64, |at| morlet.response(at) / norm)
            }
            Self::Sum => (0, vec![length as f32]),
        }
    }

    /// The highest frequency that matters, whatever its sign.
    pub fn top(&self) -> f64 {
        let (low, high) = match self {
            Self::Curve(curve) => curve.support(),
            Self::Morlet(morlet) => morlet.support(),
            Self::Sum => (0.0, 0.0),
        };
        high.max(-low)
    }

    /// Past this many samples the impulse response is negligible: under 10⁻⁶ of its peak, or for
    /// a curve, which is itself cut at 5·10⁻⁵, under 2·10⁻⁵.
    pub fn reach(&self) -> usize {
        const POINTS: usize = 2048;
        match self {
            Self::Morlet(morlet) => (5.3 * morlet.duration()).ceil() as usize,
            Self::Sum => usize::MAX / 4,
            Self::Curve(curve) => {
                let (step, nodes) = curve.nodes();
                let mut impulse = vec![Complex32::default(); POINTS];
                impulse.iter_mut().zip(nodes).for_each(|(bin, &node)| bin.re = node as f32);
                fft::complex(POINTS, FftDirection::Inverse).process(&mut impulse);
                // A real response has an impulse response whose modulus is even.
                let powers = || impulse[..POINTS / 2].iter().map(Complex32::norm_sqr);
                let floor = 4e-10 * powers().fold(0.0, f32::max);
                let last = powers().rposition(|power| power > floor).unwrap_or(0);
                ((last + 1) as f64 / (POINTS as f64 * step)).ceil() as usize
            }
        }
    }
}

/// How densely a filter's output is sampled.
#[derive(Clone, Copy, Debug)]
pub enum Sampling {
    /// Every so many samples: a power of two.
    Every(usize),
    /// At least this many samples for each of the signal's.
    Density(f64),
    Once,
}

impl Sampling {
    pub fn samples(self, length: usize) -> usize {
        match self {
            Self::Every(step) => length / step,
            Self::Density(density) => fft_length((density * length as f64).ceil() as usize),
            Self::Once => 1,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Channel {
    pub response: Response,
    pub sampling: Sampling,
    /// The Morlet that it is named for.
    pub shape: Morlet,
}

/// How samples become frames, after the modulus.
#[derive(Clone, Copy, Debug)]
pub enum Average {
    /// A Gaussian of unit area, cut at `reach`.
    Gaussian { deviation: f64, reach: f64 },
    /// The samples are frames already.
    Pick,
    /// One frame sums them all.
    Sum,
}

/// One filter along time, the bands of the scalogram that go through it, and what follows.
#[derive(Clone, Debug)]
pub struct Modulation {
    pub channel: Channel,
    pub bands: Range<usize>,
    pub rows: Arc<[MixRow]>,
    pub average: Average,
}

/// A run of output paths, made from the averaged rows.
#[derive(Clone, Debug)]
pub struct Branch {
    /// A further filtering along frequency, if not empty, for each of the first modulations.
    pub refilter: Vec<Arc<[MixRow]>>,
    pub matrix: Arc<Sparse>,
}

/// Where frames lie, and what surrounds the signal.
#[derive(Clone, Debug)]
pub enum Border {
    /// `window` is how far a frame's own window reaches.
    Native {
        padding: Padding,
        window: usize,
    },
    Kymatio(Kymatio),
}

#[derive(Clone, Debug)]
pub struct Design {
    /// The first order's wavelets.
    pub bands: Vec<Channel>,
    /// The low-pass, then each rate.
    pub modulations: Vec<Modulation>,
    /// The taps of every filter along frequency.
    pub taps: Arc<[[f32; 2]]>,
    /// The filter for order 0, if that is reported.
    pub waveform: Option<Channel>,
    pub branches: Vec<Branch>,
    pub paths: Arc<[ScatteringPath]>,
    pub hop: usize,
    /// How far to either side of a frame the signal bears on it.
    pub reach: usize,
    /// The same for the scalogram, if that is to be left out farther away.
    pub scalogram_reach: Option<usize>,
    pub border: Border,
    /// For Kymatio's convention, the filters behind each path.
    pub kymatio_rows: Vec<KymatioRow>,
    pub filterbanks: fn(&super::Settings, u32) -> Vec<Filterbank>,
}

impl Design {
    /// About how many numbers the largest buffer holds for a block of `length` samples. It is
    /// known before any memory is taken. The blocks' length follows from it, and with that the
    /// places of the samples, so a change here moves results by some parts in 10⁴.
    pub fn largest_buffer(&self, length: usize) -> usize {
        let samples = |channel: &Channel| channel.sampling.samples(length);
        let over_groups =
            |size: &dyn Fn(&Modulation) -> usize| self.modulations.iter().map(size).sum();
        let frames = match self.modulations[0].average {
            Average::Sum => 1,
            _ => length / self.hop + 1,
        };
        let window = |group: &Modulation| match group.average {
            Average::Gaussian { reach, .. } => {
                ((2.0 * reach / length as f64).min(1.0) * samples(&group.channel) as f64) as usize
            }
            Average::Pick => 1,
            Average::Sum => samples(&group.channel),
        };
        let refiltered = self.branches.iter().flat_map(|branch| &branch.refilter);
        let sizes = [
            2 * length,
            2 * self.bands.iter().map(samples).sum::<usize>(),
            over_groups(&|group| 2 * group.bands.len() * samples(&group.channel)),
            // Each frame is summed in shares, one for every 128 samples of its window.
            over_groups(&|group| 2 * group.rows.len() * frames * (window(group) + 160) / 128),
            over_groups(&|group| frames * window(group)),
            refiltered.map(|rows| 2 * rows.len() * frames).sum(),
        ];
        sizes.into_iter().max().unwrap_or(0)
    }
}
