//! `timbrel serve`.

use crate::cli::common::{DeviceArgs, note, stdout, task};
use std::io::Write;
use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;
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

    /// Print the address as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(Command::Serve(arguments): Command) -> anyhow::Result<()> {
    let mut options = ServeOptions::default();
    options.address = arguments.address;
    options.port = arguments.port;
    options.allowed_hosts = arguments.allow_host;
    options.list = arguments.list;
    options.judgments = arguments.judgments;
    let task = task(&arguments.device.open()?);
    let server = Server::open(&arguments.library, &options, &task)?;
    note(format_args!(
        "Sortings are saved in {}. Open this address; Ctrl-C stops.",
        server.judgments().display()
    ));
    let facts = serde_json::json!({ "url": server.url(), "judgments": server.judgments().to_string_lossy() });
    writeln!(stdout(), "{}", if arguments.json { facts.to_string() } else { server.url() })?;
    let serving = std::thread::spawn(|| server.run());
    while !serving.is_finished() {
        task.check()?;
        std::thread::sleep(Duration::from_millis(100));
    }
    Ok(serving.join().map_err(|_| anyhow::anyhow!("the server met a fault in timbrel"))??)
}
