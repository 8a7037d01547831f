//! Timbre search, through the library and through the real binary.

#[path = "../common/mod.rs"]
mod common;

mod builtin;
mod consensus;
mod distances;
mod formats;
mod index;
mod labels;
mod metric;
mod search;
mod segments;
mod support;
mod training;
