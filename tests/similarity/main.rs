//! Timbre search, through the library and through the real binary.

#[path = "../common/mod.rs"]
mod common;

mod consensus;
mod formats;
mod index;
mod labels;
mod metric;
mod search;
mod support;
mod training;
