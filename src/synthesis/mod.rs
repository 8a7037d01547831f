//! Metamers and effects by gradient descent.
//!
//! [`metamer`] and [`apply_effects`] take samples and give samples. A [`Job`] does the same for
//! pieces of any length, and adds other targets, other starts and checkpoints.
//! A [`Render`] goes from a file to files.
//! [`ScatteringLoss`] is the same distance as a loss for Burn models.
//!
//! ```
//! use std::ops::ControlFlow;
//! use timbrel::synthesis::{Options, metamer};
//! use timbrel::{Device, Settings};
//!
//! let tone: Vec<f32> = (0..8_000).map(|i| (i as f32 * 0.3).sin()).collect();
//! let mut options = Options::default();
//! options.iterations = 10;
//! let (settings, device) = (Settings::preset("metamer")?, Device::cpu());
//! let (channels, report) =
//!     metamer(&[tone], 8_000, &settings, &options, &device, |_| ControlFlow::Continue(()))?;
//! assert_eq!(channels[0].len(), 8_000);
//! assert!(report.error.overall < report.iterations[0].error.overall);
//! # Ok::<(), timbrel::Error>(())
//! ```

mod descent;
pub mod effects;
mod job;
pub mod loss;
mod material;
mod octaves;
mod options;
mod outcome;
mod pass;
mod render;
mod report;
mod sound;
mod splicing;
mod start;
mod target;
mod vector;

pub use descent::checkpoint::Checkpoints;
pub use job::{Job, apply_effects, metamer};
pub use loss::ScatteringLoss;
pub use options::{Optimizer, Options};
pub use outcome::Outcome;
pub use render::{Original, Render};
pub use report::{Iteration, Progress, RelativeError, Report};
pub use sound::Sound;
