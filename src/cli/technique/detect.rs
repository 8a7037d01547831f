//! `timbrel technique detect`.

use crate::cli::common::{DeviceArgs, end_with_reader, stdout, task};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;
use timbrel::technique::{DetectOptions, Format, Model};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Recordings, or folders to search for them; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// A model from `technique train` [default: the built-in one, of seven techniques]
    #[arg(long, value_name = "MODEL")]
    model: Option<PathBuf>,

    /// Write NAME.techniques.txt (or .csv, .json) here for each recording, instead of to
    /// standard output
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,

    /// How to write the events: as an Audacity label track, a table, or one JSON object
    #[arg(long, default_value = "labels")]
    #[arg(value_parser = PossibleValuesParser::new(["labels", "csv", "json"]).map(|name| match &*name {
        "labels" => Format::Labels,
        "csv" => Format::Csv,
        _ => Format::Json,
    }))]
    format: Format,

    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,

    /// Also draw them over a scalogram, as NAME.techniques.png in DIR or the current folder
    #[arg(long)]
    plot: bool,

    /// Look for this technique only; repeat it for more
    #[arg(long = "technique", value_name = "NAME")]
    techniques: Vec<String>,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let model = arguments.model.as_ref().map_or_else(Model::starter, Model::load)?;
    let model = model.only(&arguments.techniques)?;
    let mut options = DetectOptions::default();
    options.format = if arguments.json { Format::Json } else { arguments.format };
    options.output.clone_from(&arguments.output);
    options.plot = arguments.plot.then_some(timbrel::plot::techniques);
    if arguments.output.is_none() && !arguments.plot {
        end_with_reader();
    }
    Ok(model.detect_all(&arguments.inputs, &options, stdout(), &task(&arguments.device.open()?))?)
}
