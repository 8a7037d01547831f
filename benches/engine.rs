//! The engine's speed and memory, beside Kymatio's on the same cores.
//!
//!     cargo bench --bench engine -- [--device gpu] [--peer PEER.py] [--python PYTHON] [WORKLOAD...]
//!
//! `PEER.py time SETTINGS INPUT.npy [--gradient]` must print Kymatio's `seconds_per_signal` and
//! `peak_mib` as JSON. Each measurement runs in a process of its own, so that peaks do not mix.

use anyhow::{Context, Result, ensure};
use clap::Parser;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};
use std::{io::Write, path::PathBuf, process::Command, time::Instant};
use timbrel::{Device, DeviceKind, Kymatio, Plan, Settings, formats::write_npy};

const RATE: u32 = 44_100;
/// A name, a length, and Kymatio's arguments or else one of our presets.
const WORKLOADS: [(&str, usize, Option<&str>); 5] = [
    ("short", 1 << 14, Some(r#"{"J":11,"Q":[12,1],"J_fr":4}"#)),
    ("loss", 1 << 15, Some(r#"{"J":12,"Q":[8,2],"J_fr":3,"Q_fr":2}"#)),
    ("note", 1 << 16, Some(r#"{"J":13,"Q":[12,1],"J_fr":4}"#)),
    ("timbre", 60 * RATE as usize, None),
    ("metamer", 10 * RATE as usize, None),
];

#[derive(Parser)]
struct Arguments {
    workloads: Vec<String>,
    #[arg(long, default_value = "cpu")]
    device: DeviceKind,
    #[arg(long)]
    peer: Option<PathBuf>,
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// Time one thing on this many threads (0 for all) and print it as JSON
    #[arg(long)]
    measure: Option<usize>,
    #[arg(long)]
    gradient: bool,
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Serialize, Deserialize)]
struct Measurement {
    seconds_per_signal: f64,
    peak_mib: f64,
}

fn noise(samples: usize) -> Vec<f32> {
    let mut random = rand_pcg::Pcg64::seed_from_u64(0);
    (0..samples).map(|_| random.random_range(-0.5..0.5)).collect()
}

/// Only Linux tells; elsewhere this is 0.
fn peak_mib() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    line.and_then(|line| line.trim_end_matches("kB").trim().parse().ok()).unwrap_or(0.0) / 1024.0
}

/// The best of the runs that fit in three seconds, set-up left out, as for the peer.
fn measure(
    settings: &Settings,
    samples: usize,
    device: &Device,
    gradient: bool,
) -> Result<Measurement> {
    let (plan, signal) = (Plan::new(settings, RATE)?, noise(samples));
    let lap = || -> Result<f64> {
        let start = Instant::now();
        if gradient {
            let trace = plan.trace(&[&signal], device)?;
            let pull: Vec<f32> =
                trace.coefficients()[0].values().iter().map(|value| 2.0 * value).collect();
            trace.backward(&[pull])?;
        } else {
            plan.scatter(&signal, device)?;
        }
        Ok(start.elapsed().as_secs_f64())
    };
    lap()?;
    let (start, mut best) = (Instant::now(), lap()?);
    while start.elapsed().as_secs() < 3 {
        best = best.min(lap()?);
    }
    Ok(Measurement { seconds_per_signal: best, peak_mib: peak_mib() })
}

fn ask(command: &mut Command, gradient: bool) -> Result<Measurement> {
    let output =
        command.args(gradient.then_some("--gradient")).output().context("cannot start a run")?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(serde_json::from_slice(&output.stdout)?)
}

fn compare(
    arguments: &Arguments,
    (name, samples, kymatio): (&str, usize, Option<&str>),
) -> Result<()> {
    let ours = |threads: usize, gradient| {
        let options =
            ["--device", &arguments.device.to_string(), "--measure", &threads.to_string(), name];
        ask(Command::new(std::env::current_exe()?).args(options), gradient)
    };
    let (single, forward, both) = (ours(1, false)?, ours(0, false)?, ours(0, true)?);
    let [alone, seconds, with_gradient] =
        [&single, &forward, &both].map(|each| each.seconds_per_signal);
    let mut out = std::io::stdout();
    writeln!(
        out,
        "{name}: {seconds:.4} s ({:.0}× real time, {:.2}× one thread) in {:.0} MiB; \
         with the gradient {with_gradient:.4} s ({:.2}× forward) in {:.0} MiB",
        samples as f64 / f64::from(RATE) / seconds,
        alone / seconds,
        forward.peak_mib,
        with_gradient / seconds,
        both.peak_mib
    )?;
    let (Some(peer), Some(kymatio)) = (&arguments.peer, kymatio) else { return Ok(()) };
    let folder = tempfile::tempdir()?;
    let input = folder.path().join("input.npy");
    write_npy(&input, &[samples], &noise(samples))?;
    // Kymatio's gradient of `note` takes more memory than most machines have.
    for (gradient, ours) in
        [(false, forward), (true, both)].into_iter().take(if name == "note" { 1 } else { 2 })
    {
        let theirs = ask(
            Command::new(&arguments.python).arg(peer).args(["time", kymatio]).arg(&input),
            gradient,
        )?;
        writeln!(
            out,
            "  Kymatio{}: {:.2} s in {:.0} MiB, {:.0}× our time and {:.0}× our memory",
            if gradient { " with the gradient" } else { "" },
            theirs.seconds_per_signal,
            theirs.peak_mib,
            theirs.seconds_per_signal / ours.seconds_per_signal,
            theirs.peak_mib / ours.peak_mib
        )?;
    }
    Ok(())
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let chosen = |name: &str| {
        arguments.workloads.is_empty() || arguments.workloads.iter().any(|each| each == name)
    };
    let mut workloads = WORKLOADS.into_iter().filter(|workload| chosen(workload.0));
    let device = Device::new(arguments.device)?;
    let Some(threads) = arguments.measure else {
        let cores = rayon::current_num_threads();
        writeln!(
            std::io::stdout(),
            "{}: {}; {cores} threads",
            device.kind(),
            device.description()
        )?;
        return workloads.try_for_each(|workload| compare(&arguments, workload));
    };
    rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
    let (name, samples, kymatio) = workloads.next().context("there is no such workload")?;
    let settings = match kymatio {
        Some(text) => text.parse::<Kymatio>()?.into(),
        None => Settings::preset(name)?,
    };
    let measurement = measure(&settings, samples, &device, arguments.gradient)?;
    Ok(serde_json::to_writer(std::io::stdout(), &measurement)?)
}
