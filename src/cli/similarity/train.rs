//! `timbrel train`.

use super::shared::{LabelArgs, TrainingArgs};
use crate::cli::common::{DeviceArgs, counted, print_json, stdout, task};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;
use timbrel::job::{Kind, Outputs};
use timbrel::similarity::{Library, Matrix, Model};

#[derive(clap::Args)]
pub struct Arguments {
    /// What `timbrel index` made
    library: PathBuf,

    #[command(flatten)]
    labels: LabelArgs,

    /// The model to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,

    /// Use only the rows that have `train` in this column
    #[arg(long, value_name = "COLUMN")]
    split: Option<String>,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    training: TrainingArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let mut outputs = Outputs::sparing([&arguments.library, &arguments.labels.labels]);
    let output = outputs.claim(&arguments.output, Kind::Model)?;
    let (task, library) = (task(&arguments.device.open()?), Library::open(&arguments.library)?);
    let labels = arguments.labels.read(&library, arguments.split.as_deref(), &task)?;
    let mut options = arguments.training.options();
    options.split.clone_from(&arguments.split);
    let model = Model::train(&library, &labels, &options, &task)?;
    model.save(&output)?;
    let (name, rank) = (output.to_string_lossy(), model.components().map(Matrix::rows));
    match arguments.json {
        true => print_json(&json!({ "model": name, "rank": rank, "training": model.summary() }))?,
        false => writeln!(stdout(), "{name}: {}", describe(&model, labels.is_graded()))?,
    }
    Ok(())
}

fn describe(model: &Model, graded: bool) -> String {
    let training = model.summary();
    let notes = counted(training.notes, "note");
    let mut text = match graded {
        true => format!("graded pairs of {notes}"),
        false => {
            format!("{} on {notes} in {}", training.method, counted(training.clusters, "cluster"))
        }
    };
    if let Some(components) = model.components() {
        text += &format!(", rank {}, {}", components.rows(), counted(training.steps, "step"));
    }
    match training.validation {
        Some(score) if graded => {
            text += &format!("; rank correlation {score:.3} on held-out pairs")
        }
        Some(score) => text += &format!("; AP@5 {:.1}% on held-out notes", 100.0 * score),
        None => {}
    }
    if let Some(score) = training.validation_untuned {
        text += &format!(" ({:.1}% before the front end was tuned)", 100.0 * score);
    }
    text
}
