//! `timbrel extract`.

use crate::cli::common::{
    Bar, DeviceArgs, SettingsArgs, catch_interrupt, counted, keep_going, note, stdout, warn,
};
use anyhow::ensure;
use std::{io::Write, path::PathBuf, process::ExitCode, time::Instant};
use timbrel::{
    audio::{CANCELLATION_WARNING, Channels},
    batch::{Event, ExtractOptions, Extraction, Shard, find_files},
    formats::{parse_sample_rate, same_file},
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
        options
    }
}

#[derive(Default)]
struct Tally {
    /// The files whose results are there, be they from this run or an earlier one.
    finished: Vec<usize>,
    written: usize,
    failed: usize,
    sound_s: f64,
}

pub fn run(arguments: Arguments) -> anyhow::Result<ExitCode> {
    let settings = arguments.settings.resolve("timbre")?;
    let found = find_files(&arguments.inputs, arguments.sample_rate.is_some());
    found.problems.iter().for_each(|problem| note(format_args!("timbrel: {problem}")));
    ensure!(!found.files.is_empty(), "no recordings were found (.npy vectors need --sample-rate)");
    if let Some(table) = &arguments.table {
        let is_input = found.files.iter().any(|file| same_file(table, &file.path));
        ensure!(!is_input, "the table {} would replace an input", table.display());
    }
    let extraction =
        Extraction::new(found.files, &arguments.output, &settings, &arguments.options())?;
    let device = arguments.device.open()?;

    catch_interrupt();
    let (started, bar) = (Instant::now(), Bar::new("extracting"));
    let mut tally = Tally { failed: found.problems.len(), ..Tally::default() };
    extraction.run(&device, |event| {
        tally.record(event, &extraction, &bar);
        keep_going()
    })?;
    drop(bar);

    if let Some(table) = arguments.table.filter(|_| !tally.finished.is_empty()) {
        tally.finished.sort_unstable();
        extraction.write_table(table, &tally.finished)?;
    }
    // A reader that has gone must not hide the failures from the exit status.
    let printed = writeln!(stdout(), "{}", tally.summary(started.elapsed().as_secs_f64()));
    if tally.failed > 0 { Ok(ExitCode::FAILURE) } else { Ok(printed.map(|()| ExitCode::SUCCESS)?) }
}

impl Tally {
    fn record(&mut self, event: Event<()>, extraction: &Extraction, bar: &Bar) {
        match event {
            Event::Progress(progress) => {
                bar.set(progress.fraction, format!("({}/{})", progress.files_done, progress.files));
            }
            Event::Done { index, duration_s, cancelled, .. } => {
                self.finished.push(index);
                self.written += 1;
                self.sound_s += duration_s;
                if cancelled {
                    let path = extraction.files()[index].path.display();
                    let advice = "--channels separate keeps them apart";
                    bar.suspend(|| warn(format_args!("{path}: {CANCELLATION_WARNING}; {advice}")));
                }
            }
            Event::Skipped { index, .. } => self.finished.push(index),
            Event::Failed { error, .. } => {
                self.failed += 1;
                bar.suspend(|| note(format_args!("timbrel: {error}")));
            }
            _ => {}
        }
    }

    fn summary(&self, elapsed_s: f64) -> String {
        format!(
            "{} written ({:.1} s of sound in {elapsed_s:.1} s), {} up to date, {} failed",
            counted(self.written, "file"),
            self.sound_s,
            self.finished.len() - self.written,
            self.failed
        )
    }
}
