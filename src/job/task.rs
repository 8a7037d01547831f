//! A job's surroundings.

use super::{Observer, Progress, counted};
use crate::audio::{ReadOptions, Reader};
use crate::{Device, Error, Result};
use std::cell::{Cell, RefCell, RefMut};
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};

/// After this many files with one and the same warning, the rest are only counted.
const MOST_REPEATS: usize = 10;

/// Where a job computes, how it reads recordings, and who watches it.
///
/// ```
/// use timbrel::{Device, job::Task};
///
/// let mut warnings = Vec::new();
/// let task = Task::new(&Device::cpu()).observed_by(&mut warnings);
/// task.warn("something was left out");
/// drop(task);
/// assert_eq!(warnings, ["something was left out"]);
/// ```
pub struct Task<'a> {
    device: Device,
    observer: Box<dyn Lend + 'a>,
    opener: Opener,
    /// What readers have said about their files, on whichever thread.
    inbox: Receiver<(PathBuf, String)>,
    /// How many files have had each warning.
    repeats: RefCell<BTreeMap<String, usize>>,
    stage: Cell<&'static str>,
    detail: RefCell<String>,
    /// The start and the length of the share of the stage that is in hand.
    part: Cell<(f64, f64)>,
}

/// Hides the observer's cell, which would keep a `&Task` from being held as `&'a Task<'a>`.
trait Lend {
    fn lend(&self) -> RefMut<'_, dyn Observer + '_>;
}

impl<O: Observer> Lend for RefCell<O> {
    fn lend(&self) -> RefMut<'_, dyn Observer + '_> {
        self.borrow_mut()
    }
}

/// The part of a [`Task`] that other threads may use.
#[derive(Clone, Debug)]
pub(crate) struct Opener {
    pub salvage: bool,
    warnings: Sender<(PathBuf, String)>,
}

impl Opener {
    /// The same without salvaging.
    pub fn strict(&self) -> Self {
        Self { salvage: false, ..self.clone() }
    }

    pub fn open(&self, path: &Path, options: &ReadOptions) -> Result<Reader> {
        self.listen(options, |options| Reader::open_with(path, options))
    }

    pub fn open_bytes(&self, name: &Path, bytes: Vec<u8>, options: &ReadOptions) -> Result<Reader> {
        self.listen(options, |options| Reader::from_bytes(name, bytes, options))
    }

    fn listen(
        &self,
        options: &ReadOptions,
        open: impl FnOnce(&ReadOptions) -> Result<Reader>,
    ) -> Result<Reader> {
        let options = ReadOptions { salvage: self.salvage || options.salvage, ..*options };
        let reader = open(&options).map_err(without_flag)?;
        let (warnings, path) = (self.warnings.clone(), reader.path().to_owned());
        // Sending fails only if the reader outlives its task.
        Ok(reader.on_warning(move |cause| drop(warnings.send((path.clone(), cause.into())))))
    }
}

/// [`Reader::open`] keeps one released message that names a flag, which Python has no use for.
fn without_flag(error: Error) -> Error {
    match error {
        Error::File { path, cause } => Error::file(path, cause.replace(" with --sample-rate", "")),
        other => other,
    }
}

impl<'a> Task<'a> {
    /// A task that nobody watches.
    pub fn new(device: &Device) -> Self {
        let (warnings, inbox) = mpsc::channel();
        Self {
            device: device.clone(),
            observer: Box::new(RefCell::new(())),
            opener: Opener { salvage: false, warnings },
            inbox,
            repeats: RefCell::default(),
            stage: Cell::new("working"),
            detail: RefCell::default(),
            part: Cell::new((0.0, 1.0)),
        }
    }

    /// Tells `observer` of everything. The last warnings come when the task is dropped.
    #[must_use]
    pub fn observed_by(mut self, observer: impl Observer + 'a) -> Self {
        self.observer = Box::new(RefCell::new(observer));
        self
    }

    /// Whether to read what there is of a recording that is cut short or damaged, with a warning.
    #[must_use]
    pub fn salvaging(mut self, salvage: bool) -> Self {
        self.opener.salvage = salvage;
        self
    }

    /// Where it computes.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// Opens a recording, whose warnings will reach the observer.
    pub fn open(&self, path: impl AsRef<Path>, options: &ReadOptions) -> Result<Reader> {
        self.opener.open(path.as_ref(), options)
    }

    /// Passes on a warning.
    pub fn warn(&self, message: impl Display) {
        self.observer.lend().warning(&message.to_string());
    }

    /// Passes on the failure of one input, after which the job goes on.
    pub fn fail(&self, error: &Error) {
        self.deliver();
        self.observer.lend().failure(error);
    }

    /// Gives [`Error::Interrupted`] if the observer wants the job to stop.
    pub fn check(&self) -> Result<()> {
        self.deliver();
        if self.observer.lend().should_stop() { Err(Error::Interrupted) } else { Ok(()) }
    }

    pub(crate) fn opener(&self) -> &Opener {
        &self.opener
    }

    pub(crate) fn note(&self, message: impl Display) {
        self.observer.lend().note(&message.to_string());
    }

    /// Warns of something that many files may share. A file that is read twice counts once.
    pub(crate) fn warn_of_file(&self, path: &Path, cause: &str) {
        let (message, mut repeats) =
            (format!("{}: {cause}", path.display()), self.repeats.borrow_mut());
        if repeats.insert(message.clone(), 1).is_none() {
            let count = repeats.entry(cause.into()).or_default();
            *count += 1;
            if *count <= MOST_REPEATS {
                self.warn(message);
            }
        }
    }

    /// Names the stage to which [`advance`](Self::advance) refers.
    pub(crate) fn begin(&self, stage: &'static str) {
        self.stage.set(stage);
        self.detail.take();
    }

    /// Sets the few words that go with the next reports.
    pub(crate) fn describe(&self, detail: impl Display) {
        self.detail.replace(detail.to_string());
    }

    /// Reports that this share of the work in hand is done, and stops if asked to.
    pub(crate) fn advance(&self, fraction: f64) -> Result<()> {
        self.report(fraction, None)
    }

    /// The same for a stage of steps that can be counted.
    pub(crate) fn count(&self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        self.stage.set(stage);
        self.report(done as f64 / total.max(1) as f64, Some((done, total)))
    }

    /// Runs `work`, whose progress from 0 to 1 is the stretch `share` of the work in hand.
    pub(crate) fn part<T>(&self, share: Range<f64>, work: impl FnOnce() -> T) -> T {
        let (start, length) = self.part.get();
        self.part.set((start + length * share.start, length * (share.end - share.start)));
        let outcome = work();
        self.part.set((start, length));
        outcome
    }

    /// Runs `work` as the part `index` of `count` equal ones.
    pub(crate) fn step<T>(&self, index: usize, count: usize, work: impl FnOnce() -> T) -> T {
        self.part(index as f64 / count as f64..(index + 1) as f64 / count as f64, work)
    }

    pub(crate) fn report(&self, fraction: f64, count: Option<(usize, usize)>) -> Result<()> {
        let ((start, length), stage) = (self.part.get(), self.stage.get());
        let fraction = start + length * fraction.clamp(0.0, 1.0);
        let progress = Progress { stage, fraction, count, detail: &self.detail.borrow() };
        self.observer.lend().progress(&progress);
        self.check()
    }

    fn deliver(&self) {
        self.device.take_warning().into_iter().for_each(|warning| self.warn(warning));
        self.inbox.try_iter().for_each(|(path, cause)| self.warn_of_file(&path, &cause));
    }
}

impl Drop for Task<'_> {
    fn drop(&mut self) {
        self.deliver();
        for (cause, count) in self.repeats.take().into_iter().filter(|it| it.1 > MOST_REPEATS) {
            self.warn(format_args!("{}: {cause}", counted(count - MOST_REPEATS, "more file")));
        }
    }
}
