//! `timbrel distances`.

use super::shared::{ModelArgs, one_of};
use crate::cli::common::{DeviceArgs, end_with_reader, stdout};
use std::io::IsTerminal;
use std::path::PathBuf;
use timbrel::job::Outputs;
use timbrel::similarity::{Distances, Library, TableFormat};

#[derive(clap::Args)]
pub struct Arguments {
    /// What `timbrel index` made
    library: PathBuf,

    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// json is what FluCoMa's DataSet loads [default: by the output's ending, or csv]
    #[arg(long, value_parser = one_of(TableFormat::ALL))]
    format: Option<TableFormat>,

    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,

    /// Write each note's two coordinates on the map, in place of the matrix
    #[arg(long)]
    map: bool,

    #[command(flatten)]
    model: ModelArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let path = arguments.output.as_deref().filter(|path| path.as_os_str() != "-");
    let asked = arguments.format.or(arguments.json.then_some(TableFormat::Json));
    let format = asked.map(Ok).or(path.map(TableFormat::of_path)).transpose()?;
    let format = format.unwrap_or_default();
    let mut outputs = Outputs::sparing(arguments.model.model.iter().chain([&arguments.library]));
    let output = path.map(|path| outputs.claim(path, format.kind())).transpose()?;
    let is_shown = output.is_none() && std::io::stdout().is_terminal();
    anyhow::ensure!(!(is_shown && format == TableFormat::Npy), "npy is not text; give -o FILE");
    let library = Library::open(&arguments.library)?;
    let (searcher, task) = arguments.model.searcher(&library, &arguments.device)?;
    let table = if arguments.map { Distances::map } else { Distances::matrix }(&searcher)?;
    if let Some(output) = output {
        return Ok(table.save(&output, format, &task)?);
    }
    end_with_reader();
    let written = table.write(stdout(), format, &task);
    task.check()?;
    Ok(written?)
}
