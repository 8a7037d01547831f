//! `timbrel metamer`.

use super::arguments::Shared;
use super::figure::Original;
use super::grid::{Stimulus, check_outputs, stimuli};
use super::run::Run;
use crate::cli::common::SettingsArgs;
use std::path::PathBuf;
use std::process::ExitCode;
use timbrel::formats::Features;
use timbrel::synthesis::Options;
use timbrel::{Device, Plan};

#[derive(clap::Args)]
pub struct Arguments {
    /// A recording, or a features file from `extract`
    input: PathBuf,

    #[command(flatten)]
    shared: Shared,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let Arguments { input, shared } = arguments;
    let (options, stimuli) = (shared.options()?, &stimuli(shared)?);
    check_outputs(shared, stimuli, &[input])?;
    let device = &shared.device.open()?;
    if Features::is_file(input) {
        return from_features(arguments, device, options, stimuli);
    }
    let settings = stimuli.iter().map(|stimulus| stimulus.transform.resolve("metamer"));
    let settings = settings.collect::<anyhow::Result<Vec<_>>>()?;
    let sound = shared.read(input, None)?;
    // A bad corner of the grid is better known now than hours from now.
    for settings in settings.iter().step_by(shared.count.into()) {
        Plan::new(settings, sound.sample_rate())?;
    }
    Run { shared, device, options, stimuli, input, original: Original::Sound(&sound), stretch: 1.0 }
        .make_all(|job, index| job.metamer(&sound, &settings[index]))
}

fn from_features(
    Arguments { input, shared }: &Arguments,
    device: &Device,
    mut options: Options,
    stimuli: &[Stimulus],
) -> anyhow::Result<ExitCode> {
    anyhow::ensure!(
        shared.transform == SettingsArgs::default(),
        "{} brings its own settings; leave out the transform's flags, or give the recording",
        input.display()
    );
    let features = Features::read(input)?;
    let (original, signal) = (Original::Features(&features), &features.signal);
    let plan =
        Plan::new(&features.settings, signal.sample_rate_hz).map_err(|e| e.in_file(input))?;
    if signal.pooled {
        options.duration_s.get_or_insert(original.duration_s());
    }
    Run { shared, device, options, stimuli, input, original, stretch: 1.0 }
        .make_all(|job, _| job.resynthesise(&features.channels, &plan, signal.samples))
}
