//! `timbrel train`.

use super::shared::{LabelArgs, TrainingArgs, progress, refuse_to_replace};
use crate::cli::common::{DeviceArgs, counted, stdout};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use timbrel::similarity::{self, Library, Model};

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

    #[command(flatten)]
    training: TrainingArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let output = &arguments.output;
    refuse_to_replace(output, &[arguments.library.clone(), arguments.labels.labels.clone()])?;
    let device = arguments.device.open()?;
    let library = Library::open(&arguments.library)?;
    let labels = arguments.labels.read(&library, arguments.split.as_deref())?;
    let mut options = arguments.training.options();
    options.split.clone_from(&arguments.split);
    let model = similarity::train(&library, &labels, &options, &device, &mut progress())?;
    model.save(output)?;
    writeln!(stdout(), "{}: {}", output.display(), describe(&model, labels.is_graded()))?;
    Ok(ExitCode::SUCCESS)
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
