//! `timbrel evaluate`.

use super::shared::{LabelArgs, TrainingArgs};
use crate::cli::common::{DeviceArgs, counted, print_json, printable, stdout, task};
use anyhow::ensure;
use serde_json::json;
use std::io::{self, Write};
use std::path::PathBuf;
use timbrel::similarity::{EvaluateOptions, Evaluation, Library, Method, Model, System};

#[derive(clap::Args)]
pub struct Arguments {
    /// What `timbrel index` made
    library: PathBuf,

    #[command(flatten)]
    labels: LabelArgs,

    /// What `timbrel train` made, `builtin` for the built-in metric, or `none` [default: with --split or a training flag, one trained now;
    /// otherwise no metric]
    #[arg(long)]
    model: Option<PathBuf>,

    /// Query the rows that have `train` in this column with those that have `test`
    /// [default: each note queries all the others]
    #[arg(long, value_name = "COLUMN")]
    split: Option<String>,

    /// The k of AP@k
    #[arg(short = 'k', long, default_value_t = 5)]
    count: usize,

    /// Score joint, separable, 25 ms, MFCC and MFCC-Gram features, each with no metric, LDA and LMNN
    #[arg(long, conflicts_with_all = ["model", "method", "end_to_end"])]
    compare: bool,

    /// Print JSON, in which `ap` is a fraction
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    training: TrainingArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let task = task(&arguments.device.open()?);
    let library = Library::open(&arguments.library)?;
    let named = arguments.model.as_deref().map(|name| Model::named(Some(name), &library));
    let model = named.transpose()?.flatten();
    let labels = arguments.labels.read(&library, arguments.split.as_deref(), &task)?;
    let options = arguments.options(model.as_ref())?;
    let model = model.as_ref();
    if arguments.compare {
        let systems = System::compare(&library, &labels, &options, &task)?;
        match arguments.json {
            true => print_json(&json!({ "k": options.count, "systems": systems }))?,
            false => print_comparison(&systems, options.count, labels.listeners().len() > 1)?,
        }
    } else if labels.is_graded() {
        let score = Evaluation::correlation(&library, &labels, model, &options, &task)?;
        match arguments.json {
            true => print_json(&json!({ "rank_correlation": score }))?,
            false => writeln!(stdout(), "rank correlation {score:.3}")?,
        }
    } else {
        let scores = Evaluation::of(&library, &labels, model, &options, &task)?;
        match arguments.json {
            true => print_json(&scores)?,
            false => print_scores(&scores)?,
        }
    }
    Ok(())
}

impl Arguments {
    fn options(&self, model: Option<&Model>) -> anyhow::Result<EvaluateOptions> {
        let trains = self.training != TrainingArgs::default();
        ensure!(
            !(trains && self.model.is_some()),
            "--model is trained already, so it takes no training flags"
        );
        let mut options = EvaluateOptions::default();
        (options.count, options.split) = (self.count, self.split.clone());
        options.training = trains.then(|| self.training.options());
        if self.model.is_some() && model.is_none() && self.split.is_some() {
            // With a split, even the plain distance takes its statistics from the train rows alone.
            options.training.get_or_insert_default().metric.method = Method::None;
        }
        Ok(options)
    }
}

fn print_scores(scores: &Evaluation) -> io::Result<()> {
    let mut out = stdout();
    write!(out, "AP@{} {:.1}%", scores.k, 100.0 * scores.ap)?;
    if scores.listeners.len() > 1 {
        write!(out, " ± {:.1} over {} listeners", 100.0 * scores.spread, scores.listeners.len())?;
    }
    let (queries, candidates) = (scores.queries, counted(scores.candidates, "note"));
    writeln!(out, " ({queries} queries among {candidates}; metric: {})", scores.method)?;
    let listeners = (scores.listeners.len() > 1).then_some(("listener", &scores.listeners));
    for (heading, rows) in [("class", &scores.classes)].into_iter().chain(listeners) {
        writeln!(out, "\n  AP %  queries  {heading}")?;
        for row in rows {
            writeln!(out, "{:6.1}  {:7}  {}", 100.0 * row.ap, row.queries, printable(&row.name))?;
        }
    }
    Ok(())
}

fn print_comparison(systems: &[System], count: usize, with_spread: bool) -> io::Result<()> {
    let mut out = stdout();
    for (number, row) in systems.chunk_by(|a, b| a.features == b.features).enumerate() {
        if number == 0 {
            let methods: String =
                row.iter().map(|system| format!("{:>13}", system.method)).collect();
            writeln!(out, "{:<12}{methods}", format!("AP@{count} %"))?;
        }
        write!(out, "{:<12}", row[0].features)?;
        for System { ap, spread, .. } in row {
            let spread =
                if with_spread { format!(" ± {:.1}", 100.0 * spread) } else { String::new() };
            write!(out, "{:>13}", format!("{:.1}{spread}", 100.0 * ap))?;
        }
        writeln!(out)?;
    }
    Ok(())
}
