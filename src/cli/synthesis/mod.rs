//! `metamer` and `effect`.

mod arguments;
mod effect;
mod metamer;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a different sound with the same scattering coefficients
    Metamer(Box<metamer::Arguments>),
    /// Change a sound's glides, vibrato, pitch, roughness or length through its coefficients
    Effect(Box<effect::Arguments>),
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Metamer(arguments) => metamer::run(&arguments),
        Command::Effect(arguments) => effect::run(&arguments),
    }
}
