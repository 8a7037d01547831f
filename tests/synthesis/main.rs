//! Metamers, effects and the scattering loss.

#[path = "../common/mod.rs"]
mod common;

mod command;
mod effects;
mod full_rate;
mod listening;
mod loss;
mod measure;
mod metamers;
mod parsers;
mod signals;
mod textures;
