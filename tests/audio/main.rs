//! Reading recordings as people really have them: rightly, or not at all.

#[path = "../common/mod.rs"]
mod common;

mod commands;
mod damage;
mod flac;
mod headers;
mod metadata;
mod mixing;
mod mutation;
mod reported;
mod support;
mod sweep;
