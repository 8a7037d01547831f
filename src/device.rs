//! Where the arithmetic runs.

use crate::{Error, Result, kernels};
use std::{fmt, str::FromStr};

/// A request for a [`Device`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceKind {
    /// A hardware GPU when there is one and the CPU otherwise, never a software adapter.
    #[default]
    Auto,
    /// Fused kernels on all the threads of the current rayon pool.
    Cpu,
    /// Compute shaders through wgpu, on a software adapter if there is no other.
    Gpu,
    /// The graph in plain tensor operations: slow, and the reference for the other two.
    Ndarray,
}

impl FromStr for DeviceKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "auto" => Ok(Self::Auto),
            "cpu" => Ok(Self::Cpu),
            "gpu" => Ok(Self::Gpu),
            "ndarray" => Ok(Self::Ndarray),
            _ => Err(Error::Settings(format!(
                "there is no device {name:?}; choose auto, cpu, gpu or ndarray"
            ))),
        }
    }
}

impl fmt::Display for DeviceKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Gpu => "gpu",
            Self::Ndarray => "ndarray",
        })
    }
}

/// A device that is ready for work. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Device {
    kind: DeviceKind,
    description: String,
    software: bool,
    buffer_limit: Option<usize>,
    burn: burn::tensor::Device,
}

impl Device {
    /// Opens a device, or says why it cannot be had.
    pub fn new(kind: DeviceKind) -> Result<Self> {
        match kind {
            DeviceKind::Auto if !may_have_hardware() => Ok(Self::cpu()),
            DeviceKind::Auto => {
                Ok(Self::gpu().ok().filter(|gpu| !gpu.software).unwrap_or_else(Self::cpu))
            }
            DeviceKind::Cpu => Ok(Self::cpu()),
            DeviceKind::Gpu => Self::gpu(),
            DeviceKind::Ndarray => Self::ndarray(),
        }
    }

    /// The CPU, which is always there.
    pub fn cpu() -> Self {
        Self::on_host(DeviceKind::Cpu, kernels::instruction_set(), burn::tensor::Device::flex())
    }

    fn on_host(kind: DeviceKind, description: &str, burn: burn::tensor::Device) -> Self {
        Self { kind, description: description.into(), software: false, buffer_limit: None, burn }
    }

    fn gpu() -> Result<Self> {
        #[cfg(feature = "gpu")]
        return kernels::gpu::adapter().map(|adapter| Self {
            kind: DeviceKind::Gpu,
            description: adapter.name.clone(),
            software: adapter.software,
            buffer_limit: Some(adapter.buffer_limit),
            burn: adapter.device.clone(),
        });
        #[cfg(not(feature = "gpu"))]
        Err(Error::Device("this build has no GPU support; build it with the gpu feature".into()))
    }

    fn ndarray() -> Result<Self> {
        #[cfg(feature = "ndarray")]
        return Ok(Self::on_host(
            DeviceKind::Ndarray,
            "plain tensor operations, the slow reference",
            kernels::composed::device(),
        ));
        #[cfg(not(feature = "ndarray"))]
        Err(Error::Device("this build has no ndarray device; build it with that feature".into()))
    }

    /// The device whose limits hold for tensors on `burn`.
    pub(crate) fn of(burn: &burn::tensor::Device) -> Self {
        let same = |device: &Self| device.burn == burn.clone().inner();
        let host = [Ok(Self::cpu()), Self::ndarray()].into_iter().flatten().find(same);
        host.or_else(|| Self::gpu().ok().filter(same)).unwrap_or_else(Self::cpu)
    }

    /// The most numbers in one buffer, where the device has a limit.
    pub(crate) fn buffer_limit(&self) -> Option<usize> {
        self.buffer_limit
    }

    /// What was opened: never [`DeviceKind::Auto`].
    pub fn kind(&self) -> DeviceKind {
        self.kind
    }

    /// One line for people: the adapter's name, or the vector instructions in use.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Whether this is a GPU imitated on the CPU, which is right but slow.
    pub fn is_software(&self) -> bool {
        self.software
    }

    /// The device on which to make tensors for [`Plan::forward`](crate::Plan::forward).
    pub fn burn(&self) -> burn::tensor::Device {
        self.burn.clone()
    }
}

/// Loading graphics drivers takes longer than a short command, and some complain on a machine
/// with no display. On Linux every hardware driver needs a device node, so look for one first.
fn may_have_hardware() -> bool {
    const NODES: [&str; 6] = ["dri", "nvidia", "dxg", "kfd", "mali", "kgsl"];
    let Some(entries) = cfg!(target_os = "linux").then(|| std::fs::read_dir("/dev").ok()).flatten()
    else {
        return true;
    };
    entries
        .flatten()
        .any(|entry| NODES.iter().any(|node| entry.file_name().to_string_lossy().starts_with(node)))
}
