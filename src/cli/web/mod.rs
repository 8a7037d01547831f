//! `timbrel serve`.

use crate::cli::common::{DeviceArgs, note, stdout, warn};
use std::io::Write;
use std::net::IpAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use timbrel::web::{ServeOptions, Server};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Sort a library's sounds by ear, and search it, in a web page
    Serve(Arguments),
}

#[derive(clap::Args)]
pub struct Arguments {
    /// A library made by index
    library: PathBuf,

    /// The port, or 0 for any that is free
    #[arg(long, value_name = "N", default_value_t = ServeOptions::default().port)]
    port: u16,

    /// The notes to sort, one a line [default: one of each instrument and technique]
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,

    /// Where to save the listeners' sortings [default: LIBRARY.judgments]
    #[arg(long, value_name = "FOLDER")]
    judgments: Option<PathBuf>,

    /// The address to listen on; 0.0.0.0 lets other machines in, with no password
    #[arg(long, value_name = "IP", default_value_t = ServeOptions::default().address)]
    address: IpAddr,

    /// A host name to answer to, besides localhost and plain addresses; may be repeated
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(Command::Serve(arguments): Command) -> anyhow::Result<ExitCode> {
    let mut options = ServeOptions::default();
    options.address = arguments.address;
    options.port = arguments.port;
    options.allowed_hosts = arguments.allow_host;
    options.list = arguments.list;
    options.judgments = arguments.judgments;
    let server = Server::bind(&arguments.library, &options, &arguments.device.open()?)?;
    if !options.address.is_loopback() {
        warn("anyone who can reach this machine can hear the library and change any sorting");
    }
    note(format_args!(
        "Sortings are saved in {}. Open this address; Ctrl-C stops.",
        server.judgments().display()
    ));
    writeln!(stdout(), "{}", server.url())?;
    server.run()?;
    Ok(ExitCode::SUCCESS)
}
