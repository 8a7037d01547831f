//! `extract`, and the commands that describe the program to a shell and to `man`.

mod features;
mod manual;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write the scattering coefficients of recordings, as files that NumPy opens
    Extract(Box<features::Arguments>),
    /// Print the completions for a shell
    #[command(display_order = 1000)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page, or write a page for every command
    #[command(display_order = 1001)]
    Man {
        /// Write all the pages into this folder
        #[arg(short, long, value_name = "DIR")]
        output: Option<std::path::PathBuf>,
    },
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Extract(arguments) => features::run(&arguments),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man { output } => manual::pages(output.as_deref()),
    }
}
