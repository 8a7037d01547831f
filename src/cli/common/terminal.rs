//! The terminal as a job's observer, and the exit status that follows from what it saw.

use super::hints::with_hint;
use super::interrupt::{INTERRUPTED_STATUS, interrupted, job_has_begun};
use super::output::nobody_needs_the_rest;
use super::progress::Bar;
use super::{note, warn};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use timbrel::formats::AtomicFile;
use timbrel::job::{Observer, Progress, Task};
use timbrel::{Device, Error};

static SALVAGE: AtomicBool = AtomicBool::new(false);
static SOMETHING_FAILED: AtomicBool = AtomicBool::new(false);

/// Takes note of `--salvage`.
pub fn salvage(given: bool) {
    SALVAGE.store(given, Relaxed);
}

/// A task that shows its progress and warnings here, and that Ctrl-C stops.
pub fn task(device: &Device) -> Task<'static> {
    job_has_begun();
    Task::new(device).salvaging(SALVAGE.load(Relaxed)).observed_by(Terminal::default())
}

/// Says why a command ended, if it ended early. 0 means that all that was asked for was done.
pub fn conclude(outcome: anyhow::Result<()>) -> ExitCode {
    // Without Ctrl-C, only the reader of a command that writes no file stops it, by leaving.
    let reader_left = |error: &anyhow::Error| {
        matches!(error.downcast_ref(), Some(Error::Interrupted)) && !interrupted()
    };
    let Some(error) = outcome.err().filter(|error| !reader_left(error)) else {
        return ExitCode::from(u8::from(SOMETHING_FAILED.load(Relaxed)));
    };
    note(format_args!("timbrel: {}", with_hint(&format!("{error:#}"))));
    // Ctrl-C also ends whatever feeds a pipe, which then seems to be cut short.
    if interrupted() {
        AtomicFile::abandon_all_and_exit(INTERRUPTED_STATUS.into());
    }
    ExitCode::FAILURE
}

#[derive(Default)]
struct Terminal {
    /// The stage that is shown, and how far it had come.
    bar: Option<(&'static str, f64, Bar)>,
}

impl Observer for Terminal {
    fn progress(&mut self, progress: &Progress<'_>) {
        let Progress { stage, fraction, count, detail, .. } = *progress;
        self.bar.take_if(|(shown, before, _)| *shown != stage || fraction < 0.5 * *before);
        let (_, before, bar) = self.bar.get_or_insert_with(|| (stage, 0.0, Bar::new(stage)));
        *before = fraction;
        match count {
            Some((done, total)) => bar.set(fraction, format_args!("({done}/{total})")),
            None => bar.set(fraction, detail),
        }
    }

    fn note(&mut self, message: &str) {
        note(message);
    }

    fn warning(&mut self, message: &str) {
        warn(with_hint(message));
    }

    fn failure(&mut self, error: &Error) {
        SOMETHING_FAILED.store(true, Relaxed);
        note(format_args!("timbrel: {}", with_hint(&error.to_string())));
    }

    fn should_stop(&mut self) -> bool {
        interrupted() || nobody_needs_the_rest()
    }
}
