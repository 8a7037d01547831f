//! What every job shares: its inputs, its outputs, its settings, and how it is watched and stopped.
//!
//! A function that reads or writes files, or takes long, is given a [`Task`]. It lists its
//! [`Outputs`] before the work, and so never replaces an input or a file of another [`Kind`].
//!
//! ```no_run
//! use timbrel::job::{Observer, Task};
//! use timbrel::similarity::{IndexOptions, Library};
//!
//! struct Log;
//!
//! impl Observer for Log {
//!     fn warning(&mut self, message: &str) {
//!         eprintln!("{message}");
//!     }
//! }
//!
//! let task = Task::new(&timbrel::Device::cpu()).observed_by(Log);
//! Library::index(&["notes".into()], "notes.library".as_ref(), &IndexOptions::default(), &task)?;
//! # Ok::<(), timbrel::Error>(())
//! ```

pub(crate) mod events;
pub(crate) mod inputs;
pub(crate) mod mean;
mod observer;
mod outputs;
mod overlay;
pub(crate) mod runner;
pub(crate) mod shard;
pub(crate) mod staleness;
pub(crate) mod stream;
mod task;

pub use crate::formats::kind::Kind;
pub use observer::{Observer, Progress};
pub use outputs::{Output, Outputs};
pub use overlay::Overlay;
pub use task::Task;

pub(crate) use inputs::InputFile;
pub(crate) use observer::{counted, listed};
pub(crate) use task::Opener;
