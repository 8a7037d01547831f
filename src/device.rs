//! Where the arithmetic runs.

use crate::{Error, Result};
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
    burn: burn::tensor::Device,
}

impl Device {
    /// Opens a device, or says why it cannot be had.
    pub fn new(_kind: DeviceKind) -> Result<Self> {
        Ok(Self::cpu())
    }

    /// The CPU, which is always there.
    pub fn cpu() -> Self {
        Self {
            kind: DeviceKind::Cpu,
            description: String::new(),
            software: false,
            burn: burn::tensor::Device::flex(),
        }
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
