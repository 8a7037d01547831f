//! `describe`, `segment` and `seriate`.

mod cuts;
mod describe;
mod listing;
mod segment;
mod seriate;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a sound's scattering paths by falling energy
    ///
    /// Each line holds, between tabs, a path's share of the energy in parts per million, its
    /// frequency in Hz, its rate in Hz and its scale in cycles per octave.
    Describe(Box<describe::Arguments>),
    /// Cut a recording, or live sound on standard input, where its texture changes
    Segment(Box<segment::Arguments>),
    /// Join a recording's segments, or several files, so that neighbours resemble each other
    Seriate(Box<seriate::Arguments>),
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Describe(arguments) => describe::run(&arguments),
        Command::Segment(arguments) => segment::run(&arguments),
        Command::Seriate(arguments) => seriate::run(&arguments),
    }
}
