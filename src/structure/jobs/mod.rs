//! From files to results: what `timbrel describe`, `segment` and `seriate` do.

mod analysis;
mod describe;
mod segment;
mod seriate;

pub use seriate::{Piece, SeriateOptions};
