//! `timbrel plot`.

mod source;

use source::{Input, Source};
use std::path::PathBuf;
use std::process::ExitCode;
use timbrel::formats::{parse_cycles_per_octave, parse_decibels, parse_hertz, same_file};
use timbrel::plot::{self, Figure, RateScale, Scalogram, Slices, Style};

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
        source: Source,
    },
}

#[derive(clap::Args)]
pub struct Picture {
    #[command(flatten)]
    output: Output,

    /// How far below the peak the colours reach: 40dB
    #[arg(long, value_name = "DB", value_parser = parse_decibels)]
    range: Option<f64>,

    #[command(flatten)]
    input: Input,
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
    /// Checks the output's name before any work is done.
    fn style(&self, input: Option<&PathBuf>) -> anyhow::Result<Style> {
        Figure::check_path(&self.output)?;
        if input.is_some_and(|input| same_file(input, &self.output)) {
            anyhow::bail!("{}: the figure would replace its own input", self.output.display());
        }
        let name = || Some(input?.file_name()?.to_string_lossy().into_owned());
        Ok(Style::titled(self.title.clone().or_else(name).unwrap_or_default()))
    }
}

impl Picture {
    fn save(
        &self,
        settings_for: fn(f64) -> timbrel::Settings,
        draw: impl FnOnce(&timbrel::Coefficients, &Style) -> timbrel::Result<Figure>,
    ) -> anyhow::Result<()> {
        let mut style = self.output.style(Some(&self.input.input))?;
        style.range_db = self.range;
        let figure = draw(&self.input.coefficients(settings_for)?, &style);
        Ok(figure.map_err(|error| error.in_file(&self.input.input))?.save(&self.output.output)?)
    }
}

pub fn run(Command::Plot(kind): Command) -> anyhow::Result<ExitCode> {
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
            let style = output.style(input.as_ref())?;
            plot::filters(&source.plan(input.as_deref())?, &style).save(&output.output)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
