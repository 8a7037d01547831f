//! `timbrel describe`.

use super::cuts::{CutArgs, label};
use crate::cli::common::{DeviceArgs, SettingsArgs, end_with_reader, print_json, stdout, task};
use serde_json::{Value, json};
use std::{io::Write, path::PathBuf};
use timbrel::structure::{Description, Segment, Share};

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

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    cuts: CutArgs,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { input, cuts, .. } = arguments;
    let (settings, task) = (arguments.settings.resolve("timbre")?, task(&arguments.device.open()?));
    let top = |description: &Description| {
        let mut shares = description.shares();
        shares.truncate(arguments.top.map_or(usize::MAX, |top| top as usize));
        shares
    };
    end_with_reader();
    if !arguments.segments && cuts.options().is_none() {
        let shares = top(&Description::of_recording(input, &settings, &task)?);
        return Ok(if arguments.json { print_json(&as_json(&shares)) } else { print(&shares) }?);
    }
    let (mut number, mut all) = (0, Vec::new());
    Description::of_segments(
        input,
        &settings,
        cuts.segmenter()?,
        &task,
        |segment, description| {
            let (Segment { start_s, end_s, silent, .. }, shares) = (segment, top(description));
            number += 1;
            if arguments.json {
                let paths = as_json(&shares);
                all.push(json!({
                "segment": number, "start_s": start_s, "end_s": end_s, "silent": silent, "paths": paths
            }));
                return anyhow::Ok(());
            }
            writeln!(stdout(), "# {start_s:.3}\t{end_s:.3}\t{}", label(number, segment))?;
            Ok(print(&shares)?)
        },
    )?;
    if arguments.json {
        print_json(&all)?;
    }
    Ok(())
}

fn print(shares: &[Share]) -> std::io::Result<()> {
    let lines: String = shares.iter().map(|share| format!("{share}\n")).collect();
    stdout().write_all(lines.as_bytes())
}

fn as_json(shares: &[Share]) -> Vec<Value> {
    let fields = |share: &Share| {
        let mut fields = json!(share.path);
        fields["parts_per_million"] = share.parts_per_million.into();
        fields
    };
    shares.iter().map(fields).collect()
}
