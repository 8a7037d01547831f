//! How long work tells its caller where it stands.

use crate::{Error, Result};

/// One report to a progress callback, which returns `false` to stop the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in a word or two.
    pub stage: &'static str,
    /// The files or steps of this stage that are finished.
    pub done: usize,
    /// The most that the stage can take. Training often ends sooner.
    pub total: usize,
}

pub(super) type Observer<'a> = &'a mut dyn FnMut(Progress) -> bool;

pub(super) fn report(
    observer: Observer<'_>,
    stage: &'static str,
    done: usize,
    total: usize,
) -> Result<()> {
    observer(Progress { stage, done, total }).then_some(()).ok_or(Error::Interrupted)
}
