//! Settings, recordings and features files.

use crate::{
    convert::{self, Floats, OrRaise, PathFields},
    work,
};
use pyo3::prelude::*;
use std::path::PathBuf;
use timbrel::{
    Error, Kymatio, Settings,
    audio::{CANCELLATION_WARNING, Channels, ReadOptions, Reader, SignalReader},
    batch::{Event, ExtractOptions, Extraction, find_files},
    formats::{Features, apply_setting, read_settings},
};

const SAMPLES_PER_STEP: usize = 1 << 20;

/// The settings as JSON: a preset, then a file or Kymatio's arguments, then single fields.
#[pyfunction]
pub fn resolve_settings(
    preset: &str,
    file: Option<PathBuf>,
    kymatio: Option<&str>,
    fields: Vec<(String, String)>,
) -> PyResult<String> {
    let resolve = || {
        let mut settings = match (kymatio, file) {
            (Some(arguments), _) => arguments.parse::<Kymatio>()?.into(),
            (None, Some(file)) => read_settings(file, &Settings::preset(preset)?)?,
            (None, None) => Settings::preset(preset)?,
        };
        for (key, value) in fields {
            if settings.kymatio.is_some() {
                return Err(Error::Settings(format!("{key} does not apply beside kymatio")));
            }
            apply_setting(&mut settings, &key, &value)?;
        }
        Ok(settings)
    };
    convert::to_json(&resolve().or_raise()?)
}

pub fn open(path: &std::path::Path, span: Option<&str>) -> timbrel::Result<Reader> {
    let mut options = ReadOptions::default();
    options.span = span.map(str::parse).transpose()?.unwrap_or_default();
    Reader::open_with(path, &options)
}

fn channels(separate: bool) -> Channels {
    if separate { Channels::Separate } else { Channels::Mean }
}

/// The channels end to end, their number, their rate and a warning.
#[pyfunction]
pub fn read_audio(
    py: Python<'_>,
    path: PathBuf,
    sample_rate: Option<u32>,
    separate: bool,
    span: Option<&str>,
) -> PyResult<(Floats, usize, u32, Option<&'static str>)> {
    let (blocks, signal) = work::run(py, |stop| {
        let reader = open(&path, span)?;
        let rate = sample_rate.unwrap_or(reader.sample_rate());
        let (mut blocks, mut signal) =
            (vec![], SignalReader::new(reader, rate, channels(separate))?);
        loop {
            stop.check()?;
            match signal.read_at_least(SAMPLES_PER_STEP)? {
                block if block.is_empty() => return Ok((blocks, signal)),
                block => blocks.push(block),
            }
        }
    })?;
    let count = blocks.first().map_or(0, Vec::len);
    let parts = (0..count).flat_map(|index| blocks.iter().map(move |block| &block[index][..]));
    let warning = signal.cancelled().then_some(CANCELLATION_WARNING);
    Ok((convert::floats(py, parts)?, count, signal.sample_rate(), warning))
}

/// The values, times, paths and settings, and whether there is an axis for channels.
type FeaturesFields = (Floats, Vec<f64>, Vec<PathFields>, String, bool);

#[pyfunction]
pub fn read_features(py: Python<'_>, path: PathBuf) -> PyResult<FeaturesFields> {
    let Features { settings, signal, channels, .. } = work::run(py, |_| Features::read(path))?;
    let (times, paths) = (channels[0].times().to_vec(), convert::path_fields(channels[0].paths()));
    let has_channels = signal.separate_channels || channels.len() > 1;
    Ok((convert::values(py, &channels)?, times, paths, convert::to_json(&settings)?, has_channels))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ExtractRequest {
    inputs: Vec<PathBuf>,
    output: PathBuf,
    settings: String,
    device: String,
    shard: String,
    separate: bool,
    pool: bool,
    force: bool,
    npy_sample_rate: Option<u32>,
    table: Option<PathBuf>,
}

#[derive(Default, IntoPyObject)]
pub struct ExtractReport {
    outputs: Vec<PathBuf>,
    written: usize,
    failures: Vec<String>,
    warnings: Vec<String>,
}

#[pyfunction]
pub fn extract(py: Python<'_>, request: ExtractRequest) -> PyResult<ExtractReport> {
    let settings = convert::from_json(&request.settings)?;
    let mut options = ExtractOptions::default();
    options.shard = request.shard.parse().or_raise()?;
    (options.channels, options.pool) = (channels(request.separate), request.pool);
    (options.npy_sample_rate, options.force) = (request.npy_sample_rate, request.force);
    work::run(py, |stop| {
        let mut found = find_files(&request.inputs, request.npy_sample_rate.is_some());
        if found.files.is_empty() {
            let nothing = || Error::Settings("no recordings were found".into());
            return Err(found.problems.pop().unwrap_or_else(nothing));
        }
        let failures = found.problems.iter().map(Error::to_string).collect();
        let (mut report, mut finished) = (ExtractReport { failures, ..Default::default() }, vec![]);
        let extraction = Extraction::new(found.files, &request.output, &settings, &options)?;
        extraction.run(&work::device(&request.device)?, |event| {
            finished.extend(report.record(event, &extraction));
            stop.flow()
        })?;
        finished.sort_unstable();
        if let Some(table) = &request.table {
            extraction.write_table(table, &finished)?;
        }
        report.outputs = finished.into_iter().map(|index| extraction.output(index)).collect();
        Ok(report)
    })
}

impl ExtractReport {
    /// Gives the file's index if its result is now there.
    fn record(&mut self, event: Event<()>, extraction: &Extraction) -> Option<usize> {
        match event {
            Event::Done { index, cancelled, .. } => {
                let path = extraction.files()[index].path.display();
                self.warnings.extend(cancelled.then(|| format!("{path}: {CANCELLATION_WARNING}")));
                self.written += 1;
                Some(index)
            }
            Event::Skipped { index, .. } => Some(index),
            Event::Failed { error, .. } => {
                self.failures.push(error.to_string());
                None
            }
            _ => None,
        }
    }
}
