//! FFT plans, shared by all threads, and each thread's working space.

pub use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftDirection, FftPlanner};
use std::cell::RefCell;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

static PLANNER: LazyLock<Mutex<FftPlanner<f32>>> = LazyLock::new(|| Mutex::new(FftPlanner::new()));

pub fn complex(length: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    PLANNER.lock().unwrap_or_else(PoisonError::into_inner).plan_fft(length, direction)
}

/// Lends `work` buffers of these lengths, aligned to cache lines, with anything in them.
/// `work` must not call rayon, which could start another borrower on this thread.
pub fn with_scratch<const N: usize, T>(
    lengths: [usize; N],
    work: impl FnOnce([&mut [Complex32]; N]) -> T,
) -> T {
    const LINE: usize = 8;
    thread_local!(static SCRATCH: RefCell<Vec<Complex32>> = const { RefCell::new(Vec::new()) });
    SCRATCH.with_borrow_mut(|scratch| {
        let total = lengths.iter().map(|length| length + LINE).sum::<usize>() + LINE;
        if scratch.len() < total {
            *scratch = vec![Complex32::default(); total];
        }
        let skip = scratch.as_ptr().align_offset(64).min(LINE);
        let mut rest = &mut scratch[skip..];
        work(lengths.map(|length| {
            let (piece, after) =
                std::mem::take(&mut rest).split_at_mut(length.next_multiple_of(LINE));
            rest = after;
            &mut piece[..length]
        }))
    })
}
