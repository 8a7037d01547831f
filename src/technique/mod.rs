//! Recognition of playing techniques, after Wang, Lostanlen, Benetos and Chew, *Playing technique
//! recognition by joint time–frequency scattering* (ICASSP 2020).
//!
//! [`Model::starter`] knows seven techniques. [`Model::adapt`] teaches it from a small [`Dataset`],
//! and [`Model::train`] makes a model from a large one. A model finds [`Event`]s in sound, and a
//! [`Report`] says how well.
//!
//! ```
//! use timbrel::{Device, technique::Model};
//!
//! let held_note: Vec<f32> = (0..44_100).map(|i| 0.5 * (i as f32 * 0.125).sin()).collect();
//! let events = Model::starter()?.detect(&held_note, 22_050, &Device::cpu())?;
//! assert!(events.is_empty());
//! # Ok::<(), timbrel::Error>(())
//! ```

mod batch;
mod blocks;
mod classifier;
mod contour;
mod dataset;
mod detect;
mod evaluate;
mod events;
mod features;
mod gesture;
mod listener;
mod listing;
mod model;
mod network;
mod released;
mod scores;
mod stored;
mod svm;
mod training;

pub use batch::DetectOptions;
pub use classifier::Summary;
pub use dataset::{Annotation, Dataset, DatasetOptions, Recording, Times};
pub use detect::Detection;
pub use evaluate::{Report, Spread, TechniqueReport};
pub use events::{Direction, Event};
pub use features::Features;
pub use listing::Format;
pub use model::Model;
pub use released::{cross_validate, evaluate, train};
pub use scores::{Counts, Scores};
pub use training::TrainOptions;
