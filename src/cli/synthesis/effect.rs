//! `timbrel effect`.

use super::arguments::Shared;
use super::figure::Original;
use super::grid::{Stimulus, check_outputs, stimuli};
use super::run::Run;
use anyhow::{Context, ensure};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use timbrel::formats::{Features, parse_octaves, parse_seconds};
use timbrel::synthesis::effects::{
    Curve, Effect, Gain, InvertChirps, Recipe, Roughness, Stretch, Transpose, VibratoDepth,
    VibratoRate,
};
use timbrel::{Coefficients, Plan, Result};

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

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let Arguments { input, shared, .. } = arguments;
    let (options, stimuli, effects) = (shared.options()?, &stimuli(shared)?, arguments.effects()?);
    ensure!(!effects.is_empty(), "name an effect, such as --transpose 3st; --help lists them");
    let curve_file = arguments.invert_chirps.as_deref().map(Path::new);
    check_outputs(shared, stimuli, &[&[input.as_path()], curve_file.as_slice()].concat())?;
    ensure!(
        !Features::is_file(input),
        "{} is a features file; each effect needs its own analysis, so give the recording",
        input.display()
    );
    let device = &shared.device.open()?;
    let sound = shared.read(input, None)?;
    let seeds = usize::from(shared.count);
    let chains =
        stimuli.iter().step_by(seeds).map(|one| adjust(&effects, one, sound.sample_rate()));
    let chains = chains.collect::<anyhow::Result<Vec<_>>>()?;
    let stretch = arguments.stretch.unwrap_or(1.0);
    Run { shared, device, options, stimuli, input, original: Original::Sound(&sound), stretch }
        .make_all(|job, index| {
            let chain: Vec<_> =
                chains[index / seeds].iter().map(|one| one as &dyn Effect).collect();
            job.effects(&sound, &chain)
        })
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

/// An effect whose recipe has the user's flags laid over it.
struct Adjusted<'a> {
    effect: &'a dyn Effect,
    recipe: Recipe,
}

impl Effect for Adjusted<'_> {
    fn apply(&self, coefficients: Coefficients, duration_s: f64) -> Result<Coefficients> {
        self.effect.apply(coefficients, duration_s)
    }

    fn recipe(&self) -> Recipe {
        self.recipe.clone()
    }
}

/// Also tries each effect on one silent frame, so that none fails after others have run.
fn adjust<'a>(
    effects: &'a [Box<dyn Effect>],
    stimulus: &Stimulus,
    sample_rate: u32,
) -> anyhow::Result<Vec<Adjusted<'a>>> {
    let adjusted = |effect: &'a dyn Effect| {
        let mut recipe = effect.recipe();
        recipe.settings = stimulus.transform.over(recipe.settings)?;
        let plan = Plan::new(&recipe.settings, sample_rate)?;
        effect.apply(
            Coefficients::new(vec![0.0; plan.paths().len()], plan.paths(), vec![0.0])?,
            1.0,
        )?;
        Ok(Adjusted { effect, recipe })
    };
    effects.iter().map(Box::as_ref).map(adjusted).collect()
}
