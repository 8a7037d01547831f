//! What [`DeviceKind::Auto`](crate::DeviceKind::Auto) does: moves to a GPU once that pays, and
//! back if the GPU fails. The choice is the whole process's, as the GPU is.

use super::blocks::Block;
use super::timing::{best_lap, noise};
use super::{Agreement, Plan, Settings};
use crate::kernels::is_fault_injected;
use crate::{Device, Error, Result};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The work that a thread does in about the two seconds that a GPU takes to start, in the units
/// of `Design::largest_buffer`. It is counted and not timed, so that a job chooses alike each time.
const START_UP: u64 = 600_000_000;
/// How many times as fast as the CPU a GPU must be, since it also takes some of the CPU's time.
const LEAD: f64 = 1.25;

enum Choice {
    /// No GPU has been tried, and this much work has been asked for.
    Waiting(u64),
    Cpu,
    Gpu(Device),
}

struct State {
    choice: Choice,
    warning: Option<String>,
}

fn state() -> MutexGuard<'static, State> {
    static STATE: Mutex<State> = Mutex::new(State { choice: Choice::Waiting(0), warning: None });
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Device {
    /// The first hardware GPU if it gives the CPU's numbers and is clearly faster, and else the
    /// CPU. Where there is a GPU, finding out takes a few seconds.
    pub fn fastest() -> Self {
        let first = Self::adapters().flatten().next();
        let Some(gpu) = first.filter(|gpu| is_fault_injected() || !gpu.is_software()) else {
            return Self::cpu();
        };
        let trial = || check_parity(&gpu).and_then(|()| speed_over_cpu(&gpu));
        match if is_fault_injected() { Ok(LEAD) } else { trial() } {
            Ok(speed) if speed >= LEAD => gpu,
            Ok(_) => Self::cpu(),
            Err(cause) => {
                state().warning = Some(format!("{} is not used: {cause}", gpu.description()));
                Self::cpu()
            }
        }
    }

    /// Why [`DeviceKind::Auto`](crate::DeviceKind::Auto) gave up a GPU. It is given only once.
    pub fn take_warning(&self) -> Option<String> {
        state().warning.take()
    }

    /// Whether its work now goes to a GPU.
    pub(crate) fn uses_gpu(&self) -> bool {
        self.buffer_limit().is_some()
            || (self.is_automatic() && matches!(state().choice, Choice::Gpu(_)))
    }
}

/// Fails unless a device gives the CPU's coefficients and gradient for a little noise.
pub(super) fn check_parity(device: &Device) -> Result<()> {
    let (plan, others) = (Plan::new(&Settings::default(), 8_000)?, std::slice::from_ref(device));
    let found = Agreement::measure(&plan, &noise(8_000), &Device::cpu(), others)?[0];
    match found.by_order.iter().flatten().all(|&error| error < 1e-4) && found.gradient < 1e-3 {
        true => Ok(()),
        false => Err(Error::Device("its numbers differ from the CPU's".into())),
    }
}

/// How many times as fast as the CPU a device scatters a batch of notes.
fn speed_over_cpu(device: &Device) -> Result<f64> {
    let (plan, notes) = (Plan::new(&Settings::default(), 44_100)?, vec![noise(44_100); 16]);
    let time = |device: &Device| {
        best_lap(Duration::from_millis(50), || plan.scatter_batch(&notes, device).map(drop))
    };
    Ok(time(&Device::cpu())? / time(device)?)
}

/// The GPU, if with this much more work it is the choice.
fn gpu_after(work: u64) -> Option<Device> {
    let mut held = state();
    let start_up =
        if is_fault_injected() { 0 } else { START_UP * rayon::current_num_threads() as u64 };
    match &mut held.choice {
        Choice::Waiting(done) if *done + work < start_up => *done += work,
        Choice::Waiting(_) => {
            // Other threads go on on the CPU meanwhile: the trial calls rayon, so none may wait.
            held.choice = Choice::Cpu;
            drop(held);
            let gpu = Some(Device::fastest()).filter(Device::uses_gpu)?;
            state().choice = Choice::Gpu(gpu.clone());
            return Some(gpu);
        }
        Choice::Gpu(gpu) => return Some(gpu.clone()),
        Choice::Cpu => {}
    }
    None
}

impl Plan {
    /// Runs `work`, which scatters these blocks, on `device` or on the GPU that stands in for it.
    pub(super) fn on_best<'a, T>(
        &self,
        device: &Device,
        blocks: impl IntoIterator<Item = &'a Block>,
        mut work: impl FnMut(&Device) -> Result<T>,
    ) -> Result<T> {
        let size = |block: &Block| self.design().largest_buffer(block.shape.length) as u64;
        if device.is_automatic()
            && let Some(gpu) = gpu_after(blocks.into_iter().map(size).sum())
        {
            match work(&gpu) {
                Err(Error::Device(cause)) if gpu.has_failed() => {
                    let mut state = state();
                    if let Choice::Gpu(_) = std::mem::replace(&mut state.choice, Choice::Cpu) {
                        state.warning = Some(format!("{cause}; going on with the CPU"));
                    }
                }
                // The settings do not fit it.
                Err(Error::Device(_)) => {}
                outcome => return outcome,
            }
        }
        work(device)
    }
}
