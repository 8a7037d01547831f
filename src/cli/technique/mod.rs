//! `timbrel technique`.

mod dataset;
mod detect;
mod evaluate;
mod train;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Find playing techniques in solo recordings, or learn them from annotated ones
    #[command(subcommand)]
    Technique(Action),
}

#[derive(clap::Subcommand)]
pub enum Action {
    /// Learn techniques from a folder of annotated recordings
    Train(train::Arguments),
    /// List the techniques in recordings, with their times
    Detect(detect::Arguments),
    /// Measure precision, recall and F by cross-validation over players, or those of a model
    Evaluate(evaluate::Arguments),
}

pub fn run(Command::Technique(action): Command) -> anyhow::Result<()> {
    match action {
        Action::Train(arguments) => train::run(&arguments),
        Action::Detect(arguments) => detect::run(&arguments),
        Action::Evaluate(arguments) => evaluate::run(&arguments),
    }
}
