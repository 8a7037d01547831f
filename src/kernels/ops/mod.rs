//! Descriptors of the operations: plain data that every device reads.

mod combine;
mod filter;
mod mix;
pub mod pyramid;
mod spectrum;
pub mod thinning;
mod windows;

pub use combine::{Combine, Side, Sparse};
pub use filter::{Band, Cut, Filter, Passband, Run};
pub use mix::{Group, Mix, MixRow};
pub use spectrum::{Row, Signal, Spectrum};
pub use windows::{SEGMENT, Windows};
