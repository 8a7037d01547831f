//! The transform's settings as flags.

use clap::builder::PossibleValuesParser;
use std::path::PathBuf;
use timbrel::{Settings, job::Overlay};

const HEADING: &str = "Transform";

/// Flatten this into a command that scatters.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[group(skip)]
pub struct SettingsArgs {
    /// Start from the settings for a task
    #[arg(long, value_name = "NAME", help_heading = HEADING, conflicts_with = "settings")]
    #[arg(value_parser = PossibleValuesParser::new(Settings::PRESETS))]
    preset: Option<String>,

    /// Start from a TOML file whose keys are these flags' names; flags override it
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    settings: Option<PathBuf>,

    /// Use Kymatio's convention, at the file's own rate: "J=8, Q=(8,1), J_fr=3", or
    /// "Scattering1D(J=8, Q=12)" for scattering along time alone
    #[arg(long, value_name = "ARGUMENTS", help_heading = HEADING)]
    #[arg(conflicts_with_all = ["preset", "settings"])]
    kymatio: Option<String>,

    /// The kind of scattering
    #[arg(long, value_name = "KIND", help_heading = HEADING)]
    #[arg(value_parser = ["joint", "separable", "time", "scalogram", "spiral"])]
    transform: Option<String>,

    /// T, the width of the average over time: 500ms, 2s
    #[arg(long, value_name = "TIME", help_heading = HEADING, allow_hyphen_values = true)]
    window: Option<String>,

    /// The time between frames: 100ms, or auto for half the window
    #[arg(long, value_name = "TIME", help_heading = HEADING, allow_hyphen_values = true)]
    hop: Option<String>,

    /// F, the width of the average along frequency: 2oct, 3st, or 0 for none
    #[arg(long, value_name = "INTERVAL", help_heading = HEADING, allow_hyphen_values = true)]
    transposition: Option<String>,

    /// Q1, the wavelets in each octave of frequency
    #[arg(long, value_name = "N", help_heading = HEADING)]
    frequencies_per_octave: Option<String>,

    /// Q2, the wavelets in each octave of modulation rate
    #[arg(long, value_name = "N", help_heading = HEADING)]
    rates_per_octave: Option<String>,

    /// Qfr, the wavelets in each octave of modulation scale
    #[arg(long, value_name = "N", help_heading = HEADING)]
    scales_per_octave: Option<String>,

    /// The lowest frequency: 30Hz
    #[arg(long, value_name = "FREQUENCY", help_heading = HEADING)]
    min_frequency: Option<String>,

    /// The highest frequency: 16kHz, or none
    #[arg(long, value_name = "FREQUENCY", help_heading = HEADING)]
    max_frequency: Option<String>,

    /// The highest modulation rate: 50Hz, or none
    #[arg(long, value_name = "FREQUENCY", help_heading = HEADING)]
    max_rate: Option<String>,

    /// The highest modulation scale, in cycles per octave: 2cpo, or none
    #[arg(long, value_name = "SCALE", help_heading = HEADING)]
    max_scale: Option<String>,

    /// The width of the low-pass that stands for scale 0: 1oct, or auto
    #[arg(long, value_name = "INTERVAL", help_heading = HEADING)]
    scale_span: Option<String>,

    /// The sample rate to which recordings are brought: 22050, or native to keep their own
    #[arg(long, value_name = "RATE", help_heading = HEADING)]
    analysis_rate: Option<String>,

    /// What lies beyond the ends of the sound
    #[arg(long, value_name = "KIND", help_heading = HEADING)]
    #[arg(value_parser = ["zero", "reflect", "wrap"])]
    padding: Option<String>,
}

impl SettingsArgs {
    /// The flags over the preset or the file that was given, or else over the preset `base`.
    pub fn resolve(&self, base: &str) -> anyhow::Result<Settings> {
        Ok(self.overlay().over(Settings::preset(base)?)?)
    }

    pub fn overlay(&self) -> Overlay {
        let mut overlay = Overlay::default();
        (overlay.preset, overlay.file) = (self.preset.clone(), self.settings.clone());
        overlay.kymatio.clone_from(&self.kymatio);
        let all = [
            ("--transform", &self.transform),
            ("--window", &self.window),
            ("--hop", &self.hop),
            ("--transposition", &self.transposition),
            ("--frequencies-per-octave", &self.frequencies_per_octave),
            ("--rates-per-octave", &self.rates_per_octave),
            ("--scales-per-octave", &self.scales_per_octave),
            ("--min-frequency", &self.min_frequency),
            ("--max-frequency", &self.max_frequency),
            ("--max-rate", &self.max_rate),
            ("--max-scale", &self.max_scale),
            ("--scale-span", &self.scale_span),
            ("--analysis-rate", &self.analysis_rate),
            ("--padding", &self.padding),
        ];
        for (flag, value) in all {
            value.iter().for_each(|value| overlay.set(flag, value));
        }
        overlay
    }
}
