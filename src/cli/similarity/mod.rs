//! Timbre search: `index`, `train`, `search`, `distances`, `evaluate` and `consensus`.

mod consensus;
mod distances;
mod evaluate;
mod index;
mod search;
mod shared;
mod train;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Analyse folders of notes into a library for searching, or bring one up to date
    Index(Box<index::Arguments>),
    /// Learn a metric from labels or from listeners' judgments
    Train(Box<train::Arguments>),
    /// List the notes of a library that are nearest to a sound
    Search(Box<search::Arguments>),
    /// Write the distances between all of a library's notes, or their map, for other tools
    Distances(Box<distances::Arguments>),
    /// Score how well a metric finds notes with the same label
    Evaluate(Box<evaluate::Arguments>),
    /// Make one set of clusters from many listeners' sortings
    Consensus(Box<consensus::Arguments>),
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Index(arguments) => index::run(&arguments),
        Command::Train(arguments) => train::run(&arguments),
        Command::Search(arguments) => search::run(&arguments),
        Command::Distances(arguments) => distances::run(&arguments),
        Command::Evaluate(arguments) => evaluate::run(&arguments),
        Command::Consensus(arguments) => consensus::run(&arguments),
    }
}
