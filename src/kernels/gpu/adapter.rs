//! Finds the GPUs, opens each at most once, and turns their failures into errors.

use crate::{Error, Result};
use burn::tensor::Device;
use burn::tensor::wgpu::WgpuSetup;
use burn::tensor::wgpu::wgpu::{self, Backends, DeviceType, Features};
use cubecl::future::block_on;
use cubecl_environment::stream::{StreamPolicy, set_policy};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, LazyLock, Mutex, OnceLock, PoisonError};

/// The batches on a GPU at a time, whatever the number of threads: one runs, the next is uploaded.
const IN_FLIGHT: usize = 2;

#[derive(Debug)]
pub struct Adapter {
    pub name: String,
    pub software: bool,
    instance: wgpu::Instance,
    adapter: wgpu::Adapter,
    opened: OnceLock<Result<Opened, String>>,
}

#[derive(Debug)]
pub struct Opened {
    pub burn: Device,
    /// The most numbers in one buffer.
    pub buffer_limit: usize,
    pub(super) wgpu: wgpu::Device,
    pub(super) failure: Failure,
    running: (Mutex<usize>, Condvar),
}

/// Why a device's results can no longer be trusted.
#[derive(Clone, Debug, Default)]
pub(super) struct Failure(Arc<OnceLock<String>>);

impl Failure {
    pub(super) fn record(&self, error: &wgpu::Error) {
        self.0.get_or_init(|| match error {
            wgpu::Error::OutOfMemory { .. } => "it ran out of memory".into(),
            other => other.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
        });
    }
}

/// Every adapter, the likeliest to be fastest first.
pub fn adapters() -> &'static [Adapter] {
    static ADAPTERS: LazyLock<Vec<Adapter>> = LazyLock::new(|| {
        let found = Some(find(Backends::PRIMARY)).filter(|found| !found.is_empty());
        let mut found = found.unwrap_or_else(|| find(Backends::SECONDARY));
        found.sort_by_key(|each| match each.adapter.get_info().device_type {
            DeviceType::DiscreteGpu => 0,
            DeviceType::IntegratedGpu => 1,
            DeviceType::VirtualGpu | DeviceType::Other => 2,
            DeviceType::Cpu => 3,
        });
        found
    });
    &ADAPTERS
}

fn find(backends: Backends) -> Vec<Adapter> {
    let descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    let backends = backends & descriptor.backends;
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor { backends, ..descriptor });
    let describe = |adapter: wgpu::Adapter| {
        let info = adapter.get_info();
        Adapter {
            name: format!("{} through {:?}", info.name, info.backend),
            software: info.device_type == DeviceType::Cpu,
            instance: instance.clone(),
            adapter,
            opened: OnceLock::new(),
        }
    };
    block_on(instance.enumerate_adapters(backends)).into_iter().map(describe).collect()
}

impl Adapter {
    pub fn open(&self) -> Result<&Opened> {
        let opened = self.opened.get_or_init(|| self.start().map_err(|cause| cause.to_string()));
        opened.as_ref().map_err(|cause| {
            Error::Device(format!(
                "cannot open the GPU {} ({cause}); use the cpu device",
                self.name
            ))
        })
    }

    pub fn opened(&self) -> Option<&Opened> {
        self.opened.get()?.as_ref().ok()
    }

    fn start(&self) -> Result<Opened, Box<dyn std::error::Error>> {
        // Otherwise cubecl keeps a stream and a pool of video memory for each thread.
        set_policy(StreamPolicy::Single);
        let (instance, adapter, limits) =
            (self.instance.clone(), self.adapter.clone(), self.adapter.limits());
        let bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
        let unwanted = Features::all_experimental_mask() | Features::MAPPABLE_PRIMARY_BUFFERS;
        let (device, queue) = block_on(adapter.request_device(&wgpu::DeviceDescriptor {
            required_features: adapter.features() - unwanted,
            required_limits: limits,
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        }))?;
        let (wgpu, backend) = (device.clone(), adapter.get_info().backend);
        let setup = WgpuSetup { instance, adapter, device, queue, backend };
        let burn = Device::wgpu_options().setup(setup).init()?;
        // This replaces cubecl's handler, which panics.
        let failure = Failure::default();
        let recorder = failure.clone();
        wgpu.on_uncaptured_error(Arc::new(move |error| recorder.record(&error)));
        // The shaders count in 32 bits.
        let buffer_limit = (bytes / 4).min(1 << 29) as usize;
        Ok(Opened { burn, buffer_limit, wgpu, failure, running: Default::default() })
    }
}

impl Opened {
    pub fn has_failed(&self) -> bool {
        self.failure.0.get().is_some()
    }

    /// Runs `work`, which ends by reading its result back and fails only if the device does.
    /// It waits its turn, so it must not call rayon.
    pub fn guard<T>(&self, work: impl FnOnce() -> Result<T, String>) -> Result<T> {
        let (running, turn) = &self.running;
        let lock = || running.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = turn.wait_while(lock(), |running| *running >= IN_FLIGHT);
        *waited.unwrap_or_else(PoisonError::into_inner) += 1;
        let outcome = match self.failure.0.get() {
            Some(cause) => Ok(Err(cause.clone())),
            None => catch_unwind(AssertUnwindSafe(work)),
        };
        *lock() -= 1;
        turn.notify_one();
        let cause = match (outcome, self.failure.0.get()) {
            (_, Some(cause)) => cause.clone(),
            (Ok(Ok(result)), None) => return Ok(result),
            (Ok(Err(cause)), None) => cause,
            (Err(_), None) => "its driver gave up".into(),
        };
        Err(Error::Device(format!("the GPU failed: {}", self.failure.0.get_or_init(|| cause))))
    }
}
