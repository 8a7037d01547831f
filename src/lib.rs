//! Fast, differentiable joint time–frequency scattering for sound.
//!
//! [`Settings`] make a [`Plan`], and a plan turns signals into [`Coefficients`] on a [`Device`]:
//!
//! ```
//! use timbrel::{Device, Plan, Settings};
//!
//! let tone: Vec<f32> = (0..44_100).map(|i| (i as f32 * 0.0627).sin()).collect();
//! let plan = Plan::new(&Settings::default(), 44_100)?;
//! let coefficients = plan.scatter(&tone, &Device::cpu())?;
//! assert_eq!(coefficients.paths(), plan.paths());
//! # Ok::<(), timbrel::Error>(())
//! ```

pub mod audio;
pub mod batch;
mod device;
mod error;
pub mod formats;
pub mod job;
mod kernels;
pub mod plot;
mod scattering;
pub mod similarity;
mod spool;
pub mod structure;
pub mod synthesis;
pub mod technique;
mod wavelets;
pub mod web;

/// The release of Burn whose tensors [`Plan::forward`] takes and returns.
pub use burn;
pub use device::{Device, DeviceKind};
pub use error::{Error, Result};
pub use scattering::{
    Agreement, Coefficients, Kymatio, KymatioFilter, KymatioRow, Padding, Plan, ScatteringPath,
    Settings, Stream, Timing, Trace, Transform, Unaveraged,
};
