//! Ctrl-C, SIGTERM and a terminal that closes.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;
use timbrel::formats::AtomicFile;

/// What a shell reports for a program that Ctrl-C ended.
pub const INTERRUPTED_STATUS: u8 = 130;
/// How long a job gets to stop by itself. It may be waiting for a pipe, or deep in one step.
const USUAL_GRACE_MS: u64 = 2000;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static GRACE_MS: AtomicU64 = AtomicU64::new(0);

/// Makes an interruption ask the job to stop. If there is no job, it does not stop in time or a
/// second interruption comes, the program ends at once, and still leaves nothing half written.
pub fn catch_interrupt() {
    fn end() {
        super::note(format_args!("timbrel: {}", timbrel::Error::Interrupted));
        AtomicFile::abandon_all_and_exit(INTERRUPTED_STATUS.into())
    }
    // A limit on the size of files then gives an error, as a full disk does, and not a sudden end.
    #[cfg(unix)]
    let _ = nix::sys::signal::SigSet::from(nix::sys::signal::SIGXFSZ).thread_block();
    let handler = || {
        let again = INTERRUPTED.swap(true, Relaxed);
        let grace = Duration::from_millis(if again { 0 } else { GRACE_MS.load(Relaxed) });
        std::thread::spawn(move || {
            std::thread::sleep(grace);
            end();
        });
    };
    if ctrlc::try_set_handler(handler).is_err() {
        // A signal was being ignored, as under `nohup`, so the job must outlive its terminal.
        #[cfg(unix)]
        let _ = nix::sys::signal::SigSet::from(nix::sys::signal::SIGHUP).thread_block();
        let _ = ctrlc::set_handler(handler);
    }
}

/// Says that there is a job to ask.
pub fn job_has_begun() {
    GRACE_MS.fetch_max(USUAL_GRACE_MS, Relaxed);
}

/// Gives the job all the time it needs to stop, because it saves its work when it does.
pub fn wait_when_interrupted() {
    GRACE_MS.store(u32::MAX.into(), Relaxed);
}

pub fn interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}
