//! The rules that every job keeps: nothing is overwritten, and nothing is dropped in silence.

#[path = "../common/mod.rs"]
mod common;
#[allow(dead_code)]
#[path = "../similarity/support.rs"]
mod notes;

mod left_out;
mod names;
mod released;
#[cfg(target_os = "linux")]
mod table;
#[cfg(target_os = "linux")]
mod trials;
#[cfg(target_os = "linux")]
mod workspace;
