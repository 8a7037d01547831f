//! `timbrel parity`.

use super::phrase::{SAMPLE_RATE, phrase};
use crate::cli::common::{SettingsArgs, stdout, warn};
use anyhow::ensure;
use std::{io::Write, path::PathBuf, process::ExitCode};
use timbrel::audio::{self, ReadOptions, Span};
use timbrel::{Agreement, Device, DeviceKind, Plan, Settings};

const COEFFICIENT_TOLERANCE: f64 = 1e-4;
const GRADIENT_TOLERANCE: f64 = 1e-3;

#[derive(clap::Args)]
pub struct Args {
    /// A recording; without one, the demo's phrase
    file: Option<PathBuf>,
    /// The part of the recording to take; the reference device is slow
    #[arg(long, value_name = "FROM..TO", default_value = "0..2s", requires = "file")]
    span: Span,
    /// The sample rate of a .npy vector, in hertz
    #[arg(long, value_name = "HZ", requires = "file")]
    sample_rate: Option<u32>,
    #[command(flatten)]
    settings: SettingsArgs,
}

fn load(args: &Args, settings: &Settings) -> timbrel::Result<(Vec<f32>, u32)> {
    let Some(file) = &args.file else {
        let (rate, start) = (settings.analysis_rate(SAMPLE_RATE), SAMPLE_RATE as usize);
        return Ok((audio::resample(&phrase()[start..5 * start / 2], SAMPLE_RATE, rate)?, rate));
    };
    let mut options = ReadOptions::default();
    (options.span, options.npy_sample_rate) = (args.span, args.sample_rate);
    let reader = audio::Reader::open_with(file, &options)?;
    let rate = settings.analysis_rate(reader.sample_rate());
    Ok((reader.read_mono(rate)?.samples, rate))
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let mut quick = Settings::default();
    (quick.sample_rate_hz, quick.window_s, quick.transposition_oct) = (Some(11_025), 0.25, 1.0);
    let settings = args.settings.over(quick)?;
    let (signal, rate) = load(args, &settings)?;
    let plan = Plan::new(&settings, rate)?;

    let kinds = [DeviceKind::Ndarray, DeviceKind::Cpu, DeviceKind::Gpu];
    let open = |kind| {
        Device::new(kind)
            .inspect_err(|error| warn(format_args!("{kind} is left out: {error}")))
            .ok()
    };
    let devices: Vec<Device> = kinds.into_iter().filter_map(open).collect();
    ensure!(devices.len() > 1, "there is only one device, and nothing to compare it with");
    let agreements = Agreement::measure(&plan, &signal, &devices[0], &devices[1..]);
    let agreements = agreements.map_err(|error| match &args.file {
        Some(file) => error.in_file(file),
        None => error,
    })?;

    let mut out = stdout();
    writeln!(out, "Relative errors against {}:", devices[0].kind())?;
    writeln!(out, "device   order 0  order 1  order 2  gradient")?;
    let mut agree = true;
    for (device, agreement) in devices[1..].iter().zip(agreements) {
        let (orders, gradient) = (agreement.by_order, agreement.gradient);
        let good = orders.iter().flatten().all(|&error| error <= COEFFICIENT_TOLERANCE)
            && gradient <= GRADIENT_TOLERANCE;
        let orders = orders.map(|error| error.map_or("-".into(), |error| format!("{error:.1e}")));
        let (kind, verdict) = (device.kind(), if good { "ok" } else { "DIFFERS" });
        let [zeroth, first, second] = orders;
        writeln!(
            out,
            "{kind:8} {zeroth:8} {first:8} {second:8} {gradient:<9.1e} {verdict}, {}",
            device.description()
        )?;
        agree &= good;
    }
    ensure!(
        agree,
        "the devices differ by more than {COEFFICIENT_TOLERANCE:e} in coefficients or {GRADIENT_TOLERANCE:e} in gradients"
    );
    Ok(ExitCode::SUCCESS)
}
