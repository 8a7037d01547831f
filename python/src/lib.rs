//! `timbrel._native`: the library's calls in terms of buffers and JSON. The Python package around
//! it gives them their shapes and names; `_native.pyi` states the types.

mod convert;
mod files;
mod learning;
mod library;
mod loss;
mod plan;
mod synthesis;
mod unaveraged;
mod work;

use pyo3::prelude::*;

// The GIL is what keeps the locks of `work` from being held across a fork.
#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        files::{extract, read_audio, read_features, resolve_settings},
        learning::{apply_compression, fit_compression, fit_metric},
        library::{Library, Model, Searcher, index, merge},
        loss::Loss,
        plan::{Plan, Trace},
        synthesis::metamer,
        unaveraged::Unaveraged,
        work::{busy_seconds, set_threads},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
