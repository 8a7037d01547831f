//! Finds the GPU, once for the whole process: Burn refuses to open it twice.

use crate::{Error, Result};
use burn::tensor::Device;
use burn::tensor::wgpu::wgpu::DeviceType;
use std::sync::LazyLock;

pub struct Adapter {
    pub device: Device,
    pub name: String,
    pub software: bool,
    /// The most numbers in one buffer.
    pub buffer_limit: usize,
}

static ADAPTER: LazyLock<Result<Adapter, String>> = LazyLock::new(|| {
    let (device, setup) =
        Device::wgpu_options().init_with_setup().map_err(|cause| cause.to_string())?;
    let (info, limits) = (setup.adapter.get_info(), setup.device.limits());
    let bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
    Ok(Adapter {
        device,
        name: format!("{} through {:?}", info.name, info.backend),
        software: info.device_type == DeviceType::Cpu,
        // The shaders count in 32 bits.
        buffer_limit: (bytes / 4).min(1 << 29) as usize,
    })
});

pub fn adapter() -> Result<&'static Adapter> {
    ADAPTER
        .as_ref()
        .map_err(|cause| Error::Device(format!("no GPU was found ({cause}); use the cpu device")))
}
