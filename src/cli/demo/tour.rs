//! `timbrel demo`.

use super::phrase::{SAMPLE_RATE, phrase};
use crate::cli::common::{DeviceArgs, print_json, stdout, task};
use serde_json::json;
use std::{io::Write, path::PathBuf};
use timbrel::formats::{Features, SignalInfo};
use timbrel::job::{Kind, Outputs};
use timbrel::plot::{self, RateScale, Scalogram, Style};
use timbrel::{Plan, Settings, audio, synthesis::Render};

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write in
    #[arg(short, long, value_name = "DIR", default_value = "timbrel-demo")]
    output: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (device, mut outputs) = (args.device.open()?, Outputs::default());
    let mut claim = |name, kind| outputs.claim(args.output.join(name), kind);
    let (original, metamer) = (claim("phrase.wav", Kind::Wav)?, claim("metamer.wav", Kind::Wav)?);
    let features = claim("phrase.wav.npz", Kind::Features)?;
    let [scalogram, plane, pair] =
        ["scalogram.png", "rate-scale.png", "metamer.png"].map(|name| claim(name, Kind::Figure));
    let (scalogram, plane, pair) = (scalogram?, plane?, pair?);
    let mut written = Vec::new();
    let mut tell = |file: &std::path::Path, what: &str| {
        written.push(json!({ "file": file.to_string_lossy(), "holds": what }));
        if args.json { Ok(()) } else { writeln!(stdout(), "{}: {what}", file.display()) }
    };

    let sound = phrase();
    audio::write_wav(&original, &[&sound], SAMPLE_RATE)?;
    tell(&original, "a vibrato, a glide, a tremolo and a pluck")?;

    let settings = Settings::preset("metamer")?;
    let coefficients = Plan::new(&settings, SAMPLE_RATE)?.scatter(&sound, &device)?;
    let size = format!("{} paths by {} frames", coefficients.paths().len(), coefficients.frames());
    let signal = SignalInfo::new(SAMPLE_RATE, sound.len());
    Features::new(settings, signal, vec![coefficients]).write(&features)?;
    tell(&features, &size)?;

    let energies = Scalogram::of_samples(&sound, SAMPLE_RATE, &device)?;
    energies.figure(&[], &Style::titled("The phrase"))?.save(&scalogram)?;
    tell(&scalogram, "its frequencies over time")?;
    let energies = RateScale::of_samples(&sound, SAMPLE_RATE, &device)?;
    energies.figure(&Style::titled("The phrase's modulations"))?.save(&plane)?;
    tell(&plane, "its modulations, by rate and scale")?;

    let mut render = Render::new(&*original, &*metamer);
    render.plot = Some((pair.to_path_buf(), |original, outcome, _, file, task| {
        plot::resynthesis(original, outcome, "The phrase and a metamer", file, task)
    }));
    let error = render.metamers(&task(&device))?[0].1.error.overall;
    tell(&pair, "the phrase beside its metamer")?;
    let what = "a new sound made from noise, whose coefficients are within";
    tell(&metamer, &format!("{what} {:.1}% of the phrase's", 100.0 * error))?;
    if args.json {
        print_json(&json!({ "files": written, "error": error }))?;
    }
    Ok(())
}
