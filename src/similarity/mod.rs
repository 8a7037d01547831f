//! Timbre search: index a folder of notes, learn a listener's metric, and query by sound.
//!
//! ```no_run
//! use std::path::Path;
//! use timbrel::similarity::{self, LabelOptions, Labels, Library, SearchOptions, Searcher};
//!
//! let (device, path) = (timbrel::Device::cpu(), Path::new("notes.library"));
//! similarity::index(&["notes".into()], path, &Default::default(), &device, &mut |_| true)?;
//! let library = Library::open(path)?;
//! let labels = Labels::read(&library, Path::new("notes.csv"), &LabelOptions::default())?;
//! let model = similarity::train(&library, &labels, &Default::default(), &device, &mut |_| true)?;
//! let searcher = Searcher::new(&library, Some(&model), &device)?;
//! for found in searcher.by_note(0, &SearchOptions::default())? {
//!     println!("{:.2} {}", found.distance, library.notes()[found.note].path);
//! }
//! # Ok::<(), timbrel::Error>(())
//! ```
//!
//! Long work takes a callback, which gets a [`Progress`] and returns `false` to stop.
//! [`Compression`] and [`learn_metric`] also work on a plain [`Matrix`].

#[macro_use]
mod named;

mod comparison;
mod compression;
mod consensus;
mod evaluation;
mod features;
mod labels;
mod library;
mod matrix;
mod metadata;
mod metric;
mod model;
mod neighbors;
mod progress;
mod search;
mod tables;
mod training;

pub use comparison::{System, compare};
pub use compression::Compression;
pub use consensus::{Consensus, ConsensusMethod, ConsensusOptions, consensus};
pub use evaluation::{EvaluateOptions, Evaluation, Score, correlate, evaluate};
pub use features::{FeatureKind, Features, Tuning};
pub use labels::{LabelOptions, Labels};
pub use library::{IndexOptions, IndexReport, Library, Note, index, merge};
pub use matrix::Matrix;
pub use metric::{Method, Metric, MetricOptions, Rank, Targets, learn_metric, lmnn_loss};
pub use model::{Model, Training};
pub use progress::Progress;
pub use search::{Neighbor, SearchOptions, Searcher};
pub use tables::{Judgments, Placement, Sortings};
pub use training::{TrainOptions, train};

use crate::formats::NpzReader;
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::path::Path;

/// Numbers distinct values from 0, in order of first appearance.
fn numbered<T: Ord>(values: &[T]) -> Vec<usize> {
    let mut numbers = BTreeMap::new();
    let number = |value| {
        let next = numbers.len();
        *numbers.entry(value).or_insert(next)
    };
    values.iter().map(number).collect()
}

/// Opens a library or a model, whose header is the member named `kind`.
fn open_archive(path: &Path, kind: &str, command: &str) -> Result<NpzReader> {
    match NpzReader::open(path) {
        Ok(archive) if archive.has(kind) => Ok(archive),
        Err(error @ Error::Io { .. }) => Err(error),
        _ => Err(Error::file(
            path,
            format!("this is not a {kind} from `{command}`, or it is cut short"),
        )),
    }
}
