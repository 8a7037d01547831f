//! The progress bar.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle, WeakProgressBar};
use std::sync::{Mutex, PoisonError};
use std::{fmt::Display, time::Duration};

const STEPS: u64 = 1_000_000;

/// The bar that is on the terminal.
static SHOWN: Mutex<Option<WeakProgressBar>> = Mutex::new(None);

/// Lifts the bar, if there is one, while `print` writes to the terminal.
pub fn suspend<T>(print: impl FnOnce() -> T) -> T {
    let shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner).clone();
    match shown.and_then(|bar| bar.upgrade()) {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// A bar with the time left. It is drawn on standard error only if that is a terminal, and is
/// cleared when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    /// Starts at 0, with `label` in front.
    pub fn new(label: &str) -> Self {
        let style =
            ProgressStyle::with_template("{prefix} {wide_bar} {percent:>3}%, {eta} left {msg}")
                .expect("the template is well formed");
        let bar = ProgressBar::new(STEPS).with_style(style).with_prefix(label.to_owned());
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(250));
            *SHOWN.lock().unwrap_or_else(PoisonError::into_inner) = Some(bar.downgrade());
        }
        Self(bar.with_finish(ProgressFinish::AndClear))
    }

    /// Moves to `fraction`, from 0 to 1, with a few words after the time left.
    pub fn set(&self, fraction: f64, message: impl Display) {
        self.0.set_message(message.to_string());
        self.0.set_position((fraction.clamp(0.0, 1.0) * STEPS as f64) as u64);
    }
}
