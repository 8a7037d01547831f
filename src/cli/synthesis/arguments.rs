//! The flags that `metamer` and `effect` share.

use crate::cli::common::{DeviceArgs, SettingsArgs};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;
use timbrel::audio::{Channels, ReadOptions, Reader, SampleFormat, SignalReader};
use timbrel::formats::{parse_sample_rate, parse_seconds};
use timbrel::synthesis::{Optimizer, Options, Sound};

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
    pub output: PathBuf,

    /// The sample rate of a .npy input
    #[arg(long, value_name = "RATE", value_parser = parse_sample_rate)]
    sample_rate: Option<u32>,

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

    /// Picks the starting noise
    #[arg(long, value_name = "S", default_value_t = 0, help_heading = DESCENT)]
    pub seed: u64,

    /// How many sounds to make, with consecutive seeds
    #[arg(long, value_name = "K", default_value_t = 1, help_heading = DESCENT)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=10_000))]
    pub count: u16,

    /// Begin from this sound, repeated or cut to length
    #[arg(long, value_name = "FILE", help_heading = DESCENT)]
    pub start: Option<PathBuf>,

    /// Make a sound that repeats without a click
    #[arg(long = "loop", help_heading = OUTPUT)]
    looped: bool,

    /// Make a steady texture of this length from the average over time: 30s, 5min
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, help_heading = OUTPUT)]
    duration: Option<f64>,

    /// Also write the sound at these iterations: 0,5,20
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = OUTPUT)]
    snapshots: Vec<usize>,

    /// Join the snapshots (or iterations 0, 1, 2, 4, ...) into one sound that emerges from noise
    #[arg(long, value_name = "FILE.wav", help_heading = OUTPUT)]
    pub emerge: Option<PathBuf>,

    /// Write the error at every iteration, overall and by order, and the time
    #[arg(long, value_name = "FILE.json", help_heading = OUTPUT)]
    pub report: Option<PathBuf>,

    /// Draw the original beside the result, with the error curve, as PNG or SVG
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub plot: Option<PathBuf>,

    /// Bits per sample; 32 is floating point, which cannot clip
    #[arg(long, default_value = "32", help_heading = OUTPUT)]
    #[arg(value_parser = PossibleValuesParser::new(["16", "24", "32"]).map(|bits| match &*bits {
        "16" => SampleFormat::Int16,
        "24" => SampleFormat::Int24,
        _ => SampleFormat::Float32,
    }))]
    pub bits: SampleFormat,

    #[command(flatten)]
    pub transform: SettingsArgs,

    #[command(flatten)]
    pub device: DeviceArgs,
}

impl Shared {
    /// The iterations that get a file of their own, rising.
    pub fn snapshots(&self) -> Vec<usize> {
        rising(self.snapshots.clone())
    }

    pub fn options(&self) -> anyhow::Result<Options> {
        anyhow::ensure!(
            self.transform.analysis_rate.is_none(),
            "--analysis-rate does not apply: resynthesis works at the file's own rate"
        );
        let mut options = Options::default();
        options.optimizer = self.optimizer;
        options.iterations = self.iterations;
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.looped = self.looped;
        options.duration_s = self.duration;
        options.snapshots = self.snapshots();
        if self.emerge.is_some() && self.snapshots.is_empty() {
            let doubling = (0..20).map(|power| 1 << power).filter(|&at| at < self.iterations);
            options.snapshots = rising(doubling.chain([0, self.iterations]).collect());
        }
        options.check()?;
        Ok(options)
    }

    /// Reads every channel of a recording, at this rate or else its own.
    pub fn read(&self, path: &std::path::Path, sample_rate: Option<u32>) -> anyhow::Result<Sound> {
        let mut options = ReadOptions::default();
        options.npy_sample_rate = self.sample_rate;
        let file = Reader::open_with(path, &options)?;
        let sample_rate = sample_rate.unwrap_or(file.sample_rate());
        let mut sound = Sound::new(file.channels(), sample_rate)?;
        let mut reader = SignalReader::new(file, sample_rate, Channels::Separate)?;
        while let Some(block) = reader.read_block()? {
            sound.push(&block).map_err(|error| error.in_file(path))?;
        }
        anyhow::ensure!(!sound.is_empty(), "{}: there are no samples", path.display());
        Ok(sound)
    }
}

fn rising(mut iterations: Vec<usize>) -> Vec<usize> {
    iterations.sort_unstable();
    iterations.dedup();
    iterations
}
