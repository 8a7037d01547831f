//! `--device` and `--threads`.

use super::warn;
use anyhow::Context;
use timbrel::{Device, DeviceKind};

/// Flatten this into a command that computes.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct DeviceArgs {
    /// Where to compute: auto, cpu, gpu, gpu:N or ndarray. auto moves to a GPU once that pays
    #[arg(long, default_value = "auto", help_heading = "Device", value_parser = known)]
    pub device: String,

    /// How many CPU threads to use [default: one per core]
    #[arg(long, value_name = "N", help_heading = "Device")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

/// Checks a device's name without opening it.
fn known(name: &str) -> timbrel::Result<String> {
    if name.strip_prefix("gpu:").is_none_or(|index| index.parse::<usize>().is_err()) {
        name.parse::<DeviceKind>()?;
    }
    Ok(name.into())
}

impl DeviceArgs {
    /// Sizes the thread pool and opens the device. Call it once, before any parallel work.
    pub fn open(&self) -> anyhow::Result<Device> {
        if let Some(threads) = self.threads {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
            pool.with_context(|| format!("cannot start {threads} threads"))?;
        }
        let device: Device = self.device.parse()?;
        if device.is_software() {
            warn(format_args!(
                "the GPU is a software adapter, {}; --device cpu is much faster",
                device.description()
            ));
        }
        Ok(device)
    }
}
