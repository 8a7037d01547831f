//! Where a figure's numbers come from: a recording or a features file.

use crate::cli::common::{Bar, DeviceArgs, SettingsArgs, warn};
use anyhow::bail;
use std::path::{Path, PathBuf};
use timbrel::audio::{CANCELLATION_WARNING, Channels, ReadOptions, Reader, SignalReader, Span};
use timbrel::formats::{Features, parse_sample_rate, parse_seconds};
use timbrel::{Coefficients, Device, Plan, Settings};

/// The rate for which filters are drawn when there is no input.
const USUAL_RATE: u32 = 44_100;

#[derive(clap::Args)]
pub struct Source {
    /// The sample rate of a .npy vector
    #[arg(long, value_name = "RATE", value_parser = parse_sample_rate)]
    sample_rate: Option<u32>,

    #[command(flatten)]
    settings: SettingsArgs,
}

impl Source {
    /// The plan that made a features file, or that `extract` would use on a recording.
    pub fn plan(&self, input: Option<&Path>) -> anyhow::Result<Plan> {
        if let Some(features) = input.filter(|input| Features::is_file(input)) {
            self.refuse_settings(features)?;
            let (settings, signal) = Features::read_header(features)?;
            return Ok(Plan::new(&settings, signal.sample_rate_hz)?);
        }
        let file_rate = match input {
            Some(input) => self.open(input, Span::default())?.sample_rate(),
            None => self.sample_rate.unwrap_or(USUAL_RATE),
        };
        let settings = self.settings.over(Settings::default())?;
        Ok(Plan::new(&settings, settings.analysis_rate(file_rate))?)
    }

    fn open(&self, input: &Path, span: Span) -> timbrel::Result<Reader> {
        let mut options = ReadOptions::default();
        (options.npy_sample_rate, options.span) = (self.sample_rate, span);
        Reader::open_with(input, &options)
    }

    fn refuse_settings(&self, features: &Path) -> anyhow::Result<()> {
        if self.settings != SettingsArgs::default() {
            bail!(
                "{}: features keep the settings that made them; to change those, plot the recording",
                features.display()
            );
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Input {
    /// A recording, or a features file from extract
    pub input: PathBuf,

    /// Where in the recording to begin: 1.5s, 2:30
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    start: Option<f64>,

    /// Where in the recording to stop
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    end: Option<f64>,

    /// The channel of a features file that keeps them apart, from 1
    #[arg(long, value_name = "N")]
    channel: Option<usize>,

    #[command(flatten)]
    source: Source,

    #[command(flatten)]
    device: DeviceArgs,
}

impl Input {
    /// `settings_for` gives the figure's own settings for a recording of so many seconds.
    pub fn coefficients(&self, settings_for: fn(f64) -> Settings) -> anyhow::Result<Coefficients> {
        if Features::is_file(&self.input) {
            return self.stored();
        }
        if self.channel.is_some() {
            bail!("--channel applies to features files; a recording's channels are averaged");
        }
        let start_s = self.start.unwrap_or(0.0);
        let reader = self.source.open(&self.input, Span::new(start_s, self.end)?)?;
        let (file_rate, device) = (reader.sample_rate(), self.device.open()?);
        let plan_for = |frames: u64| -> anyhow::Result<Plan> {
            let settings =
                self.source.settings.over(settings_for(frames as f64 / f64::from(file_rate)))?;
            Ok(Plan::new(&settings, settings.analysis_rate(file_rate))
                .map_err(|error| error.in_file(&self.input))?)
        };
        let (coefficients, cancelled) = match reader.expected_frames() {
            Some(frames) => stream(reader, &plan_for(frames)?, &device)?,
            // The settings depend on the length, which a pipe only tells at its end.
            None => {
                let mono = reader.read_mono(file_rate)?;
                let plan = plan_for(mono.samples.len() as u64)?;
                let samples =
                    timbrel::audio::resample(&mono.samples, file_rate, plan.sample_rate())?;
                (plan.scatter(&samples, &device)?, mono.cancelled)
            }
        };
        if cancelled {
            warn(format_args!("{}: {CANCELLATION_WARNING}", self.input.display()));
        }
        let times = coefficients.times().iter().map(|time| time + start_s).collect();
        let paths = coefficients.paths().to_vec();
        Ok(Coefficients::new(coefficients.into_values(), paths, times)?)
    }

    fn stored(&self) -> anyhow::Result<Coefficients> {
        let name = self.input.display();
        self.source.refuse_settings(&self.input)?;
        if self.start.or(self.end).is_some() {
            bail!("{name}: --start and --end apply to recordings, and this is a features file");
        }
        let mut channels = Features::read(&self.input)?.channels;
        let count = channels.len();
        match self.channel.or((count == 1).then_some(1)) {
            Some(channel) if (1..=count).contains(&channel) => {
                Ok(channels.swap_remove(channel - 1))
            }
            _ => bail!("{name}: choose one of its channels with --channel, from 1 to {count}"),
        }
    }
}

/// Block by block, so that the recording is never in memory whole.
fn stream(reader: Reader, plan: &Plan, device: &Device) -> timbrel::Result<(Coefficients, bool)> {
    let mut signal = SignalReader::new(reader, plan.sample_rate(), Channels::Mean)?;
    let (mut stream, mut parts, bar) = (plan.stream(device), Vec::new(), Bar::new("Analysing"));
    let mut ended = false;
    while !ended {
        match signal.read_block()? {
            Some(block) => stream.push(&block[0])?,
            None => {
                stream.close()?;
                ended = true;
            }
        }
        while let Some(part) = stream.pull()? {
            parts.push(part);
            bar.set(signal.file().progress().unwrap_or(0.0), "");
        }
    }
    Ok((Coefficients::concat(&parts)?, signal.cancelled()))
}
