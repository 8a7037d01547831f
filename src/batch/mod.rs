//! Many recordings through one transform: finding them, sharing them out, skipping what is
//! finished, and keeping every core busy.
//!
//! ```no_run
//! use timbrel::batch::{ExtractOptions, Extraction};
//! use timbrel::{Device, Settings, job::Task};
//!
//! let (task, options) = (Task::new(&Device::cpu()), ExtractOptions::default());
//! let extraction = Extraction::of(&["music"], "features", &Settings::default(), &options, &task)?;
//! println!("{} files were written", extraction.complete(&task)?.written);
//! # Ok::<(), timbrel::Error>(())
//! ```

mod extract;
mod pooled_table;
mod sink;

pub use crate::job::{
    events::{Event, Progress},
    inputs::{Found, InputFile, find_files},
    mean::Mean,
    runner::{Consumer, Runner},
    shard::Shard,
    staleness::fingerprint,
};
pub use extract::{ExtractOptions, ExtractReport, Extraction};
