//! The commands: each parses, calls the library and prints.

pub mod common;
pub mod demo;
pub mod extract;
pub mod plot;
pub mod similarity;
pub mod structure;
pub mod synthesis;
pub mod technique;
pub mod web;
