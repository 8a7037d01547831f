//! A features file for each recording.

use super::{Event, InputFile, Runner, Shard, pooled_table, sink::FeaturesSink};
use crate::{
    Device, Error, Result, Settings,
    audio::{Channels, ReadOptions},
    job::{Kind, Output, Outputs, Task},
};
use std::{
    ops::ControlFlow,
    path::{Path, PathBuf},
};

/// What an [`Extraction`] does beyond the transform.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// Whether channels are averaged or kept apart.
    pub channels: Channels,
    /// The sample rate of `.npy` vectors.
    pub npy_sample_rate: Option<u32>,
    /// Average the frames of each recording into one.
    pub pool: bool,
    /// Write a CSV file beside each features file.
    pub csv: bool,
    /// Redo the files that are finished.
    pub force: bool,
    /// The part of the batch to do.
    pub shard: Shard,
    /// With `pool`, a table for [`Extraction::complete`] to write, with a line for each recording.
    pub table: Option<PathBuf>,
}

/// What [`Extraction::complete`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct ExtractReport {
    /// The features files that are there, from this run or an earlier one, in the inputs' order.
    pub outputs: Vec<PathBuf>,
    /// How many of them this run wrote.
    pub written: usize,
    /// The seconds of sound in those.
    pub sound_s: f64,
    /// The inputs that could not be used.
    pub failures: Vec<Error>,
}

/// The work of `timbrel extract`: `a/b.flac` becomes `a/b.flac.npz` in an output folder.
#[derive(Debug)]
pub struct Extraction {
    files: Vec<InputFile>,
    outputs: Vec<Output>,
    table: Option<Output>,
    folder: PathBuf,
    settings: Settings,
    options: ExtractOptions,
    /// The inputs that could not even be listed.
    problems: Vec<Error>,
}

impl Extraction {
    /// Finds the recordings among `inputs`, and checks where their results would go.
    pub fn of<P: AsRef<Path>>(
        inputs: &[P],
        folder: impl AsRef<Path>,
        settings: &Settings,
        options: &ExtractOptions,
        task: &Task,
    ) -> Result<Self> {
        let found = task.find(inputs, options.npy_sample_rate.is_some())?;
        Ok(Self { problems: found.problems, ..Self::new(found.files, folder, settings, options)? })
    }

    /// Refuses files that would share an output, in whichever shards they lie, and outputs that
    /// would replace something else.
    pub fn new(
        files: Vec<InputFile>,
        folder: impl AsRef<Path>,
        settings: &Settings,
        options: &ExtractOptions,
    ) -> Result<Self> {
        let folder = folder.as_ref();
        let name = |file: &InputFile| folder.join(&file.relative).with_added_extension("npz");
        Outputs::check_distinct(files.iter().map(|file| (&*file.path, name(file))))?;
        let mut guard = Outputs::sparing(files.iter().map(|file| &file.path));
        let files = options.shard.select(files);
        let claim = |file| {
            if options.csv {
                guard.claim(name(file).with_extension("csv"), Kind::FeaturesCsv)?;
            }
            guard.claim(name(file), Kind::Features)
        };
        let outputs = files.iter().map(claim).collect::<Result<_>>()?;
        if options.table.is_some() && !options.pool {
            return Err(Error::Settings("a table needs each recording's frames pooled".into()));
        }
        let table = options.table.as_ref().map(|path| guard.claim(path, Kind::FeaturesTable));
        let (table, settings, options) = (table.transpose()?, settings.clone(), options.clone());
        Ok(Self {
            files,
            outputs,
            table,
            folder: folder.into(),
            settings,
            options,
            problems: vec![],
        })
    }

    /// The files of this shard, to which the events' indices refer.
    pub fn files(&self) -> &[InputFile] {
        &self.files
    }

    /// Where the features of a file go.
    ///
    /// # Panics
    /// If there is no such file.
    pub fn output(&self, index: usize) -> PathBuf {
        self.outputs[index].to_path_buf()
    }

    /// Does the files that are missing or out of date, and then the table.
    pub fn complete(mut self, task: &Task) -> Result<ExtractReport> {
        let failures = std::mem::take(&mut self.problems);
        let (mut report, mut finished) = (ExtractReport { failures, ..Default::default() }, vec![]);
        task.begin("extracting");
        self.send(task, |event| {
            match event {
                Event::Progress(at) => {
                    let reported = task.report(at.fraction, Some((at.files_done, at.files)));
                    return reported.map_or(ControlFlow::Break(()), ControlFlow::Continue);
                }
                Event::Done { index, duration_s, .. } => {
                    finished.push(index);
                    report.written += 1;
                    report.sound_s += duration_s;
                }
                Event::Skipped { index } => finished.push(index),
                Event::Failed { error, .. } => {
                    task.fail(&error);
                    report.failures.push(error);
                }
            }
            ControlFlow::Continue(())
        })?;
        finished.sort_unstable();
        match &self.table {
            Some(table) if finished.is_empty() => {
                task.warn(format_args!("{}: with no results, it is not written", table.display()));
            }
            Some(table) => self.gather(table, &finished, task)?,
            None => {}
        }
        report.outputs = finished.into_iter().map(|index| self.output(index)).collect();
        Ok(report)
    }

    /// Does the files that are missing or out of date. `report` is as in [`Runner::run`].
    pub fn run(
        &self,
        device: &Device,
        report: impl FnMut(Event<()>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.send(&Task::new(device), report)
    }

    /// Gathers the pooled features of the given files, which must be finished, into one CSV
    /// table with a line per file and a column per path. With no files, nothing is written.
    pub fn write_table(&self, path: impl AsRef<Path>, indices: &[usize]) -> Result<()> {
        let mut guard = Outputs::sparing(self.files.iter().map(|file| &file.path));
        self.gather(&guard.claim(path, Kind::FeaturesTable)?, indices, &Task::new(&Device::cpu()))
    }

    fn gather(&self, table: &Output, indices: &[usize], task: &Task) -> Result<()> {
        let rows = indices.iter().map(|&index| (self.files[index].name(), self.output(index)));
        if indices.is_empty() { Ok(()) } else { pooled_table::write(table, rows, task) }
    }

    fn send(&self, task: &Task, report: impl FnMut(Event<()>) -> ControlFlow<()>) -> Result<()> {
        let Self { settings, options, .. } = self;
        let reading =
            ReadOptions { npy_sample_rate: options.npy_sample_rate, ..Default::default() };
        let runner = Runner::for_task(settings, task)?;
        let runner = runner.with_channels(options.channels).with_read_options(reading);
        std::fs::create_dir_all(&self.folder).map_err(|cause| Error::io(&self.folder, cause))?;
        let paths: Vec<&Path> = self.files.iter().map(|file| file.path.as_path()).collect();
        let salvage = task.opener().salvage;
        let begin = |at: usize| {
            FeaturesSink::unless_finished(paths[at], &self.outputs[at], settings, options, salvage)
        };
        runner.run(&paths, begin, report)
    }
}
