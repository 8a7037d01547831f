//! The transform and its gradient, through the library's interface.

#[path = "../common/mod.rs"]
mod common;

mod arguments;
mod blocks;
mod commands;
mod devices;
mod direct;
mod edges;
mod gradients;
mod physics;
mod reference;
mod sounds;
mod time_only;
