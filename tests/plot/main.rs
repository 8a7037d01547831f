//! Figures: the numbers behind them, their pixels, and `timbrel plot`.

#[path = "../common/mod.rs"]
mod common;

mod command;
mod figures;
mod modulation;
mod pixels;
