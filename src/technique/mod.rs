//! Recognition of playing techniques, after Wang, Lostanlen, Benetos and Chew, *Playing technique
//! recognition by joint time–frequency scattering* (ICASSP 2020).
//!
//! [`train`] makes a [`Model`] from a [`Dataset`], a model finds [`Event`]s in sound, and
//! [`cross_validate`] and [`evaluate`] say how well.
//!
//! ```
//! use timbrel::{Device, technique::Model};
//!
//! let held_note: Vec<f32> = (0..44_100).map(|i| 0.5 * (i as f32 * 0.125).sin()).collect();
//! let events = Model::starter()?.detect(&held_note, 22_050, &Device::cpu())?;
//! assert!(events.is_empty());
//! # Ok::<(), timbrel::Error>(())
//! ```

mod classifier;
mod dataset;
mod detect;
mod evaluate;
mod events;
mod features;
mod model;
mod scores;
mod svm;
mod training;

pub use classifier::Summary;
pub use dataset::{Annotation, Dataset, DatasetOptions, Recording, Times};
pub use detect::Detection;
pub use evaluate::{Report, Spread, TechniqueReport, cross_validate, evaluate};
pub use events::{Direction, Event};
pub use features::Features;
pub use model::Model;
pub use scores::{Counts, Scores};
pub use training::{TrainOptions, train};
