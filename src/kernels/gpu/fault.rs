//! Makes the GPU fail on purpose, for tests of what follows.
//!
//! `TIMBREL_GPU_FAULT=lost:N` destroys the device before our Nth dispatch, and `memory:N` reports
//! there that memory has run out. With either, `auto` takes any adapter, and at once.

use super::adapters;
use burn::tensor::wgpu::wgpu;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Whether the device is lost, and when.
static FAULT: LazyLock<Option<(bool, u64)>> = LazyLock::new(|| {
    let fault = std::env::var("TIMBREL_GPU_FAULT").ok()?;
    let (kind, dispatch) = fault.split_once(':')?;
    Some((kind == "lost", dispatch.parse().ok()?))
});

pub fn is_injected() -> bool {
    FAULT.is_some()
}

/// Called before each dispatch.
pub fn inject() {
    static DISPATCHES: AtomicU64 = AtomicU64::new(1);
    let Some((lost, _)) = FAULT.filter(|&(_, due)| DISPATCHES.fetch_add(1, Relaxed) == due) else {
        return;
    };
    for opened in adapters().iter().filter_map(|adapter| adapter.opened()) {
        match lost {
            true => opened.wgpu.destroy(),
            false => opened.failure.record(&wgpu::Error::OutOfMemory { source: "injected".into() }),
        }
    }
}
