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

    /// Adapt a model to the marked events, of which five are enough, instead of training from
    /// nothing: `starter` for the built-in one, or a file that was adapted from it
    #[arg(long, value_name = "MODEL", conflicts_with_all = ["features", "max_frames", "seed"])]
    from: Option<PathBuf>,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    data: DatasetArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let output =
        Outputs::sparing(&arguments.from).claim(&arguments.output, Kind::TechniqueModel)?;
    let task = task(&arguments.device.open()?);
    let open = |from: &PathBuf| {
        if from.as_os_str() == "starter" { Model::starter() } else { Model::load(from) }
    };
    let base = arguments.from.as_ref().map(open).transpose()?;
    let (dataset, options) = (arguments.data.read(&task)?, arguments.data.training());
    let model = match base.as_ref().zip(arguments.from.as_ref()) {
        Some((base, from)) => {
            base.adapt(&dataset, &options, &task).map_err(|error| error.in_file(from))?
        }
        None => Model::train(&dataset, &options, &task)?,
    };
    model.save(&output)?;
    if arguments.json {
        let (name, techniques) =
            (output.to_string_lossy(), BTreeMap::from_iter(model.techniques()));
        return Ok(print_json(&serde_json::json!({ "model": name, "techniques": techniques }))?);
    }
    for (technique, summary) in model.techniques() {
        let before = base.as_ref().map(|base| base.techniques().find(|it| it.0 == technique));
        let events = counted(summary.events, "event");
        let outcome = match (before, summary.validation_f) {
            (Some(Some((_, before))), _) if before == summary => "kept".into(),
            (Some(Some(_)), _) => format!("adapted to {events}"),
            (Some(None), _) => format!("added from {events}"),
            (None, Some(score)) => format!("{events}, frame F {score:.2} in validation"),
            (None, None) => format!("{events}, too few to validate on"),
        };
        note(format_args!("{technique}: {outcome}"));
    }
    note(format_args!("wrote {}", arguments.output.display()));
    Ok(())
}
