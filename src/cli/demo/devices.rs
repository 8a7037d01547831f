//! `timbrel devices`.

use crate::cli::common::{counted, print_json, stdout, warn};
use serde_json::json;
use std::io::Write;
use timbrel::{Device, DeviceKind};

pub fn run(as_json: bool) -> anyhow::Result<()> {
    let mut devices = vec![("cpu".to_owned(), Ok(Device::cpu())), ("gpu".into(), "gpu".parse())];
    let adapters = Device::adapters().enumerate();
    devices.extend(adapters.map(|(index, adapter)| (format!("gpu:{index}"), adapter)));
    devices.push(("ndarray".into(), Device::new(DeviceKind::Ndarray)));
    let (auto, threads) = (Device::fastest(), rayon::current_num_threads());
    auto.take_warning().into_iter().for_each(warn);
    if as_json {
        let devices = devices.iter().map(|(name, device)| {
            json!({
                "device": name,
                "description": device.as_ref().ok().map(Device::description),
                "software": device.as_ref().is_ok_and(Device::is_software),
                "absent": device.as_ref().err().map(ToString::to_string),
            })
        });
        let facts = json!({ "devices": Vec::from_iter(devices), "auto": auto.to_string(), "threads": threads });
        return Ok(print_json(&facts)?);
    }
    for (name, device) in devices {
        let text = match device {
            Ok(device) if device.kind() == DeviceKind::Cpu => {
                format!("{}, {}", device.description(), counted(threads, "thread"))
            }
            Ok(device) if device.is_software() => {
                format!("{}: a software adapter, right but slow", device.description())
            }
            Ok(device) => device.description().to_owned(),
            Err(error) => format!("absent: {error}"),
        };
        writeln!(stdout(), "{name:8} {text}")?;
    }
    let when = if auto.kind() == DeviceKind::Gpu { " for long jobs" } else { "" };
    Ok(writeln!(stdout(), "{:8} takes {auto}{when}", DeviceKind::Auto)?)
}
