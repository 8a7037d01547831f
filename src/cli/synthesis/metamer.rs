//! `timbrel metamer`.

use super::arguments::Shared;
use std::path::PathBuf;
use timbrel::synthesis::Render;

#[derive(clap::Args)]
pub struct Arguments {
    /// A recording, or a features file from `extract`
    input: PathBuf,

    #[command(flatten)]
    shared: Shared,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    arguments.shared.run(&arguments.input, Render::metamers)
}
