//! `timbrel parity`.

use super::phrase::{SAMPLE_RATE, phrase};
use crate::cli::common::{SettingsArgs, print_json, stdout, task, warn};
use anyhow::ensure;
use serde_json::json;
use std::{io::Write, path::PathBuf};
use timbrel::audio::{self, ReadOptions, Span};
use timbrel::formats::parse_sample_rate;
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
    #[arg(long, value_name = "RATE", value_parser = parse_sample_rate, requires = "file")]
    sample_rate: Option<u32>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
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
    let task = task(&Device::cpu());
    let reader = task.open(file, &options)?;
    let rate = settings.analysis_rate(reader.sample_rate());
    Ok((reader.read_mono(rate)?.samples, rate))
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let mut quick = Settings::default();
    (quick.sample_rate_hz, quick.window_s, quick.transposition_oct) = (Some(11_025), 0.25, 1.0);
    let settings = args.settings.overlay().over(quick)?;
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

    let results = Vec::from_iter(devices[1..].iter().zip(&agreements));
    if args.json {
        let results = results.iter().map(|(device, agreement)| {
            json!({
                "device": device.kind().to_string(),
                "description": device.description(),
                "by_order": agreement.by_order,
                "gradient": agreement.gradient,
                "agrees": is_close(agreement),
            })
        });
        let reference = devices[0].kind().to_string();
        print_json(&json!({ "reference": reference, "devices": Vec::from_iter(results) }))?;
    } else {
        print(&devices[0], &results)?;
    }
    ensure!(
        agreements.iter().all(is_close),
        "the devices differ by more than {COEFFICIENT_TOLERANCE:e} in coefficients or {GRADIENT_TOLERANCE:e} in gradients"
    );
    Ok(())
}

fn is_close(agreement: &Agreement) -> bool {
    agreement.by_order.iter().flatten().all(|&error| error <= COEFFICIENT_TOLERANCE)
        && agreement.gradient <= GRADIENT_TOLERANCE
}

fn print(reference: &Device, results: &[(&Device, &Agreement)]) -> std::io::Result<()> {
    let mut out = stdout();
    writeln!(out, "Relative errors against {}:", reference.kind())?;
    writeln!(out, "device   order 0  order 1  order 2  gradient")?;
    for (device, agreement) in results {
        let [zeroth, first, second] =
            agreement.by_order.map(|error| error.map_or("-".into(), |it| format!("{it:.1e}")));
        let (kind, name, gradient) = (device.kind(), device.description(), agreement.gradient);
        let verdict = if is_close(agreement) { "ok" } else { "DIFFERS" };
        writeln!(
            out,
            "{kind:8} {zeroth:8} {first:8} {second:8} {gradient:<9.1e} {verdict}, {name}"
        )?;
    }
    Ok(())
}
