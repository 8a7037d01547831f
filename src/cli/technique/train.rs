//! `timbrel technique train`.

use super::dataset::DatasetArgs;
use crate::cli::common::{DeviceArgs, counted, note, print_json, task};
use std::{collections::BTreeMap, path::PathBuf};
use timbrel::job::{Kind, Outputs};
use timbrel::technique::Model;

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// The model to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    data: DatasetArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let output = Outputs::default().claim(&arguments.output, Kind::TechniqueModel)?;
    let task = task(&arguments.device.open()?);
    let model = Model::train(&arguments.data.read(&task)?, &arguments.data.training(), &task)?;
    model.save(&output)?;
    if arguments.json {
        let (name, techniques) =
            (output.to_string_lossy(), BTreeMap::from_iter(model.techniques()));
        return Ok(print_json(&serde_json::json!({ "model": name, "techniques": techniques }))?);
    }
    for (technique, summary) in model.techniques() {
        let validation = match summary.validation_f {
            Some(score) => format!("frame F {score:.2} in validation"),
            None => "too few to validate on".into(),
        };
        note(format_args!("{technique}: {}, {validation}", counted(summary.events, "event")));
    }
    note(format_args!("wrote {}", arguments.output.display()));
    Ok(())
}
