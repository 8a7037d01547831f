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
use std::{io::Write, path::PathBuf, process::Command};
use timbrel::{Device, Timing, formats::write_npy};

const RATE: f64 = 44_100.0;
/// Kymatio's arguments, for those of [`Timing::workloads`] that it can run.
const PEER_ARGUMENTS: [(&str, &str); 3] = [
    ("short", r#"{"J":11,"Q":[12,1],"J_fr":4}"#),
    ("loss", r#"{"J":12,"Q":[8,2],"J_fr":3,"Q_fr":2}"#),
    ("note", r#"{"J":13,"Q":[12,1],"J_fr":4}"#),
];

#[derive(Parser)]
struct Arguments {
    workloads: Vec<String>,
    #[arg(long, default_value = "cpu")]
    device: String,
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
    /// The peer leaves it out.
    #[serde(default)]
    sound_seconds: f64,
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

fn measure(name: &str, device: &Device, gradient: bool) -> Result<Measurement> {
    let workload = if gradient { format!("{name}+gradient") } else { name.into() };
    let Timing { seconds, sound_seconds, .. } = Timing::measure(&workload, device)?;
    Ok(Measurement { seconds_per_signal: seconds, peak_mib: peak_mib(), sound_seconds })
}

fn ask(command: &mut Command, gradient: bool) -> Result<Measurement> {
    let output =
        command.args(gradient.then_some("--gradient")).output().context("cannot start a run")?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(serde_json::from_slice(&output.stdout)?)
}

fn compare(arguments: &Arguments, name: &str) -> Result<()> {
    let ours = |threads: usize, gradient| {
        let options = ["--device", &arguments.device, "--measure", &threads.to_string(), name];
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
        forward.sound_seconds / seconds,
        alone / seconds,
        forward.peak_mib,
        with_gradient / seconds,
        both.peak_mib
    )?;
    let kymatio = PEER_ARGUMENTS.into_iter().find(|each| each.0 == name);
    let (Some(peer), Some((_, kymatio))) = (&arguments.peer, kymatio) else { return Ok(()) };
    let samples = (forward.sound_seconds * RATE).round() as usize;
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
    let device: Device = arguments.device.parse()?;
    if let Some(threads) = arguments.measure {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
        let name = arguments.workloads.first().context("name a workload")?;
        let measurement = measure(name, &device, arguments.gradient)?;
        return Ok(serde_json::to_writer(std::io::stdout(), &measurement)?);
    }
    let cores = rayon::current_num_threads();
    writeln!(std::io::stdout(), "{device}: {}; {cores} threads", device.description())?;
    let mut names = arguments.workloads.clone();
    if names.is_empty() {
        names.extend(Timing::workloads().map(|(name, _)| name).filter(|name| !name.contains('+')));
    }
    names.iter().try_for_each(|name| compare(&arguments, name))
}
