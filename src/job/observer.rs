//! What a job tells whoever started it.

use crate::Error;

/// A warning names this many things, and counts the rest.
const MOST_NAMED: usize = 10;

/// How far a job has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What is being done, in a word or two.
    pub stage: &'static str,
    /// The share of that stage which is done, from 0 to 1.
    pub fraction: f64,
    /// The files or steps that are finished, and the most that there can be, if they are counted.
    pub count: Option<(usize, usize)>,
    /// A few words more, such as the error so far. It may be empty.
    pub detail: &'a str,
}

/// Watches a [`Task`](super::Task), and may stop it. It is called only on the task's own thread.
pub trait Observer {
    /// The work has advanced.
    fn progress(&mut self, _progress: &Progress<'_>) {}

    /// Something that is good to know, and no fault.
    fn note(&mut self, _message: &str) {}

    /// Something was left out, assumed or changed.
    fn warning(&mut self, _message: &str) {}

    /// One input could not be used. The job goes on with the others.
    fn failure(&mut self, _error: &Error) {}

    /// Answering `true` ends the job with [`Error::Interrupted`]. No file is left half written.
    fn should_stop(&mut self) -> bool {
        false
    }
}

/// Ignores everything.
impl Observer for () {}

/// Keeps the warnings and the failures.
impl Observer for &mut Vec<String> {
    fn warning(&mut self, message: &str) {
        self.push(message.into());
    }

    fn failure(&mut self, error: &Error) {
        self.push(error.to_string());
    }
}

/// `what: a, b, c and 7 more`, unless there is nothing to name.
pub(crate) fn listed<S: AsRef<str>>(what: &str, names: &[S]) -> Option<String> {
    let shown = Vec::from_iter(names.iter().take(MOST_NAMED).map(AsRef::as_ref)).join(", ");
    match names.len() {
        0 => None,
        1..=MOST_NAMED => Some(format!("{what}: {shown}")),
        count => Some(format!("{what}: {shown} and {} more", count - MOST_NAMED)),
    }
}

/// `1 file`, `2 files`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
