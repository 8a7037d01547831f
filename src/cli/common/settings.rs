//! The transform's settings as flags.

use anyhow::{Context, bail};
use clap::builder::PossibleValuesParser;
use std::path::PathBuf;
use timbrel::{
    Kymatio, Settings,
    formats::{apply_setting, read_settings},
};

const HEADING: &str = "Transform";

/// Flatten this into a command that scatters. The values stay text until
/// [`resolve`](Self::resolve), so a command may take one out and read it in its own way.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[group(skip)]
pub struct SettingsArgs {
    /// Start from the settings for a task
    #[arg(long, value_name = "NAME", help_heading = HEADING, conflicts_with = "settings")]
    #[arg(value_parser = PossibleValuesParser::new(Settings::PRESETS))]
    pub preset: Option<String>,

    /// Start from a TOML file whose keys are these flags' names; flags override it
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub settings: Option<PathBuf>,

    /// Use Kymatio's convention, at the file's own rate: "J=8, Q=(8,1), J_fr=3"
    #[arg(long, value_name = "ARGUMENTS", help_heading = HEADING)]
    #[arg(conflicts_with_all = ["preset", "settings"])]
    pub kymatio: Option<String>,

    /// The kind of scattering
    #[arg(long, value_name = "KIND", help_heading = HEADING)]
    #[arg(value_parser = ["joint", "separable", "time", "scalogram", "spiral"])]
    pub transform: Option<String>,

    /// T, the width of the average over time: 500ms, 2s
    #[arg(long, value_name = "TIME", help_heading = HEADING, allow_hyphen_values = true)]
    pub window: Option<String>,

    /// The time between frames: 100ms, or auto for half the window
    #[arg(long, value_name = "TIME", help_heading = HEADING, allow_hyphen_values = true)]
    pub hop: Option<String>,

    /// F, the width of the average along frequency: 2oct, 3st, or 0 for none
    #[arg(long, value_name = "INTERVAL", help_heading = HEADING, allow_hyphen_values = true)]
    pub transposition: Option<String>,

    /// Q1, the wavelets in each octave of frequency
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub frequencies_per_octave: Option<String>,

    /// Q2, the wavelets in each octave of modulation rate
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub rates_per_octave: Option<String>,

    /// Qfr, the wavelets in each octave of modulation scale
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub scales_per_octave: Option<String>,

    /// The lowest frequency: 30Hz
    #[arg(long, value_name = "FREQUENCY", help_heading = HEADING)]
    pub min_frequency: Option<String>,

    /// The highest frequency: 16kHz, or none
    #[arg(long, value_name = "FREQUENCY", help_heading = HEADING)]
    pub max_frequency: Option<String>,

    /// The highest modulation rate: 50Hz, or none
    #[arg(long, value_name = "FREQUENCY", help_heading = HEADING)]
    pub max_rate: Option<String>,

    /// The highest modulation scale, in cycles per octave: 2cpo, or none
    #[arg(long, value_name = "SCALE", help_heading = HEADING)]
    pub max_scale: Option<String>,

    /// The width of the low-pass that stands for scale 0: 1oct, or auto
    #[arg(long, value_name = "INTERVAL", help_heading = HEADING)]
    pub scale_span: Option<String>,

    /// The sample rate to which recordings are brought: 22050, or native to keep their own
    #[arg(long, value_name = "RATE", help_heading = HEADING)]
    pub analysis_rate: Option<String>,

    /// What lies beyond the ends of the sound
    #[arg(long, value_name = "KIND", help_heading = HEADING)]
    #[arg(value_parser = ["zero", "reflect", "wrap"])]
    pub padding: Option<String>,
}

impl SettingsArgs {
    /// The flags over the preset or the file that was given, or else over the preset `base`.
    pub fn resolve(&self, base: &str) -> anyhow::Result<Settings> {
        self.over(Settings::preset(base)?)
    }

    /// Like [`resolve`](Self::resolve), from any settings.
    pub fn over(&self, base: Settings) -> anyhow::Result<Settings> {
        let mut settings = match (&self.kymatio, &self.preset, &self.settings) {
            (Some(arguments), ..) => arguments.parse::<Kymatio>().context("--kymatio")?.into(),
            (_, Some(name), _) => Settings::preset(name)?,
            (.., Some(path)) => read_settings(path, &base)?,
            _ => base,
        };
        for (flag, value) in self.fields() {
            if settings.kymatio.is_some() {
                bail!("--{flag} does not apply in Kymatio's convention; leave one of them out");
            }
            apply_setting(&mut settings, flag, value)
                .map_err(|error| anyhow::anyhow!("--{error}"))?;
        }
        Ok(settings)
    }

    fn fields(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let all = [
            ("transform", &self.transform),
            ("window", &self.window),
            ("hop", &self.hop),
            ("transposition", &self.transposition),
            ("frequencies-per-octave", &self.frequencies_per_octave),
            ("rates-per-octave", &self.rates_per_octave),
            ("scales-per-octave", &self.scales_per_octave),
            ("min-frequency", &self.min_frequency),
            ("max-frequency", &self.max_frequency),
            ("max-rate", &self.max_rate),
            ("max-scale", &self.max_scale),
            ("scale-span", &self.scale_span),
            ("analysis-rate", &self.analysis_rate),
            ("padding", &self.padding),
        ];
        all.into_iter().filter_map(|(flag, value)| Some((flag, value.as_deref()?)))
    }
}
