//! The plan's interface.
#![allow(unused, clippy::all)]

use super::{Coefficients, ScatteringPath, Settings};
use crate::{Device, Result};
use burn::tensor::Tensor;

/// A transform that is ready for signals of one sample rate. `Send + Sync`, and cheap to clone.
#[derive(Clone, Debug)]
pub struct Plan {}

impl Plan {
    /// Checks the settings. `sample_rate` is that of the signals to come: a plan never
    /// resamples, so bring recordings to `settings.analysis_rate(file_rate)` first.
    pub fn new(settings: &Settings, sample_rate: u32) -> Result<Self> { todo!() }
    pub fn settings(&self) -> &Settings { todo!() }
    pub fn sample_rate(&self) -> u32 { todo!() }
    /// First order by (scale, frequency), then second by (rate, scale, frequency), all rising.
    /// With F > 0 every (rate, scale) has rows on the grid 440·2^(kF/2); fast rates lack low rows.
    pub fn paths(&self) -> &[ScatteringPath] { todo!() }
    /// Samples between frames. Ours: frame k lies at sample k·hop, k = 0..=round((n−1)/hop).
    pub fn hop(&self) -> usize { todo!() }
    /// How many samples to either side of a frame still bear on it (about 3.5 windows).
    pub fn reach(&self) -> usize { todo!() }
    /// The frames' times in seconds for a signal of this many samples.
    pub fn frame_times(&self, samples: usize) -> Vec<f64> { todo!() }
    /// Any length; works in blocks and on all threads. Errors on empty or non-finite input.
    pub fn scatter(&self, signal: &[f32], device: &Device) -> Result<Coefficients> { todo!() }
    /// Signals of any lengths, grouped into few dispatches.
    pub fn scatter_batch<S: AsRef<[f32]> + Sync>(&self, signals: &[S], device: &Device) -> Result<Vec<Coefficients>> { todo!() }
    /// For signals too long for memory, or still arriving.
    pub fn stream(&self, device: &Device) -> Stream { todo!() }
    /// Like `scatter_batch`, but keeps what the gradient needs (memory grows with the length).
    pub fn trace<S: AsRef<[f32]> + Sync>(&self, signals: &[S], device: &Device) -> Result<Trace> { todo!() }
    /// The graph on Burn tensors: [batch, samples] to [batch, paths, frames]. Differentiable.
    pub fn forward(&self, signals: Tensor<2>) -> Result<Tensor<3>> { todo!() }
    /// The centres of the first-order wavelets in hertz, rising.
    pub(crate) fn band_frequencies(&self) -> Vec<f64> { todo!() }
    /// `forward` with each first-order wavelet moved by `shift` (in its own σ, within ±0.5) and
    /// widened by the factor `width` (0.7 to 1.25). Differentiable in both. One value per band.
    pub(crate) fn forward_tuned(&self, signals: Tensor<2>, shift: Tensor<1>, width: Tensor<1>) -> Result<Tensor<3>> { todo!() }
    /// A plan with that tuning built in: same paths, same numbers as `forward_tuned`, full speed.
    pub(crate) fn tuned(&self, shift: &[f32], width: &[f32]) -> Result<Self> { todo!() }
    /// The filterbanks in use, sampled for drawing.
    pub(crate) fn filterbanks(&self) -> Vec<Filterbank> { todo!() }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axis { Frequency, Rate, Scale }

pub(crate) struct Filterbank {
    pub axis: Axis,
    /// Positive and rising, evenly spaced in their logarithm: hertz, or cycles per octave.
    pub positions: Vec<f64>,
    /// Each wavelet's magnitude at those positions, scaled as it counts in the sum.
    pub wavelets: Vec<Vec<f64>>,
    pub lowpass: Vec<f64>,
    pub littlewood_paley: Vec<f64>,
}

/// Samples go in with `push`, then `close`; call `pull` after each until it gives `None`.
pub struct Stream {}

impl Stream {
    /// Computes at most this many frames at a time: less delay for more work. Call it first.
    #[must_use]
    pub fn with_block_frames(self, frames: usize) -> Self { todo!() }
    /// The most samples that must follow a frame's own before it is given.
    pub fn delay(&self) -> usize { todo!() }
    pub fn push(&mut self, samples: &[f32]) -> Result<()> { todo!() }
    /// Ends the signal. An error if no sample came.
    pub fn close(&mut self) -> Result<()> { todo!() }
    /// The next run of frames, if its samples are there.
    pub fn pull(&mut self) -> Result<Option<Coefficients>> { todo!() }
}

/// A forward pass that waits for its backward pass. `Send`.
pub struct Trace {}

impl Trace {
    /// One per signal.
    pub fn coefficients(&self) -> &[Coefficients] { todo!() }
    /// Given d(loss)/d(coefficients) for each signal, laid out as `Coefficients::values`,
    /// returns d(loss)/d(samples) for each. The same bits whatever the number of threads.
    pub fn backward<S: AsRef<[f32]>>(self, cotangents: &[S]) -> Result<Vec<Vec<f32>>> { todo!() }
}
