//! `timbrel demo`.

use super::phrase::{SAMPLE_RATE, phrase};
use crate::cli::common::{Bar, DeviceArgs, stdout};
use std::{io::Write, ops::ControlFlow, path::PathBuf, process::ExitCode};
use timbrel::formats::{Features, SignalInfo};
use timbrel::plot::{RateScale, Scalogram, Style, comparison};
use timbrel::synthesis::{Options, metamer};
use timbrel::{Error, Plan, Settings, audio};

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write in
    #[arg(short, long, value_name = "DIR", default_value = "timbrel-demo")]
    output: PathBuf,
    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let device = args.device.open()?;
    std::fs::create_dir_all(&args.output).map_err(|cause| Error::io(&args.output, cause))?;
    let write = |name: &str, what: &str, save: &dyn Fn(&PathBuf) -> timbrel::Result<()>| {
        let path = args.output.join(name);
        save(&path)?;
        anyhow::Ok(writeln!(stdout(), "{}: {what}", path.display())?)
    };

    let sound = [phrase()];
    let what = "a vibrato, a glide, a tremolo and a pluck";
    write("phrase.wav", what, &|path| audio::write_wav(path, &sound, SAMPLE_RATE))?;

    let settings = Settings::preset("metamer")?;
    let coefficients = Plan::new(&settings, SAMPLE_RATE)?.scatter(&sound[0], &device)?;
    let what = format!("{} paths by {} frames", coefficients.paths().len(), coefficients.frames());
    let signal = SignalInfo::new(SAMPLE_RATE, sound[0].len());
    let features = Features::new(settings.clone(), signal, vec![coefficients]);
    write("phrase.wav.npz", &what, &|path| features.write(path))?;

    let scalogram = Scalogram::of_samples(&sound[0], SAMPLE_RATE, &device)?;
    let figure = scalogram.figure(&[], &Style::titled("The phrase"))?;
    write("scalogram.png", "its frequencies over time", &|path| figure.save(path))?;
    let plane = RateScale::of_samples(&sound[0], SAMPLE_RATE, &device)?;
    let figure = plane.figure(&Style::titled("The phrase's modulations"))?;
    write("rate-scale.png", "its modulations, by rate and scale", &|path| figure.save(path))?;

    let bar = Bar::new("metamer");
    let (result, report) =
        metamer(&sound, SAMPLE_RATE, &settings, &Options::default(), &device, |progress| {
            bar.set(progress.fraction, format_args!("error {:.3}", progress.error.overall));
            ControlFlow::Continue(())
        })?;
    drop(bar);
    let errors: Vec<f64> = report.iterations.iter().map(|step| step.error.overall).collect();
    let resynthesised = Scalogram::of_samples(&result[0], SAMPLE_RATE, &device)?;
    let figure = comparison(
        &scalogram,
        &resynthesised,
        &errors,
        &Style::titled("The phrase and a metamer"),
    )?;
    write("metamer.png", "the phrase beside its metamer", &|path| figure.save(path))?;
    let what = format!(
        "a new sound made from noise, whose coefficients are within {:.1}% of the phrase's",
        100.0 * report.error.overall
    );
    write("metamer.wav", &what, &|path| audio::write_wav(path, &result, SAMPLE_RATE))?;
    Ok(ExitCode::SUCCESS)
}
