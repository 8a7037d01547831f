//! Running the library without the GIL, so that Ctrl-C and `fork` both work.

use crate::convert::OrRaise;
use pyo3::{exceptions::PyRuntimeError, prelude::*};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::{
    ops::ControlFlow,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed},
        mpsc::{self, RecvTimeoutError},
    },
    time::{Duration, Instant},
};
use timbrel::job::{Observer, Task};
use timbrel::{Device, DeviceKind, Error};

const SIGNAL_POLL: Duration = Duration::from_millis(50);

/// A pool with the process that started it and the size that was asked for. A forked child has
/// none of its parent's threads, so rayon's global pool would hang there.
static POOL: Mutex<Option<(u32, usize, Arc<ThreadPool>)>> = Mutex::new(None);
static THREADS: AtomicUsize = AtomicUsize::new(0);
/// The process that first looked for a GPU. Drivers do not survive a fork.
static GPU_OWNER: AtomicU32 = AtomicU32::new(0);

static BUSY_NANOSECONDS: AtomicU64 = AtomicU64::new(0);

/// The time spent inside the library so far, by which a benchmark learns the binding's own cost.
#[pyfunction]
pub fn busy_seconds() -> f64 {
    Duration::from_nanos(BUSY_NANOSECONDS.load(Relaxed)).as_secs_f64()
}

/// 0 is one per core.
#[pyfunction]
pub fn set_threads(count: usize) {
    THREADS.store(count, Relaxed);
}

fn pool(_attached: Python<'_>) -> PyResult<Arc<ThreadPool>> {
    let (process, threads) = (std::process::id(), THREADS.load(Relaxed));
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    match slot.take() {
        Some((owner, size, pool)) if (owner, size) == (process, threads) => {
            return Ok(slot.insert((owner, size, pool)).2.clone());
        }
        // Dropping the parent's pool would take locks that its threads may have held.
        Some((owner, _, pool)) if owner != process => std::mem::forget(pool),
        _ => {}
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?;
    Ok(slot.insert((process, threads, Arc::new(pool))).2.clone())
}

/// Checks a device's name without opening it.
pub fn device_kind(name: &str) -> timbrel::Result<DeviceKind> {
    match name.strip_prefix("gpu:").map(str::parse::<usize>) {
        Some(Ok(_)) => Ok(DeviceKind::Gpu),
        _ => name.parse(),
    }
}

/// Opens a device for this process.
pub fn device(name: &str) -> timbrel::Result<Device> {
    let kind = device_kind(name)?;
    if !matches!(kind, DeviceKind::Auto | DeviceKind::Gpu) {
        return Device::new(kind);
    }
    let process = std::process::id();
    match (GPU_OWNER.compare_exchange(0, process, Relaxed, Relaxed), kind) {
        (Err(owner), DeviceKind::Auto) if owner != process => Ok(Device::cpu()),
        (Err(owner), _) if owner != process => Err(Error::Device(
            "the GPU was opened before this process was forked; start workers with \"spawn\", or \
             use device=\"cpu\""
                .into(),
        )),
        _ => name.parse(),
    }
}

/// Set when a signal handler has raised, as that of Ctrl-C does.
#[derive(Default)]
pub struct Stop(AtomicBool);

impl Stop {
    pub fn keep_going(&self) -> bool {
        !self.0.load(Relaxed)
    }

    pub fn flow(&self) -> ControlFlow<()> {
        if self.keep_going() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    pub fn check(&self) -> timbrel::Result<()> {
        self.keep_going().then_some(()).ok_or(Error::Interrupted)
    }
}

/// Python as a job's observer.
struct Caller<'a> {
    stop: &'a Stop,
    warnings: &'a mut Vec<String>,
}

impl Observer for Caller<'_> {
    fn warning(&mut self, message: &str) {
        self.warnings.push(message.into());
    }

    fn failure(&mut self, error: &Error) {
        self.warnings.push(error.to_string());
    }

    fn should_stop(&mut self) -> bool {
        !self.stop.keep_going()
    }
}

/// Like [`run`], for a job on the device with this name. Its warnings and failures become
/// Python's warnings, at the line that called the package, whether the job succeeds or not.
pub fn job<T: Send>(
    py: Python<'_>,
    device_name: &str,
    salvage: bool,
    work: impl FnOnce(&Task) -> timbrel::Result<T> + Send,
) -> PyResult<T> {
    let mut warnings = Vec::new();
    let outcome = run(py, |stop| {
        let caller = Caller { stop, warnings: &mut warnings };
        work(&Task::new(&device(device_name)?).salvaging(salvage).observed_by(caller))
    });
    let warned = warnings.into_iter().try_for_each(|message| {
        py.import("warnings")?.call_method1("warn", (message, py.None(), 2)).map(drop)
    });
    outcome.and_then(|value| warned.map(|()| value))
}

/// Runs `work` on this process's pool, while the calling thread watches for signals.
pub fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Stop) -> timbrel::Result<T> + Send,
) -> PyResult<T> {
    let (pool, stop) = (pool(py)?, &Stop::default());
    let outcome = py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            scope.spawn(move |_| {
                let started = Instant::now();
                let outcome = catch_unwind(AssertUnwindSafe(|| work(stop)));
                BUSY_NANOSECONDS.fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
                // This fails only if nobody waits any more.
                let _ = sender.send(outcome);
            });
            loop {
                match receiver.recv_timeout(SIGNAL_POLL) {
                    Err(RecvTimeoutError::Timeout) => {
                        // There is no attaching once the interpreter is shutting down.
                        let signals = Python::try_attach(|py| py.check_signals());
                        signals.transpose().inspect_err(|_| stop.0.store(true, Relaxed))?;
                    }
                    finished => return PyResult::Ok(finished.ok().and_then(Result::ok)),
                }
            }
        })
    })?;
    outcome.ok_or_else(|| PyRuntimeError::new_err("timbrel met a bug of its own"))?.or_raise()
}
