//! `timbrel bench`.

use crate::cli::common::{DeviceArgs, counted, print_json, stdout, task, warn};
use std::io::Write;
use std::time::Instant;
use timbrel::{Device, DeviceKind, Timing};

/// No workload is begun that would end later than this, in seconds.
const TIME_LIMIT: f64 = 50.0;

#[derive(clap::Args)]
pub struct Args {
    /// Time only these, however long they take
    #[arg(value_name = "WORKLOAD")]
    workloads: Vec<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let start = Instant::now();
    let mut devices = vec![args.device.open()?];
    if args.device.device == "auto" {
        let gpu = Device::adapters().flatten().next().filter(|gpu| !gpu.is_software());
        devices = std::iter::once(Device::cpu()).chain(gpu).collect();
    }
    let mut timings = Vec::new();
    for device in &devices {
        if !args.workloads.is_empty() {
            for workload in &args.workloads {
                task(device).check()?;
                timings.push(Timing::measure(workload, device)?);
            }
            continue;
        }
        let mut left_out = Vec::new();
        // The seconds that the last workload took for each unit of its size, set-up included.
        let mut pace = 0.0;
        for (workload, size) in Timing::workloads() {
            task(device).check()?;
            if start.elapsed().as_secs_f64() + pace * size > TIME_LIMIT {
                left_out.push(workload);
                continue;
            }
            let before = Instant::now();
            timings.push(Timing::measure(&workload, device)?);
            pace = before.elapsed().as_secs_f64() / size;
        }
        if !left_out.is_empty() {
            let names = left_out.join(" ");
            warn(format_args!("left out on {device}, to end within a minute: {names}"));
        }
    }
    Ok(if args.json { print_json(&timings) } else { print(&devices, &timings) }?)
}

/// A table in Markdown.
fn print(devices: &[Device], timings: &[Timing]) -> std::io::Result<()> {
    let (mut out, threads) = (stdout(), counted(rayon::current_num_threads(), "thread"));
    let (system, processor) = (std::env::consts::OS, std::env::consts::ARCH);
    writeln!(out, "timbrel {} on {system}, {processor}, {threads}\n", env!("CARGO_PKG_VERSION"))?;
    for device in devices {
        let remark =
            if device.is_software() { " (its times say nothing of a real GPU)" } else { "" };
        writeln!(out, "- {device}: {}{remark}", device.description())?;
    }
    let shown = if devices.iter().any(|device| device.kind() == DeviceKind::Gpu) { 6 } else { 4 };
    let line = |cells: [&str; 6]| {
        let cell = |(text, width): (&&str, usize)| format!("| {text:width$} ");
        let cells: String = cells.iter().zip([16, 7, 9, 15, 10, 8]).take(shown).map(cell).collect();
        writeln!(stdout(), "{cells}|")
    };
    writeln!(out)?;
    line(["Workload", "Device", "Time", "Times real time", "Dispatches", "Moved"])?;
    line(["---"; 6])?;
    for timing in timings {
        line([
            &timing.workload,
            &timing.device,
            &format!("{:.1} ms", 1e3 * timing.seconds),
            &format!("{:.1}", timing.sound_seconds / timing.seconds),
            &timing.dispatches.map(|count| count.to_string()).unwrap_or_default(),
            &timing
                .bytes_moved
                .map(|bytes| format!("{} MB", bytes / 1_000_000))
                .unwrap_or_default(),
        ])?;
    }
    Ok(())
}
