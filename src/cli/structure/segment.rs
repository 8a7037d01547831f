//! `timbrel segment`.

use super::cutting::{Analysis, CutArgs, label, refuse_to_replace};
use super::listing::{self, Format};
use crate::cli::common::{DeviceArgs, SettingsArgs, note};
use anyhow::ensure;
use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};
use timbrel::{
    Device, Plan,
    audio::{RawFormat, ReadOptions, Reader, SampleFormat, WavWriter},
    formats::parse_sample_rate,
    plot::{Figure, Scalogram, Span, Style},
    structure::{self, Segment, Tape},
};

const RAW: &str = "Raw input";

#[derive(clap::Args)]
pub struct Arguments {
    /// The recording, or - for standard input
    input: PathBuf,

    /// How to print the segments
    #[arg(long, value_enum, default_value = "labels")]
    format: Format,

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
    fn open(&self) -> anyhow::Result<Reader> {
        let mut options = ReadOptions::default();
        let raw = self.sample_rate.map(|rate| RawFormat::new(&self.encoding, rate, self.channels));
        options.raw = raw.transpose()?;
        options.npy_sample_rate = self.sample_rate;
        let reader = Reader::open_with(&self.input, &options);
        if let Err(error) = &reader {
            let may_be_raw = self.input == *"-" && options.raw.is_none();
            ensure!(!may_be_raw, "{error} (raw samples need --sample-rate)");
        }
        Ok(reader?)
    }

    fn name(&self) -> String {
        let stem = self.input.file_stem().filter(|stem| *stem != "-");
        stem.map_or("stdin".into(), |stem| stem.to_string_lossy().into_owned())
    }

    fn export_path(&self, number: usize) -> Option<PathBuf> {
        Some(self.export.as_ref()?.join(format!("{}-{number:04}.wav", self.name())))
    }
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let settings = arguments.settings.over(structure::settings())?;
    let segmenter = arguments.cuts.segmenter()?;
    if let Some(plot) = &arguments.plot {
        Figure::check_path(plot)?;
        refuse_to_replace(&arguments.input, plot)?;
    }
    let device = arguments.device.open()?;
    let analysis = Analysis::new(arguments.open()?, &settings, &device)?;
    let (analysis, delay_s) = analysis.go_live(&segmenter);
    if let Some(delay_s) = delay_s {
        note(format_args!(
            "Each cut is printed at most {:.2} s of sound after it.",
            delay_s + 0.005
        ));
    }
    let output = arguments.export_path(1).or_else(|| arguments.plot.clone());
    let mut tape = output.map(|output| analysis.tape_beside(&output)).transpose()?;
    let (mut number, mut spans) = (0, Vec::new());
    analysis.segments(segmenter, tape.as_mut(), |segment, tape| {
        number += 1;
        if let Some((tape, path)) = tape.zip(arguments.export_path(number)) {
            refuse_to_replace(&arguments.input, &path)?;
            export(tape, &segment, &path)?;
        }
        if arguments.plot.is_some() {
            spans.push(Span::new(segment.start_s, segment.end_s, label(number, &segment)));
        }
        Ok(listing::print(arguments.format, number, &segment)?)
    })?;
    if let Some((tape, path)) = tape.as_mut().zip(arguments.plot.as_ref()) {
        draw(tape, &spans, &arguments.name(), &device)?.save(path)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn export(tape: &mut Tape, segment: &Segment, path: &Path) -> timbrel::Result<()> {
    let (rate, channels) = (tape.sample_rate(), tape.channels());
    let mut writer = WavWriter::create(path, rate, channels, SampleFormat::Float32)?;
    tape.play(segment.start_s, segment.end_s).try_for_each(|block| writer.write(&block?))?;
    writer.commit()
}

fn draw(tape: &mut Tape, spans: &[Span], title: &str, device: &Device) -> timbrel::Result<Figure> {
    let plan = Plan::new(&Scalogram::settings(tape.duration_s()), tape.sample_rate())?;
    Scalogram::of_coefficients(&tape.scatter(&plan, device)?)?.figure(spans, &Style::titled(title))
}
