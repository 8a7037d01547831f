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
    let outcome = match Arguments::parse().command {
        Command::Extract(command) => cli::extract::run(command),
        Command::Synthesis(command) => cli::synthesis::run(command),
        Command::Similarity(command) => cli::similarity::run(command),
        Command::Plot(command) => cli::plot::run(command),
        Command::Web(command) => cli::web::run(command),
        Command::Technique(command) => cli::technique::run(command),
        Command::Structure(command) => cli::structure::run(command),
        Command::Demo(command) => cli::demo::run(command),
    };
    outcome.unwrap_or_else(|error| report(&error))
}

fn report(error: &anyhow::Error) -> ExitCode {
    if cli::common::is_closed_pipe(error) {
        return ExitCode::SUCCESS;
    }
    cli::common::note(format_args!("timbrel: {error:#}"));
    match error.downcast_ref() {
        Some(timbrel::Error::Interrupted) => cli::common::INTERRUPTED_STATUS.into(),
        _ => ExitCode::FAILURE,
    }
}
