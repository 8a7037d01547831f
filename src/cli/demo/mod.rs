//! The commands for a first look at the program and the machine.

mod bench;
mod devices;
mod parity;
mod phrase;
mod tour;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a short phrase, analyse it, draw it and resynthesise it
    Demo(tour::Args),
    /// List the devices, and say which one auto takes
    Devices {
        /// Print the result as JSON
        #[arg(long)]
        json: bool,
    },
    /// Time the transform on this machine, within a minute
    Bench(bench::Args),
    /// Run every device on the same sound, and fail if coefficients or gradients differ
    Parity(Box<parity::Args>),
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Demo(args) => tour::run(&args),
        Command::Devices { json } => devices::run(json),
        Command::Bench(args) => bench::run(&args),
        Command::Parity(args) => parity::run(&args),
    }
}
