//! Spectrum → filter → mix in one step along time, where nothing is filtered along frequency.
//!
//! Each band is halved in rate again and again. A wavelet whose band is low at one of those levels
//! is a short filter there, so it takes no FFT, and the band stays in the cache down to its frames.
//! Only the CPU has it; the three steps are its oracle.

use super::Signal;
use std::{ops::Range, sync::Arc};

/// The taps to either side of the low-pass that comes before each halving.
pub const HALF_TAPS: usize = 7;
/// That low-pass moves a Morlet's output by under 10⁻⁶ if its centre and its σ are under these,
/// in cycles per sample of its level.
pub const HIGHEST: [f64; 2] = [0.09, 0.036];
/// A wavelet's taps come in blocks of so many, of which the highest Morlet takes one.
pub const TAPS: usize = 24;
/// At least a tile of the widest vectors.
pub const PADDING: usize = 64;

/// What one level of a band goes through to give a row of frames.
pub struct Stage {
    /// Its samples are 2^level of the block's apart.
    pub level: u32,
    /// A wavelet's real and imaginary parts, from its middle outwards, with the middle halved. The
    /// real part is even and the imaginary part odd. If there are none, the level is the input of
    /// the window; otherwise the modulus is.
    pub taps: Vec<[[f32; 2]; TAPS]>,
    /// The weights of one frame, a multiple of 16, between [`PADDING`] zeros.
    pub padded: Vec<f32>,
    /// The sample at which the first frame's window starts, and the distance to the next,
    /// which is a power of two.
    pub start: i64,
    pub stride: usize,
}

impl Stage {
    #[inline(always)]
    pub fn window(&self) -> &[f32] {
        &self.padded[PADDING..self.padded.len() - PADDING]
    }
}

/// One band of the scalogram.
pub struct Base {
    pub signal: Signal,
    pub level: u32,
    /// The samples that count, which may go round the circle.
    pub span: Range<i64>,
    /// Each stage, and the row of the output that it gives.
    pub stages: Vec<(Arc<Stage>, usize)>,
}

/// Rows of the output that no stage gives are 0.
pub struct Pyramid {
    pub bands: Vec<Base>,
    pub frames: usize,
    pub input_length: usize,
    pub output_length: usize,
}

/// The low-pass's taps at 1, 3, 5… samples from its middle, which is ½: half of Lagrange's weights
/// for the point between two samples. Its other taps are 0.
pub fn half_band() -> [f32; HALF_TAPS] {
    let nodes = (1 - 2 * HALF_TAPS as i32..2 * HALF_TAPS as i32).step_by(2).map(f64::from);
    std::array::from_fn(|index| {
        let own = (2 * index + 1) as f64;
        let others = nodes.clone().filter(|&other| other != own);
        (others.map(|other| other / (other - own)).product::<f64>() / 2.0) as f32
    })
}

#[test]
fn halving_hardly_moves_the_highest_wavelet() {
    let wavelet = crate::wavelets::Morlet::new(HIGHEST[0], HIGHEST[1]);
    for at in (0..100).map(|step| f64::from(step) / 100.0) {
        let phase = |index: usize| std::f64::consts::PI * at * (2 * index + 1) as f64;
        let taps = half_band().into_iter().enumerate();
        let odd: f64 = taps.map(|(index, tap)| 2.0 * f64::from(tap) * phase(index).cos()).sum();
        // What is lost at one frequency is also what its alias lets in.
        assert!(((0.5 - odd) * wavelet.response(at)).abs() < 1e-6, "at {at}");
    }
}
