//! `timbrel technique evaluate`.

use super::dataset::DatasetArgs;
use crate::cli::common::{DeviceArgs, stdout, task};
use std::{io::Write, path::PathBuf};
use timbrel::job::Task;
use timbrel::technique::{Counts, Dataset, Features, Model, Report, Spread};

const JSON_VERSION: u32 = 1;
const TRAINING: [&str; 4] = ["features", "max_frames", "seed", "baseline"];

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Score this model, instead of cross-validating
    #[arg(long, value_name = "MODEL", conflicts_with_all = TRAINING)]
    model: Option<PathBuf>,

    /// Score the built-in model, instead of cross-validating
    #[arg(long, conflicts_with = "model", conflicts_with_all = TRAINING)]
    starter: bool,

    /// Cross-validate MFCCs too, under the same protocol
    #[arg(long)]
    baseline: bool,

    /// Write JSON, which also has the counts of each fold and player
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    data: DatasetArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let model = match &arguments.model {
        Some(path) => Some(Model::load(path)?),
        None => arguments.starter.then(Model::starter).transpose()?,
    };
    let model = model.map(|model| model.only(&arguments.data.techniques)).transpose()?;
    let task = task(&arguments.device.open()?);
    let dataset = arguments.data.read(&task)?;
    let (reports, heard) = match &model {
        Some(model) => {
            (vec![Report::of_model(&dataset, model, &task)?], model.players_among(&dataset))
        }
        None => (cross_validate(arguments, &dataset, &task)?, Vec::new()),
    };
    let mut out = stdout();
    if arguments.json {
        let document = serde_json::json!({
            "format_version": JSON_VERSION,
            "cross_validated": model.is_none(),
            "players_heard_in_training": heard,
            "reports": reports,
        });
        return Ok(writeln!(out, "{document:#}")?);
    }
    Ok(write_table(&mut out, &reports)?)
}

fn cross_validate(
    arguments: &Arguments,
    dataset: &Dataset,
    task: &Task,
) -> timbrel::Result<Vec<Report>> {
    let mut options = arguments.data.training();
    let mut reports = vec![Report::cross_validated(dataset, &options, task)?];
    if arguments.baseline && options.features != Features::Mfcc {
        options.features = Features::Mfcc;
        reports.push(Report::cross_validated(dataset, &options, task)?);
    }
    Ok(reports)
}

fn write_table(out: &mut impl Write, reports: &[Report]) -> std::io::Result<()> {
    let names = reports[0].techniques.iter().map(|found| found.technique.chars().count());
    let width = names.fold("technique".len(), usize::max);
    writeln!(
        out,
        "{:width$}  features  per    precision  recall      F  F over folds",
        "technique"
    )?;
    for index in 0..reports[0].techniques.len() {
        for report in reports {
            let (found, features) = (&report.techniques[index], report.features);
            let frames = ("frame", found.total.frames, found.frame_spread);
            for (unit, counts, spread) in
                [frames, ("event", found.total.events, found.event_spread)]
            {
                let (name, scores) = (&found.technique, scores(counts, spread));
                writeln!(out, "{name:width$}  {features:8}  {unit}  {scores}")?;
            }
        }
    }
    let folds: Vec<String> = reports[0].folds.iter().map(|players| players.join(", ")).collect();
    writeln!(out, "\nFolds: {}.", folds.join("; ").replace(char::is_control, " "))?;
    writeln!(out, "{}", reports[0].matching_rule)
}

fn scores(counts: Counts, spread: Option<Spread>) -> String {
    let [precision, recall, f_measure] = [counts.precision(), counts.recall(), counts.f_measure()]
        .map(|score| score.map_or("-".into(), |score| format!("{score:.3}")));
    let spread =
        spread.map_or("-".into(), |over| format!("{:.3} ± {:.3}", over.mean, over.deviation));
    format!("{precision:>9}  {recall:>6}  {f_measure:>5}  {spread}")
}
