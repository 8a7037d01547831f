//! The flags that `metamer` and `effect` share.

use crate::cli::common::{
    DeviceArgs, SettingsArgs, print_json, printable, stdout, task, wait_when_interrupted,
};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::io::Write;
use std::path::{Path, PathBuf};
use timbrel::audio::{SampleFormat, Span};
use timbrel::formats::{parse_sample_rate, parse_seconds};
use timbrel::job::Task;
use timbrel::synthesis::{Optimizer, Options, Render, Report};

const DESCENT: &str = "Descent";
const OUTPUT: &str = "Output";

#[derive(clap::Args)]
#[group(skip)]
#[command(mut_arg("kymatio", |flag| flag.hide(true)))]
#[command(mut_arg("analysis_rate", |flag| flag.hide(true)))]
#[command(mut_arg("window", |flag| flag.help("T, the width of the average over time; a list makes one sound for each: 100ms,370ms")))]
#[command(mut_arg("transposition", |flag| flag.help("F, the width of the average along frequency; a list makes one sound for each: 0,3st,1oct")))]
pub struct Shared {
    /// The WAV file to write. Several results get its name with their settings and seeds added
    #[arg(short, long, value_name = "OUT.wav")]
    output: PathBuf,

    /// The sample rate of a .npy input
    #[arg(long, value_name = "RATE", value_parser = parse_sample_rate)]
    sample_rate: Option<u32>,

    /// Use only this part of the recording: 1.5s..3s
    #[arg(long, value_name = "FROM..TO")]
    span: Option<Span>,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    /// Evaluations of the gradient
    #[arg(long, value_name = "N", default_value_t = Options::default().iterations)]
    #[arg(help_heading = DESCENT)]
    iterations: usize,

    /// Stop once the relative error is this low
    #[arg(long, value_name = "E", help_heading = DESCENT, allow_negative_numbers = true)]
    tolerance: Option<f64>,

    /// The method; bold-driver is the papers'
    #[arg(long, value_name = "NAME", default_value = "lbfgs", help_heading = DESCENT)]
    #[arg(value_parser = PossibleValuesParser::new(["lbfgs", "bold-driver"])
        .try_map(|name| name.parse::<Optimizer>()))]
    optimizer: Optimizer,

    /// How far from the original the result may go: 0 keeps its pitches and attacks, and 1 only
    /// its coefficients and long-term spectrum, as in the papers
    #[arg(long, value_name = "X", default_value_t = Options::default().stray)]
    #[arg(help_heading = DESCENT, allow_negative_numbers = true)]
    stray: f64,

    /// Picks the starting noise
    #[arg(long, value_name = "S", default_value_t = 0, help_heading = DESCENT)]
    seed: u64,

    /// How many sounds to make, with consecutive seeds
    #[arg(long, value_name = "K", default_value_t = 1, help_heading = DESCENT)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=10_000))]
    count: u16,

    /// Begin from this sound, repeated or cut to length
    #[arg(long, value_name = "FILE", help_heading = DESCENT)]
    start: Option<PathBuf>,

    /// Make a sound that repeats without a click
    #[arg(long = "loop", help_heading = OUTPUT)]
    looped: bool,

    /// Make a texture of this length, which goes on as the input does: 30s, 5min
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, help_heading = OUTPUT)]
    duration: Option<f64>,

    /// Also write the sound at these iterations: 0,5,20
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = OUTPUT)]
    snapshots: Vec<usize>,

    /// Join the snapshots (or iterations 0, 1, 2, 4, ...) into one sound that emerges from noise
    #[arg(long, value_name = "FILE.wav", help_heading = OUTPUT)]
    emerge: Option<PathBuf>,

    /// Write the error at every iteration, overall and by order, and the time
    #[arg(long, value_name = "FILE.json", help_heading = OUTPUT)]
    report: Option<PathBuf>,

    /// Draw the original beside the result, with the error curve, as PNG or SVG
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    plot: Option<PathBuf>,

    /// Bits per sample; 32 is floating point, which cannot clip
    #[arg(long, default_value = "32", help_heading = OUTPUT)]
    #[arg(value_parser = PossibleValuesParser::new(["16", "24", "32"]).map(|bits| match &*bits {
        "16" => SampleFormat::Int16,
        "24" => SampleFormat::Int24,
        _ => SampleFormat::Float32,
    }))]
    bits: SampleFormat,

    #[command(flatten)]
    transform: SettingsArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

impl Shared {
    /// Has `make` carry out the request that the flags describe, and prints what it made.
    pub fn run(
        &self,
        input: &Path,
        make: impl FnOnce(&Render, &Task) -> timbrel::Result<Vec<(PathBuf, Report)>>,
    ) -> anyhow::Result<()> {
        wait_when_interrupted();
        let made = make(&self.render(input), &task(&self.device.open()?))?;
        if self.json {
            let facts = made.iter().map(|(file, Report { error, seed, seconds, settings, .. })| {
                let file = file.to_string_lossy();
                serde_json::json!({
                    "file": file, "error": error, "seed": seed, "seconds": seconds, "settings": settings
                })
            });
            return Ok(print_json(&Vec::from_iter(facts))?);
        }
        for (file, Report { error, .. }) in made {
            writeln!(
                stdout(),
                "{}\terror {:.4}",
                printable(&file.to_string_lossy()),
                error.overall
            )?;
        }
        Ok(())
    }

    fn render(&self, input: &Path) -> Render {
        let mut render = Render::new(input, &self.output);
        let Render { options, reading, .. } = &mut render;
        (options.optimizer, options.iterations) = (self.optimizer, self.iterations);
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        (options.seed, options.looped, options.duration_s) =
            (self.seed, self.looped, self.duration);
        options.stray = self.stray;
        options.snapshots.clone_from(&self.snapshots);
        (reading.npy_sample_rate, reading.span) = (self.sample_rate, self.span.unwrap_or_default());
        (render.settings, render.count) = (self.transform.overlay(), self.count);
        (render.start, render.emerge) = (self.start.clone(), self.emerge.clone());
        (render.report, render.format) = (self.report.clone(), self.bits);
        render.plot = self.plot.clone().map(|path| (path, timbrel::plot::resynthesis as _));
        render
    }
}
