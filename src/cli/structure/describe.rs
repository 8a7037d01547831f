//! `timbrel describe`.

use super::cutting::{Analysis, CutArgs, label};
use crate::cli::common::{Bar, DeviceArgs, SettingsArgs, stdout, warn};
use anyhow::ensure;
use std::{collections::VecDeque, io::Write, path::PathBuf, process::ExitCode};
use timbrel::{
    Device,
    audio::Reader,
    structure::{self, Description},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The recording, or - for standard input
    input: PathBuf,

    /// Print only the N strongest paths
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    top: Option<u32>,

    /// Describe each segment, as `segment` cuts them; any segmentation option implies this
    #[arg(long)]
    segments: bool,

    #[command(flatten)]
    cuts: CutArgs,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

/// A segment that waits for its description.
struct Part {
    start_s: f64,
    end_s: f64,
    label: String,
    silent: bool,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let settings = arguments.settings.resolve("timbre")?;
    let device = arguments.device.open()?;
    let open = || Analysis::new(Reader::open(&arguments.input)?, &settings, &device);
    if arguments.segments || arguments.cuts.any_given() {
        ensure!(
            arguments.input.is_file() || !(arguments.input.exists() || arguments.input == *"-"),
            "{}: describing segments reads the sound twice, so it must be a file",
            arguments.input.display()
        );
        let analysis = open()?;
        describe_parts(analysis, find_parts(arguments, &device)?, arguments.top)?;
    } else {
        describe_whole(open()?, arguments)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn describe_whole(analysis: Analysis, arguments: &Arguments) -> anyhow::Result<()> {
    let mut description = Description::new(&analysis.plan);
    analysis.frames(Some(&Bar::new("Describing")), None, |frame, _| Ok(description.add(frame)?))?;
    if print(&description, arguments.top)? == 0 {
        warn(format_args!("{}: it is silent, so no path has a share", arguments.input.display()));
    }
    Ok(())
}

fn find_parts(arguments: &Arguments, device: &Device) -> anyhow::Result<VecDeque<Part>> {
    let analysis = Analysis::new(Reader::open(&arguments.input)?, &structure::settings(), device)?;
    let mut parts = VecDeque::new();
    analysis.segments(arguments.cuts.segmenter()?, None, |segment, _| {
        let label = label(parts.len() + 1, &segment);
        let (start_s, end_s, silent) = (segment.start_s, segment.end_s, segment.silent);
        parts.push_back(Part { start_s, end_s, label, silent });
        Ok(())
    })?;
    Ok(parts)
}

fn describe_parts(
    analysis: Analysis,
    mut parts: VecDeque<Part>,
    top: Option<u32>,
) -> anyhow::Result<()> {
    let empty = Description::new(&analysis.plan);
    let mut description = empty.clone();
    let bar = Bar::new("Describing");
    analysis.frames(Some(&bar), None, |frame, _| {
        while let Some(Part { start_s, end_s, label, silent }) = parts.front() {
            if !silent {
                description.add_within(frame, *start_s, *end_s)?;
            }
            if frame.end_s < *end_s {
                break;
            }
            bar.suspend(|| {
                writeln!(stdout(), "# {start_s:.3}\t{end_s:.3}\t{label}")?;
                print(&description, top)
            })?;
            description.clone_from(&empty);
            parts.pop_front();
        }
        Ok(())
    })
}

/// Returns the number of lines.
fn print(description: &Description, top: Option<u32>) -> std::io::Result<usize> {
    let mut shares = description.shares();
    shares.truncate(top.map_or(usize::MAX, |top| top as usize));
    let lines: String = shares.iter().map(|share| format!("{share}\n")).collect();
    stdout().write_all(lines.as_bytes())?;
    Ok(shares.len())
}
