//! A features file for each recording.

use super::{Consumer, Event, InputFile, Mean, Runner, Shard, fingerprint, pooled_table};
use crate::{
    Coefficients, Device, Error, Result, Settings,
    audio::{Channels, ReadOptions},
    formats::{Features, FeaturesWriter, SignalInfo},
};
use std::{
    collections::HashMap,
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
}

/// The work of `timbrel extract`: `a/b.flac` becomes `a/b.flac.npz` in an output folder.
#[derive(Debug)]
pub struct Extraction {
    files: Vec<InputFile>,
    folder: PathBuf,
    settings: Settings,
    options: ExtractOptions,
}

impl Extraction {
    /// Refuses files that would share an output, in whichever shards they lie.
    pub fn new(
        files: Vec<InputFile>,
        folder: impl AsRef<Path>,
        settings: &Settings,
        options: &ExtractOptions,
    ) -> Result<Self> {
        check_distinct(&files, folder.as_ref())?;
        Ok(Self {
            files: options.shard.select(files),
            folder: folder.as_ref().into(),
            settings: settings.clone(),
            options: options.clone(),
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
        output_of(&self.files[index], &self.folder)
    }

    /// Does the files that are missing or out of date. `report` is as in [`Runner::run`].
    pub fn run(
        &self,
        device: &Device,
        report: impl FnMut(Event<()>) -> ControlFlow<()>,
    ) -> Result<()> {
        let ExtractOptions { channels, npy_sample_rate, pool, csv, .. } = self.options;
        let runner = Runner::new(&self.settings, device)?
            .with_channels(channels)
            .with_read_options(ReadOptions { npy_sample_rate, ..ReadOptions::default() });
        std::fs::create_dir_all(&self.folder).map_err(|cause| Error::io(&self.folder, cause))?;
        let version = env!("CARGO_PKG_VERSION");
        let recipe = format!("{version} {channels:?} {npy_sample_rate:?} {pool} {csv}");
        let paths: Vec<&Path> = self.files.iter().map(|file| file.path.as_path()).collect();
        runner.run(&paths, |index| self.begin(index, &recipe), report)
    }

    /// Gathers the pooled features of the given files, which must be finished, into one CSV
    /// table with a line per file and a column per path.
    pub fn write_table(&self, path: impl AsRef<Path>, indices: &[usize]) -> Result<()> {
        let rows = indices.iter().map(|&index| (self.files[index].name(), self.output(index)));
        pooled_table::write(path.as_ref(), rows)
    }

    fn begin(&self, index: usize, recipe: &str) -> Result<Option<FeaturesSink<'_>>> {
        let (input, output) = (&self.files[index].path, self.output(index));
        // A pipe can be read only once, so it has no fingerprint and is always done.
        let is_file = input.is_file() && input != Path::new("-");
        let fingerprint = if is_file { fingerprint(input, recipe)? } else { String::new() };
        let csv = self.options.csv.then(|| output.with_extension("csv"));
        let is_current = |(settings, signal): (Settings, SignalInfo)| {
            settings == self.settings && signal.fingerprint == fingerprint
        };
        let is_finished = is_file
            && !self.options.force
            && Features::read_header(&output).is_ok_and(is_current)
            && csv.as_ref().is_none_or(|csv| csv.is_file());
        Ok((!is_finished).then(|| FeaturesSink {
            extraction: self,
            writer: FeaturesWriter::new(output),
            mean: self.options.pool.then(Mean::default),
            csv,
            fingerprint,
        }))
    }
}

fn output_of(file: &InputFile, folder: &Path) -> PathBuf {
    folder.join(&file.relative).with_added_extension("npz")
}

fn check_distinct(files: &[InputFile], folder: &Path) -> Result<()> {
    let ignores_case = cfg!(any(windows, target_os = "macos"));
    let mut owners = HashMap::new();
    for file in files {
        let name = file.relative.as_os_str();
        let name = if ignores_case { file.name().to_lowercase().into() } else { name.to_owned() };
        if let Some(other) = owners.insert(name, &file.path) {
            return Err(Error::Settings(format!(
                "{} and {} would both be written to {}; give a folder above both, or run twice \
                 with different output folders",
                other.display(),
                file.path.display(),
                output_of(file, folder).display()
            )));
        }
    }
    Ok(())
}

struct FeaturesSink<'a> {
    extraction: &'a Extraction,
    writer: FeaturesWriter,
    mean: Option<Mean>,
    csv: Option<PathBuf>,
    fingerprint: String,
}

impl Consumer for FeaturesSink<'_> {
    type Output = ();

    fn frames(&mut self, channel: usize, frames: Coefficients) -> Result<()> {
        match &mut self.mean {
            Some(mean) => mean.frames(channel, frames),
            None => self.writer.push(channel, frames),
        }
    }

    fn finish(mut self, mut signal: SignalInfo) -> Result<()> {
        let Extraction { settings, options, .. } = self.extraction;
        signal.separate_channels = options.channels == Channels::Separate;
        (signal.pooled, signal.fingerprint) = (options.pool, self.fingerprint);
        if let Some(mean) = self.mean {
            for (channel, frame) in mean.finish(signal.clone())?.into_iter().enumerate() {
                self.writer.push(channel, frame)?;
            }
        }
        // The features file comes last, since it is what marks the work as finished.
        if let Some(csv) = &self.csv {
            self.writer.write_csv(csv, settings)?;
        }
        self.writer.commit(settings, &signal)
    }
}
