//! Filters as plain numbers. Frequencies are in cycles per sample, or per row.

mod curve;
pub mod kymatio;
mod morlet;
mod tight;

pub use curve::Curve;
pub use morlet::{Morlet, gaussian, relative_width};
pub use tight::TightBank;

/// A complex number in double precision, in which filters are designed.
pub type Complex = rustfft::num_complex::Complex64;
