//! `timbrel devices`.

use crate::cli::common::{counted, stdout};
use std::{io::Write, process::ExitCode};
use timbrel::{Device, DeviceKind};

pub fn run() -> anyhow::Result<ExitCode> {
    let mut out = stdout();
    for kind in [DeviceKind::Cpu, DeviceKind::Gpu, DeviceKind::Ndarray] {
        let text = match Device::new(kind) {
            Ok(device) if kind == DeviceKind::Cpu => {
                format!(
                    "{}, {}",
                    device.description(),
                    counted(rayon::current_num_threads(), "thread")
                )
            }
            Ok(device) if device.is_software() => {
                format!("{}: a software adapter, right but slow", device.description())
            }
            Ok(device) => device.description().to_owned(),
            Err(error) => format!("absent: {error}"),
        };
        writeln!(out, "{kind:8} {text}")?;
    }
    writeln!(out, "{:8} takes {}", DeviceKind::Auto, Device::new(DeviceKind::Auto)?.kind())?;
    Ok(ExitCode::SUCCESS)
}
