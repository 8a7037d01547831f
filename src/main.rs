//! The `timbrel` command.

mod cli;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// Fast joint time-frequency scattering for sound.
#[derive(Parser)]
#[command(name = "timbrel", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// Read what there is of a recording that is cut short or damaged, with a warning
    #[arg(long, global = true, display_order = 900)]
    salvage: bool,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Extract(cli::extract::Command),
    #[command(flatten)]
    Synthesis(cli::synthesis::Command),
    #[command(flatten)]
    Similarity(cli::similarity::Command),
    #[command(flatten)]
    Plot(cli::plot::Command),
    #[command(flatten)]
    Web(cli::web::Command),
    #[command(flatten)]
    Technique(cli::technique::Command),
    #[command(flatten)]
    Structure(cli::structure::Command),
    #[command(flatten)]
    Demo(cli::demo::Command),
}

fn main() -> ExitCode {
    let Arguments { command, salvage } = Arguments::parse();
    cli::common::salvage(salvage);
    cli::common::catch_interrupt();
    cli::common::conclude(run(command))
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Extract(command) => cli::extract::run(command),
        Command::Synthesis(command) => cli::synthesis::run(command),
        Command::Similarity(command) => cli::similarity::run(command),
        Command::Plot(command) => cli::plot::run(command),
        Command::Web(command) => cli::web::run(command),
        Command::Technique(command) => cli::technique::run(command),
        Command::Structure(command) => cli::structure::run(command),
        Command::Demo(command) => cli::demo::run(command),
    }
}
