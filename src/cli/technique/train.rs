//! `timbrel technique train`.

use super::dataset::DatasetArgs;
use crate::cli::common::{Bar, DeviceArgs, counted, note};
use anyhow::{Context, bail};
use std::path::{Path, PathBuf};
use timbrel::{
    formats::AtomicFile,
    technique::{Model, train},
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// The model to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,

    #[command(flatten)]
    data: DatasetArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let dataset = arguments.data.open()?;
    let options = arguments.data.training(&dataset)?;
    check_output(&arguments.output)?;
    let (device, bar) = (arguments.device.open()?, Bar::new("Training"));
    let model = train(&dataset, &options, &device, |share, technique| bar.set(share, technique))?;
    drop(bar);
    model.save(&arguments.output)?;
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

/// Fails now rather than after training, and spares recordings and annotations.
fn check_output(path: &Path) -> anyhow::Result<()> {
    let holds_data = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
    if holds_data && Model::load(path).is_err() {
        bail!(
            "{}: this exists and is not a model; remove it or choose another name",
            path.display()
        );
    }
    AtomicFile::create(path).map(drop).context("cannot write the model")
}
