//! Many recordings through one transform: finding them, sharing them out, skipping what is
//! finished, and keeping every core busy.

mod extract;
mod find;
mod fingerprint;
mod mean;
mod pooled_table;
mod progress;
mod runner;
mod shard;

pub use extract::{ExtractOptions, Extraction};
pub use find::{Found, InputFile, find_files};
pub use fingerprint::fingerprint;
pub use mean::Mean;
pub use progress::{Event, Progress};
pub use runner::{Consumer, Runner};
pub use shard::Shard;
