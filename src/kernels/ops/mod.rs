//! Descriptors of the operations: plain data that every device reads.

mod combine;
mod filter;
mod mix;
mod spectrum;

pub use combine::{Combine, Side, Sparse};
pub use filter::{Band, Filter, Passband};
pub use mix::{Group, Mix, MixRow, Windows};
pub use spectrum::{Row, Spectrum};
