//! Where the arithmetic runs.

#[cfg(feature = "gpu")]
use crate::kernels::gpu;
use crate::{Error, Result, kernels};
use std::{fmt, str::FromStr};

/// A request for a [`Device`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceKind {
    /// The CPU, until the process has done enough work to repay a GPU's start-up. From then on
    /// [`Device::fastest`], with the CPU again for whatever that cannot do.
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
                "there is no device {name:?}; choose auto, cpu, gpu, gpu:N or ndarray"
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
///
/// ```
/// use timbrel::{Device, DeviceKind};
///
/// let device: Device = "cpu".parse()?;
/// assert_eq!(device.kind(), DeviceKind::Cpu);
/// assert!("gpu:99".parse::<Device>().is_err());
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Device {
    kind: DeviceKind,
    description: String,
    software: bool,
    /// Its place among [`Device::adapters`].
    adapter: Option<usize>,
    automatic: bool,
    buffer_limit: Option<usize>,
    burn: burn::tensor::Device,
}

/// Opens a [`DeviceKind`] by its name, or with `gpu:N` one of [`Device::adapters`].
impl FromStr for Device {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.strip_prefix("gpu:").and_then(|index| index.parse().ok()) {
            Some(index) => Self::gpu(index),
            None => Self::new(name.parse()?),
        }
    }
}

/// The name that opens it.
impl fmt::Display for Device {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.adapter {
            Some(index @ 1..) => out.pad(&format!("gpu:{index}")),
            _ => self.kind.fmt(out),
        }
    }
}

impl Device {
    /// Opens a device, or says why it cannot be had.
    pub fn new(kind: DeviceKind) -> Result<Self> {
        match kind {
            DeviceKind::Auto => Ok(Self { automatic: may_have_hardware(), ..Self::cpu() }),
            DeviceKind::Cpu => Ok(Self::cpu()),
            DeviceKind::Gpu => Self::gpu(0),
            DeviceKind::Ndarray => Self::ndarray(),
        }
    }

    /// The CPU, which is always there.
    pub fn cpu() -> Self {
        Self::with(DeviceKind::Cpu, kernels::instruction_set(), burn::tensor::Device::flex())
    }

    /// Each graphics adapter, or why it cannot be opened. The likeliest to be fastest is first,
    /// and is the one that [`DeviceKind::Gpu`] takes. Each is opened when it is reached.
    pub fn adapters() -> impl Iterator<Item = Result<Self>> {
        #[cfg(feature = "gpu")]
        return (0..gpu::adapters().len()).map(Self::gpu);
        #[cfg(not(feature = "gpu"))]
        std::iter::empty()
    }

    fn with(kind: DeviceKind, description: &str, burn: burn::tensor::Device) -> Self {
        let (description, software, automatic) = (description.into(), false, false);
        Self { kind, description, software, adapter: None, automatic, buffer_limit: None, burn }
    }

    #[cfg(feature = "gpu")]
    fn gpu(index: usize) -> Result<Self> {
        let absent = || match gpu::adapters().len() {
            0 => "no GPU was found; use the cpu device".into(),
            count => format!("there is no gpu:{index}; the last adapter is gpu:{}", count - 1),
        };
        let adapter = gpu::adapters().get(index).ok_or_else(|| Error::Device(absent()))?;
        let opened = adapter.open()?;
        Ok(Self {
            software: adapter.software,
            adapter: Some(index),
            buffer_limit: Some(opened.buffer_limit),
            ..Self::with(DeviceKind::Gpu, &adapter.name, opened.burn.clone())
        })
    }

    #[cfg(not(feature = "gpu"))]
    fn gpu(_: usize) -> Result<Self> {
        Err(Error::Device("this build has no GPU support; build it with the gpu feature".into()))
    }

    fn ndarray() -> Result<Self> {
        #[cfg(feature = "ndarray")]
        return Ok(Self::with(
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
        host.or_else(|| Self::adapters().flatten().find(same)).unwrap_or_else(Self::cpu)
    }

    /// Runs `work`, which ends by reading its result back. However a GPU fails meanwhile, that is
    /// an error. It waits its turn there, so `work` must not call rayon.
    pub(crate) fn guard<T>(&self, work: impl FnOnce() -> Result<T, String>) -> Result<T> {
        #[cfg(feature = "gpu")]
        if let Some(index) = self.adapter {
            return gpu::adapters()[index].open()?.guard(work);
        }
        work().map_err(|cause| Error::Device(format!("the device failed: {cause}")))
    }

    /// Whether it is a GPU that has failed, and so will do no more work.
    pub(crate) fn has_failed(&self) -> bool {
        #[cfg(feature = "gpu")]
        return self
            .adapter
            .and_then(|at| gpu::adapters()[at].opened())
            .is_some_and(gpu::Opened::has_failed);
        #[cfg(not(feature = "gpu"))]
        false
    }

    /// Whether it was asked for as [`DeviceKind::Auto`] on a machine that may have a GPU.
    pub(crate) fn is_automatic(&self) -> bool {
        self.automatic
    }

    /// The most numbers in one buffer, where the device has a limit.
    pub(crate) fn buffer_limit(&self) -> Option<usize> {
        self.buffer_limit
    }

    /// What was opened: never [`DeviceKind::Auto`], which starts as the CPU.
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
    let looks = cfg!(target_os = "linux") && !kernels::is_fault_injected();
    let Some(entries) = looks.then(|| std::fs::read_dir("/dev").ok()).flatten() else {
        return true;
    };
    entries
        .flatten()
        .any(|entry| NODES.iter().any(|node| entry.file_name().to_string_lossy().starts_with(node)))
}
