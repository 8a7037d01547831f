//! Decoding, resampling and scattering a list of files.

use super::events::{Event, Reporter};
use super::{Opener, Task, stream::ready};
use crate::{
    Coefficients, Device, Error, Plan, Result, Settings, Stream,
    audio::{Channels, ReadOptions, SignalReader},
    formats::SignalInfo,
};
use rayon::prelude::*;
use std::{
    collections::BTreeMap,
    ops::ControlFlow,
    path::Path,
    sync::{Mutex, PoisonError},
};

/// A file of less weight (see [`weight_per_frame`]) is held whole; the others are streamed.
const LONG_FILE: f64 = (1 << 20) as f64;
/// The weight scattered between two reports. It bounds memory, and the wait after Ctrl-C.
const STEP_PER_THREAD: f64 = (1 << 20) as f64;
const FILES_PER_THREAD: usize = 12;
/// Each file of two groups may hold a descriptor, and some systems allow only 256.
const MOST_FILES: usize = 96;
const MOST_PLANS: usize = 8;

/// The loop of every batch: loads `count` files, `per_thread` to each thread at a time, and gives
/// the groups in order. No more are open at once, however long one of them takes.
pub(crate) fn in_groups<T: Send>(
    count: usize,
    per_thread: usize,
    load: impl Fn(usize) -> T + Sync,
) -> impl Iterator<Item = Vec<T>> {
    let size = (per_thread * rayon::current_num_threads()).min(MOST_FILES);
    (0..count).step_by(size).map(move |first| {
        (first..count.min(first + size)).into_par_iter().with_max_len(1).map(&load).collect()
    })
}

/// Takes one file's frames as they come.
pub trait Consumer: Send {
    /// What it makes of them.
    type Output: Send;

    /// Takes a channel's next frames.
    fn frames(&mut self, channel: usize, frames: Coefficients) -> Result<()>;

    /// Ends the file. It is not called if the file failed or the batch was stopped.
    fn finish(self, signal: SignalInfo) -> Result<Self::Output>;
}

/// Sends files through a transform, on the threads of the current rayon pool and in bounded
/// memory. Short files are decoded side by side and scattered in batches; long ones are
/// streamed, each block being decoded while the one before is scattered.
#[derive(Debug)]
pub struct Runner {
    settings: Settings,
    device: Device,
    channels: Channels,
    read_options: ReadOptions,
    opener: Opener,
    plans: Mutex<BTreeMap<u32, Plan>>,
}

/// A file that has been opened and read from.
struct Job<C> {
    index: usize,
    consumer: C,
    plan: Plan,
    signal: SignalReader,
    /// The whole of a short file, or the beginning of a long one.
    samples: Vec<Vec<f32>>,
    weight: f64,
}

impl Runner {
    /// Checks the settings, as far as can be done before a file's sample rate is known.
    pub fn new(settings: &Settings, device: &Device) -> Result<Self> {
        Self::for_task(settings, &Task::new(device))
    }

    /// The same, on a task's device and with its way of reading.
    pub(crate) fn for_task(settings: &Settings, task: &Task) -> Result<Self> {
        let runner = Self {
            settings: settings.clone(),
            device: task.device().clone(),
            opener: task.opener().clone(),
            channels: Channels::Mean,
            read_options: ReadOptions::default(),
            plans: Mutex::default(),
        };
        // Kymatio's arguments count samples, so they are as good at one rate as at another.
        if settings.sample_rate_hz.is_some() || settings.kymatio.is_some() {
            runner.plan(44_100)?;
        }
        Ok(runner)
    }

    /// Averages the channels, which is the default, or keeps them apart.
    #[must_use]
    pub fn with_channels(self, channels: Channels) -> Self {
        Self { channels, ..self }
    }

    /// Reads every file with these options.
    #[must_use]
    pub fn with_read_options(self, read_options: ReadOptions) -> Self {
        Self { read_options, ..self }
    }

    /// The plan for recordings sampled at `file_rate`, which is built once.
    pub fn plan(&self, file_rate: u32) -> Result<Plan> {
        let rate = self.settings.analysis_rate(file_rate);
        let plans = || self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(plan) = plans().get(&rate) {
            return Ok(plan.clone());
        }
        // Not under the lock: a rayon thread may take up another file while it builds a plan.
        let plan = Plan::new(&self.settings, rate)?;
        let mut plans = plans();
        if plans.len() >= MOST_PLANS {
            plans.pop_first();
        }
        Ok(plans.entry(rate).or_insert(plan).clone())
    }

    /// Runs the batch. `begin` gets a file's index, on any thread, and gives its consumer, or
    /// `None` to skip it. `report` is called on the calling thread, about once a second or more.
    ///
    /// The only error is [`Error::Interrupted`], once `report` has answered `Break`.
    pub fn run<P: AsRef<Path>, C: Consumer>(
        &self,
        paths: &[P],
        begin: impl Fn(usize) -> Result<Option<C>> + Sync,
        mut report: impl FnMut(Event<C::Output>) -> ControlFlow<()>,
    ) -> Result<()> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let mut reporter = Reporter::new(&paths, &mut report);
        let load = |index| match begin(index) {
            Ok(None) => Err(Event::Skipped { index }),
            Ok(Some(consumer)) => self
                .load(index, paths[index], consumer)
                .map_err(|error| failure(index, paths[index], error)),
            Err(error) => Err(failure(index, paths[index], error)),
        };
        let mut groups = in_groups(paths.len(), FILES_PER_THREAD, load);
        let mut next = groups.next();
        while let Some(group) = next.take() {
            let (ended, jobs): (Vec<_>, Vec<_>) = group.into_par_iter().partition_map(Into::into);
            reporter.outcomes(ended)?;
            // A GPU leaves the threads free to decode the next files meanwhile.
            let ahead = self.device.uses_gpu();
            rayon::in_place_scope(|scope| {
                if ahead {
                    scope.spawn(|_| next = groups.next());
                }
                self.run_group(jobs, &mut reporter)
            })?;
            if !ahead {
                next = groups.next();
            }
        }
        Ok(())
    }

    fn load<C>(&self, index: usize, path: &Path, consumer: C) -> Result<Job<C>> {
        let reader = self.opener.open(path, &self.read_options)?;
        let plan = self.plan(reader.sample_rate())?;
        let channels = if self.channels == Channels::Mean { 1 } else { reader.channels() };
        let per_frame = weight_per_frame(&plan, channels);
        let mut signal = SignalReader::new(reader, plan.sample_rate(), self.channels)?;
        let samples = signal.read_at_least((LONG_FILE / per_frame) as usize + 1)?;
        let weight = signal.frames_read() as f64 * per_frame;
        Ok(Job { index, consumer, plan, signal, samples, weight })
    }

    fn run_group<C: Consumer>(
        &self,
        jobs: Vec<Job<C>>,
        reporter: &mut Reporter<C::Output>,
    ) -> Result<()> {
        let (long, mut short): (Vec<_>, Vec<_>) =
            jobs.into_iter().partition(|job| job.weight >= LONG_FILE);
        short.sort_by_key(|job| job.plan.sample_rate());
        while let Some(first) = short.first() {
            let mut room = step_weight();
            let fits = |job: &&Job<C>| {
                room -= job.weight;
                room >= 0.0 && job.plan.sample_rate() == first.plan.sample_rate()
            };
            let count = short.iter().take_while(fits).count().max(1);
            reporter.outcomes(self.scatter_together(short.drain(..count).collect()))?;
        }
        for mut job in long {
            let event = match self.stream(&mut job, reporter) {
                Err(Error::Interrupted) => return Err(Error::Interrupted),
                outcome => job.conclude(outcome),
            };
            reporter.outcomes([event])?;
        }
        Ok(())
    }

    fn scatter_together<C: Consumer>(&self, jobs: Vec<Job<C>>) -> Vec<Event<C::Output>> {
        let signals: Vec<&Vec<f32>> = jobs.iter().flat_map(|job| &job.samples).collect();
        let results: Vec<Result<Vec<_>>> = match jobs[0].plan.scatter_batch(&signals, &self.device)
        {
            Ok(all) => {
                let mut all = all.into_iter();
                jobs.iter().map(|job| Ok(all.by_ref().take(job.samples.len()).collect())).collect()
            }
            // One by one, to learn which file is at fault and to save the others.
            Err(_) => {
                jobs.iter().map(|job| job.plan.scatter_batch(&job.samples, &self.device)).collect()
            }
        };
        let deliver = |(mut job, result): (Job<C>, Result<Vec<Coefficients>>)| {
            let outcome = result.and_then(|channels| {
                let mut channels = channels.into_iter().enumerate();
                channels.try_for_each(|(channel, frames)| job.consumer.frames(channel, frames))
            });
            job.conclude(outcome)
        };
        jobs.into_par_iter().zip(results).map(deliver).collect()
    }

    fn stream<C: Consumer>(
        &self,
        job: &mut Job<C>,
        reporter: &mut Reporter<C::Output>,
    ) -> Result<()> {
        let mut samples = std::mem::take(&mut job.samples);
        let mut streams: Vec<_> = samples.iter().map(|_| job.plan.stream(&self.device)).collect();
        let step = (step_weight() / weight_per_frame(&job.plan, streams.len())) as usize + 1;
        let (consumer, signal) = (&mut job.consumer, &mut job.signal);
        while !samples.is_empty() {
            let fraction = signal.file().progress().unwrap_or(0.0);
            let scatter = || {
                streams
                    .iter_mut()
                    .zip(samples)
                    .try_for_each(|(stream, block)| stream.push(&block))?;
                drain(&mut streams, consumer)
            };
            let (scattered, next) = rayon::join(scatter, || signal.read_at_least(step));
            samples = scattered.and(next)?;
            reporter.within(job.index, fraction)?;
        }
        streams.iter_mut().try_for_each(Stream::close)?;
        drain(&mut streams, consumer)
    }
}

impl<C: Consumer> Job<C> {
    fn conclude(self, outcome: Result<()>) -> Event<C::Output> {
        let (index, signal, file) = (self.index, &self.signal, self.signal.file());
        let mut info = SignalInfo::new(signal.sample_rate(), signal.frames_read());
        (info.file_sample_rate_hz, info.file_channels) = (file.sample_rate(), file.channels());
        let duration_s = info.samples as f64 / f64::from(info.sample_rate_hz);
        match outcome.and_then(|()| self.consumer.finish(info)) {
            Ok(output) => Event::Done { index, output, duration_s, cancelled: signal.cancelled() },
            Err(error) => failure(index, file.path(), error),
        }
    }
}

fn drain(streams: &mut [Stream], consumer: &mut impl Consumer) -> Result<()> {
    for (channel, stream) in streams.iter_mut().enumerate() {
        ready(stream).try_for_each(|frames| consumer.frames(channel, frames?))?;
    }
    Ok(())
}

/// The memory that one sample of every channel stands for, in floats: the samples, and a share
/// of their coefficients, which outnumber them when the window is short.
fn weight_per_frame(plan: &Plan, channels: usize) -> f64 {
    channels as f64 * (1.0 + plan.paths().len() as f64 / plan.hop() as f64 / 4.0)
}

fn step_weight() -> f64 {
    STEP_PER_THREAD * rayon::current_num_threads().min(16) as f64
}

fn failure<T>(index: usize, path: &Path, error: Error) -> Event<T> {
    let error = match error {
        Error::Device(cause) => Error::file(path, cause),
        other => other.in_file(path),
    };
    Event::Failed { index, error }
}
