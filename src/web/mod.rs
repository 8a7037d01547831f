//! A web page for sorting a library's sounds by ear and searching it, with its server.
//!
//! ```no_run
//! use timbrel::Device;
//! use timbrel::web::{ServeOptions, Server};
//!
//! let server = Server::bind("notes.library".as_ref(), &ServeOptions::default(), &Device::cpu())?;
//! println!("{}", server.url());
//! server.run()?;
//! # Ok::<(), timbrel::Error>(())
//! ```

mod assets;
mod cache;
mod catalogue;
mod guard;
mod metrics;
mod refusal;
mod routes;
mod selection;
mod server;
mod sortings;
mod sounds;

pub use server::{ServeOptions, Server};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// One request that failed badly must not lock every later one out.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
