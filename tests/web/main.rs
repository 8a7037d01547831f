//! The server of `timbrel serve`, through HTTP. browser/ drives the page itself in Chromium.

#[path = "../common/mod.rs"]
mod common;

mod client;
mod guards;
mod lists;
mod searching;
mod sorting;
