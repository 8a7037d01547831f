//! Timbre search: index a folder of notes, learn a listener's metric, and query by sound.
//!
//! ```no_run
//! use std::path::Path;
//! use timbrel::similarity::{Labels, Library, Model, SearchOptions, Searcher};
//! use timbrel::{Device, job::Task};
//!
//! let (task, path) = (Task::new(&Device::cpu()), Path::new("notes.library"));
//! Library::index(&["notes".into()], path, &Default::default(), &task)?;
//! let library = Library::open(path)?;
//! let labels = Labels::read(&library, Path::new("notes.csv"), &Default::default())?;
//! let model = Model::train(&library, &labels, &Default::default(), &task)?;
//! let searcher = Searcher::prepare(&library, Some(&model), &task)?;
//! for found in searcher.by_note(0, &SearchOptions::default())? {
//!     println!("{:.2} {}", found.distance, library.notes()[found.note].path);
//! }
//! # Ok::<(), timbrel::Error>(())
//! ```
//!
//! [`Compression`] and [`Metric::learn`] also work on a plain [`Matrix`].

#[macro_use]
mod named;

mod builtin;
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
mod moments;
mod neighbors;
mod released;
mod search;
mod tables;
mod training;

pub use comparison::System;
pub use compression::Compression;
pub use consensus::{Consensus, ConsensusMethod, ConsensusOptions, consensus};
pub use evaluation::{EvaluateOptions, Evaluation, Score};
pub use features::{Description, FeatureKind, Features, Tuning};
pub use labels::{LabelOptions, Labels};
pub use library::{IndexOptions, IndexReport, Library, Note};
pub use matrix::Matrix;
pub use metric::{Method, Metric, MetricOptions, Rank, Targets, lmnn_loss};
pub use model::{Model, Training};
pub use released::{Progress, compare, correlate, evaluate, index, learn_metric, merge, train};
pub use search::{Distances, Neighbor, SearchOptions, Searcher, TableFormat};
pub use tables::{Judgments, Placement, Sortings};
pub use training::TrainOptions;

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
