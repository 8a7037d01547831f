//! `timbrel effect`.

use super::arguments::Shared;
use anyhow::{Context, ensure};
use std::path::PathBuf;
use timbrel::Result;
use timbrel::formats::{parse_octaves, parse_seconds};
use timbrel::synthesis::effects::{
    Curve, Effect, Gain, InvertChirps, Roughness, Stretch, Transpose, VibratoDepth, VibratoRate,
};

const HEADING: &str = "Effects (applied in this order)";

#[derive(clap::Args)]
pub struct Arguments {
    /// A recording
    input: PathBuf,

    /// Shift the pitch: 3st, -1oct, 50cents
    #[arg(long, value_name = "INTERVAL", help_heading = HEADING, allow_hyphen_values = true)]
    #[arg(value_parser = parse_octaves)]
    transpose: Option<f64>,

    /// Deepen the vibrato (above 1) or flatten it (below 1)
    #[arg(long, value_name = "X", help_heading = HEADING, allow_negative_numbers = true)]
    vibrato_depth: Option<f64>,

    /// Multiply the rate of vibrato and tremolo
    #[arg(long, value_name = "X", help_heading = HEADING, allow_negative_numbers = true)]
    vibrato_rate: Option<f64>,

    /// Multiply the length, keeping the pitch and the vibrato's rate
    #[arg(long, value_name = "X", help_heading = HEADING, allow_negative_numbers = true)]
    stretch: Option<f64>,

    /// Make the sound rougher (above 1) or smoother (below 1), keeping its spectrum
    #[arg(long, value_name = "X", help_heading = HEADING, allow_negative_numbers = true)]
    roughness: Option<f64>,

    /// Turn glides round: a number from 1 (unchanged) to -1 (inverted), `sigmoid` or `sigmoid:2s`
    /// to go from one to the other, or a file with a time and a number on each line
    #[arg(long, value_name = "CURVE", help_heading = HEADING, allow_negative_numbers = true)]
    invert_chirps: Option<String>,

    /// Raise or lower a region of frequency, rate, scale and spin; may be repeated:
    /// "rate=4..8Hz:+6dB", "frequency=2..8kHz,scale=1..4,spin=rising:-9dB"
    #[arg(long, value_name = "REGION:LEVEL", help_heading = HEADING)]
    gain: Vec<Gain>,

    #[command(flatten)]
    shared: Shared,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let effects = arguments.effects()?;
    ensure!(!effects.is_empty(), "name an effect, such as --transpose 3st; --help lists them");
    let effects = Vec::from_iter(effects.iter().map(Box::as_ref));
    arguments.shared.run(&arguments.input, |render, task| render.effects(&effects, task))
}

impl Arguments {
    fn effects(&self) -> anyhow::Result<Vec<Box<dyn Effect>>> {
        fn boxed(effect: Result<impl Effect + 'static>) -> Result<Box<dyn Effect>> {
            Ok(Box::new(effect?))
        }
        let curve =
            self.invert_chirps.as_deref().map(curve).transpose().context("--invert-chirps")?;
        let chosen = [
            self.transpose.map(|octaves| boxed(Transpose::new(12.0 * octaves))),
            self.vibrato_depth.map(VibratoDepth::new).map(boxed),
            self.vibrato_rate.map(VibratoRate::new).map(boxed),
            self.stretch.map(Stretch::new).map(boxed),
            self.roughness.map(Roughness::new).map(boxed),
            curve.map(|curve| boxed(Ok(InvertChirps::new(curve)))),
        ];
        let gains = self.gain.iter().cloned().map(Ok).map(boxed);
        Ok(chosen.into_iter().flatten().chain(gains).collect::<Result<_>>()?)
    }
}

fn curve(text: &str) -> Result<Curve> {
    match (text.parse(), text.strip_prefix("sigmoid:")) {
        (Ok(amount), _) => Curve::constant(amount),
        (_, Some(time_constant)) => Curve::sigmoid(Some(parse_seconds(time_constant)?)),
        _ if text == "sigmoid" => Curve::sigmoid(None),
        _ => Curve::read(text),
    }
}
