//! `timbrel plot`.

use crate::cli::common::{DeviceArgs, SettingsArgs, task};
use std::path::PathBuf;
use timbrel::Device;
use timbrel::audio::Span;
use timbrel::formats::{
    parse_cycles_per_octave, parse_decibels, parse_hertz, parse_sample_rate, parse_seconds,
};
use timbrel::job::{self, Outputs};
use timbrel::plot::{self, Figure, RateScale, Scalogram, Slices, Source, Style};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Draw a sound, its features or the filterbanks, as PNG or SVG
    #[command(subcommand)]
    Plot(Box<Kind>),
}

#[derive(clap::Subcommand)]
pub enum Kind {
    /// Energy by time and frequency
    Scalogram(Picture),
    /// Energy by modulation rate and scale, with both spins
    RateScale {
        /// The lowest rate to show; slower ones mostly hold the notes' own rise and fall
        #[arg(long, value_name = "HZ", value_parser = parse_hertz)]
        #[arg(default_value_t = RateScale::USUAL_MIN_RATE_HZ)]
        min_rate: f64,

        #[command(flatten)]
        picture: Picture,
    },
    /// Energy by time and frequency, at each of several rates and scales
    Slices {
        /// The rates to show, or the nearest to them: 4,8,16
        #[arg(long, value_name = "HZ", value_delimiter = ',', value_parser = parse_hertz)]
        rates: Vec<f64>,

        /// The scales to show, in cycles per octave and positive for rising: -1,0,1
        #[arg(long, value_name = "CPO", value_delimiter = ',', allow_hyphen_values = true)]
        #[arg(value_parser = parse_cycles_per_octave)]
        scales: Vec<f64>,

        #[command(flatten)]
        picture: Picture,
    },
    /// The filterbanks, with their Littlewood-Paley sums
    Filters {
        /// A recording, for its sample rate, or a features file, for its settings
        input: Option<PathBuf>,

        #[command(flatten)]
        output: Output,

        #[command(flatten)]
        source: SourceArgs,
    },
}

#[derive(clap::Args)]
pub struct Picture {
    #[command(flatten)]
    output: Output,

    /// How far below the peak the colours reach: 40dB
    #[arg(long, value_name = "DB", value_parser = parse_decibels)]
    range: Option<f64>,

    /// A recording, or a features file from extract
    input: PathBuf,

    /// Use only this part of the recording: 1.5s..3s
    #[arg(long, value_name = "FROM..TO", conflicts_with_all = ["start", "end"])]
    span: Option<Span>,

    /// The start of --span
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, hide = true)]
    start: Option<f64>,

    /// The end of --span
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, hide = true)]
    end: Option<f64>,

    /// The channel of a features file that keeps them apart, from 1
    #[arg(long, value_name = "N")]
    channel: Option<usize>,

    #[command(flatten)]
    source: SourceArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

#[derive(clap::Args)]
pub struct SourceArgs {
    /// The sample rate of a .npy vector
    #[arg(long, value_name = "RATE", value_parser = parse_sample_rate)]
    sample_rate: Option<u32>,

    #[command(flatten)]
    settings: SettingsArgs,
}

impl SourceArgs {
    fn source(&self) -> Source {
        let mut source = Source::default();
        (source.reading.npy_sample_rate, source.settings) =
            (self.sample_rate, self.settings.overlay());
        source
    }
}

#[derive(clap::Args)]
pub struct Output {
    /// The figure to write: FILE.png or FILE.svg
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// The line above the figure, or "" for none [default: the input's name]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
}

impl Output {
    fn claim(&self, input: Option<&PathBuf>) -> timbrel::Result<(job::Output, Style)> {
        let file = Outputs::sparing(input).claim(&self.output, job::Kind::Figure)?;
        let name = || Some(input?.file_name()?.to_string_lossy().into_owned());
        Ok((file, Style::titled(self.title.clone().or_else(name).unwrap_or_default())))
    }
}

impl Picture {
    fn save(
        &self,
        settings_for: fn(f64) -> timbrel::Settings,
        draw: impl FnOnce(&timbrel::Coefficients, &Style) -> timbrel::Result<Figure>,
    ) -> anyhow::Result<()> {
        let (file, mut style) = self.output.claim(Some(&self.input))?;
        let (mut source, task) = (self.source.source(), task(&self.device.open()?));
        source.reading.span = self.span.unwrap_or(Span::new(self.start.unwrap_or(0.0), self.end)?);
        (source.channel, style.range_db) = (self.channel, self.range);
        let figure = draw(&source.coefficients(&self.input, settings_for, &task)?, &style);
        Ok(figure.map_err(|error| error.in_file(&self.input))?.save(file)?)
    }
}

pub fn run(Command::Plot(kind): Command) -> anyhow::Result<()> {
    match *kind {
        Kind::Scalogram(picture) => picture.save(Scalogram::settings, |coefficients, style| {
            Scalogram::of_coefficients(coefficients)?.figure(&[], style)
        })?,
        Kind::RateScale { min_rate, picture } => picture.save(
            |_| RateScale::settings(),
            |coefficients, style| {
                RateScale::of_coefficients(coefficients)?.above(min_rate).figure(style)
            },
        )?,
        Kind::Slices { picture, rates, scales } => {
            picture.save(Slices::settings, |coefficients, style| {
                Slices::of_coefficients(coefficients, &rates, &scales)?.figure(style)
            })?
        }
        Kind::Filters { input, output, source } => {
            let (file, style) = output.claim(input.as_ref())?;
            let plan = source.source().plan(input.as_deref(), &task(&Device::cpu()))?;
            plot::filters(&plan, &style).save(file)?;
        }
    }
    Ok(())
}
