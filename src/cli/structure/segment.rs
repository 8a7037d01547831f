//! `timbrel segment`.

use super::cuts::{CutArgs, label};
use super::listing::{self, Format};
use crate::cli::common::{DeviceArgs, SettingsArgs, end_with_reader, task};
use anyhow::ensure;
use std::path::PathBuf;
use timbrel::{
    audio::{RawFormat, ReadOptions, Reader},
    formats::parse_sample_rate,
    job::{Kind, Outputs, Task},
    plot::{self, Span},
    structure,
};

const RAW: &str = "Raw input";

#[derive(clap::Args)]
pub struct Arguments {
    /// The recording, or - for standard input
    input: PathBuf,

    /// How to print the segments
    #[arg(long, value_enum, default_value = "labels")]
    format: Format,

    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,

    /// Draw the cuts over the scalogram, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Write each segment into this folder, as NAME-0001.wav and so on
    #[arg(long, value_name = "DIR")]
    export: Option<PathBuf>,

    /// Read interleaved samples with no header, at this rate
    #[arg(long, value_name = "RATE", value_parser = parse_sample_rate, help_heading = RAW)]
    sample_rate: Option<u32>,

    /// The raw samples' encoding
    #[arg(long, default_value = "f32le", requires = "sample_rate", help_heading = RAW)]
    #[arg(value_parser = ["f32le", "s16le", "s24le", "s32le"])]
    encoding: String,

    /// The number of raw channels
    #[arg(long, value_name = "N", default_value_t = 1, requires = "sample_rate", help_heading = RAW)]
    channels: usize,

    #[command(flatten)]
    cuts: CutArgs,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

impl Arguments {
    fn open(&self, task: &Task) -> anyhow::Result<Reader> {
        let mut options = ReadOptions::default();
        let raw = self.sample_rate.map(|rate| RawFormat::new(&self.encoding, rate, self.channels));
        options.raw = raw.transpose()?;
        options.npy_sample_rate = self.sample_rate;
        let reader = task.open(&self.input, &options);
        if let Err(error) = &reader {
            let may_be_raw = self.input == *"-" && options.raw.is_none();
            ensure!(!may_be_raw, "{error} (raw samples need --sample-rate)");
        }
        Ok(reader?)
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { input, export, .. } = arguments;
    let settings = arguments.settings.overlay().over(structure::settings())?;
    let claim = |path| Outputs::sparing([input]).claim(path, Kind::Figure);
    let (segmenter, plot) = (arguments.cuts.segmenter()?, arguments.plot.as_ref().map(claim));
    let (plot, task) = (plot.transpose()?, task(&arguments.device.open()?));
    if export.is_none() && plot.is_none() {
        end_with_reader();
    }
    let format = if arguments.json { Format::Json } else { arguments.format };
    let (reader, mut number, mut spans) = (arguments.open(&task)?, 0, Vec::new());
    let tape =
        segmenter.cut(reader, &settings, export.as_deref(), plot.as_deref(), &task, |it| {
            number += 1;
            spans
                .extend(plot.is_some().then(|| Span::new(it.start_s, it.end_s, label(number, it))));
            anyhow::Ok(listing::print(format, number, it)?)
        })?;
    if let Some((mut tape, plot)) = tape.zip(plot) {
        let stem = input.file_stem().filter(|stem| *stem != "-").unwrap_or("stdin".as_ref());
        plot::segments(&mut tape, &spans, &stem.to_string_lossy(), &plot, &task)?;
    }
    Ok(())
}
