//! Counts what is dispatched, which tells of a GPU's time where there is none to time.

use cubecl::logging::{LaunchObservation, LaunchObserver};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

static NUMBERS: AtomicU64 = AtomicU64::new(0);
static OWN_DISPATCHES: AtomicU64 = AtomicU64::new(0);

pub fn count_numbers(moved: usize) {
    NUMBERS.fetch_add(moved as u64, Relaxed);
}

pub fn count_own_dispatch() {
    OWN_DISPATCHES.fetch_add(1, Relaxed);
}

#[derive(Default)]
struct Launches(AtomicU64);

impl LaunchObserver for Launches {
    fn launched(&self, _: &'static str) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// Runs `work`, and gives the whole process's dispatches meanwhile and the bytes that they moved.
///
/// Ours count each number that an item reads or writes once, and their tables. Burn's own, which
/// join, weigh and add tensors, do not say; each is charged three passes over `largest` numbers.
pub fn measure<T>(largest: usize, work: impl FnOnce() -> T) -> (T, [u64; 2]) {
    let launches = Arc::new(Launches::default());
    let counters = || [&NUMBERS, &OWN_DISPATCHES].map(|counter| counter.load(Relaxed));
    let (before, observation) = (counters(), LaunchObservation::new(launches.clone()));
    let result = work();
    drop(observation);
    let (after, dispatches) = (counters(), launches.0.load(Relaxed));
    let others = dispatches.saturating_sub(after[1] - before[1]);
    (result, [dispatches, 4 * (after[0] - before[0] + others * 3 * largest as u64)])
}
