//! `timbrel devices`.

use crate::cli::common::{counted, print_json, stdout};
use serde_json::json;
use std::io::Write;
use timbrel::{Device, DeviceKind};

pub fn run(as_json: bool) -> anyhow::Result<()> {
    let kinds = [DeviceKind::Cpu, DeviceKind::Gpu, DeviceKind::Ndarray];
    let devices = kinds.map(|kind| (kind, Device::new(kind)));
    let (auto, threads) = (Device::new(DeviceKind::Auto)?.kind(), rayon::current_num_threads());
    if as_json {
        let devices = devices.map(|(kind, device)| {
            json!({
                "device": kind.to_string(),
                "description": device.as_ref().ok().map(Device::description),
                "software": device.as_ref().is_ok_and(Device::is_software),
                "absent": device.as_ref().err().map(ToString::to_string),
            })
        });
        let facts = json!({ "devices": devices, "auto": auto.to_string(), "threads": threads });
        return Ok(print_json(&facts)?);
    }
    for (kind, device) in devices {
        let text = match device {
            Ok(device) if kind == DeviceKind::Cpu => {
                format!("{}, {}", device.description(), counted(threads, "thread"))
            }
            Ok(device) if device.is_software() => {
                format!("{}: a software adapter, right but slow", device.description())
            }
            Ok(device) => device.description().to_owned(),
            Err(error) => format!("absent: {error}"),
        };
        writeln!(stdout(), "{kind:8} {text}")?;
    }
    Ok(writeln!(stdout(), "{:8} takes {auto}", DeviceKind::Auto)?)
}
