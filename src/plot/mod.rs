//! Figures from coefficients, as PNG or SVG files that need no system font.
//!
//! [`Scalogram`], [`RateScale`] and [`Slices`] hold the numbers behind a picture, and come from
//! samples or from coefficients. [`filters`], [`comparison`] and [`ordering`] draw at once.
//!
//! ```
//! use timbrel::Device;
//! use timbrel::plot::{Scalogram, Span, Style};
//!
//! let tone: Vec<f32> = (0..16_000).map(|i| (i as f32 * 0.17).sin()).collect();
//! let scalogram = Scalogram::of_samples(&tone, 16_000, &Device::cpu())?;
//! let figure = scalogram.figure(&[Span::new(0.2, 0.6, "steady")], &Style::titled("A tone"))?;
//! assert!(figure.to_png()?.starts_with(b"\x89PNG"));
//! # Ok::<(), timbrel::Error>(())
//! ```

mod axis;
mod canvas;
mod comparison;
mod figure;
mod filters;
mod heat;
mod ordering;
mod panel;
mod rate_scale;
mod results;
mod scalogram;
mod slices;
mod source;
mod spans;

pub use comparison::comparison;
pub use figure::{Figure, Style};
pub use filters::filters;
pub use ordering::ordering;
pub use rate_scale::RateScale;
pub use results::{resynthesis, segments, techniques};
pub use scalogram::Scalogram;
pub use slices::Slices;
pub use source::Source;
pub use spans::Span;

use crate::{Coefficients, Error, Result};

const NO_SECOND_ORDER: &str =
    "there are no second-order coefficients to draw; use joint, separable or time scattering";

/// Coefficients may come from a file, so nothing about them is taken on trust.
fn check(coefficients: &Coefficients) -> Result<()> {
    let times = coefficients.times();
    let labels = coefficients.paths().iter();
    let labels = labels.flat_map(|path| [path.frequency_hz, path.rate_hz, path.scale_cpo]);
    let fault = if times.is_empty() {
        "there are no frames to draw"
    } else if !times.is_sorted_by(|a, b| a < b) {
        "the frames' times do not rise"
    } else if !labels.chain(times.iter().copied()).all(|value| value.abs() < 1e12) {
        "a time, frequency, rate or scale is out of range"
    } else if !coefficients.values().iter().all(|value| value.is_finite()) {
        "some coefficients are not finite"
    } else {
        return Ok(());
    };
    Err(Error::Signal(fault.into()))
}
