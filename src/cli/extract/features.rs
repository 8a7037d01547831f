//! `timbrel extract`.

use crate::cli::common::{DeviceArgs, SettingsArgs, counted, print_json, stdout, task};
use std::{io::Write, path::PathBuf, time::Instant};
use timbrel::{
    audio::Channels,
    batch::{ExtractOptions, ExtractReport, Extraction, Shard},
    formats::parse_sample_rate,
};

#[derive(clap::Args)]
#[command(after_help = "INPUT/a/b.flac becomes DIR/a/b.flac.npz. The default preset is timbre. \
                        A second run skips what is finished and redoes what changed.")]
pub struct Arguments {
    /// Recordings, or folders to search in depth; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// The folder for the results
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// Reduce each recording's frames to one
    #[arg(long, value_name = "HOW", value_parser = ["mean"])]
    pool: Option<String>,

    /// Average the channels, or analyse each by itself
    #[arg(long, value_name = "HOW", default_value = "mean", value_parser = ["mean", "separate"])]
    channels: String,

    /// Also write each result as CSV, a line per path
    #[arg(long)]
    csv: bool,

    /// Also write one CSV table for the whole batch, a line per recording
    #[arg(long, value_name = "FILE.csv", requires = "pool")]
    table: Option<PathBuf>,

    /// Read .npy vectors too, as sound at this rate
    #[arg(long, value_name = "RATE", value_parser = parse_sample_rate)]
    sample_rate: Option<u32>,

    /// Do only the K-th of N even parts of the batch, K from 1 to N
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    /// Redo the files that are finished
    #[arg(long)]
    force: bool,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

impl Arguments {
    fn options(&self) -> ExtractOptions {
        let mut options = ExtractOptions::default();
        options.channels =
            if self.channels == "mean" { Channels::Mean } else { Channels::Separate };
        options.npy_sample_rate = self.sample_rate;
        options.pool = self.pool.is_some();
        options.csv = self.csv;
        options.force = self.force;
        options.shard = self.shard.unwrap_or_default();
        options.table.clone_from(&self.table);
        options
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { inputs, output, .. } = arguments;
    let (settings, task) = (arguments.settings.resolve("timbre")?, task(&arguments.device.open()?));
    let (extraction, started) =
        (Extraction::of(inputs, output, &settings, &arguments.options(), &task)?, Instant::now());
    let ExtractReport { outputs, written, sound_s, failures, .. } = extraction.complete(&task)?;
    let (up_to_date, seconds) = (outputs.len() - written, started.elapsed().as_secs_f64());
    if arguments.json {
        return Ok(print_json(&serde_json::json!({
            "outputs": Vec::from_iter(outputs.iter().map(|path| path.to_string_lossy())),
            "written": written,
            "up_to_date": up_to_date,
            "failures": Vec::from_iter(failures.iter().map(ToString::to_string)),
            "sound_s": sound_s,
            "seconds": seconds,
        }))?);
    }
    Ok(writeln!(
        stdout(),
        "{} written ({sound_s:.1} s of sound in {seconds:.1} s), {up_to_date} up to date, {} failed",
        counted(written, "file"),
        failures.len()
    )?)
}
