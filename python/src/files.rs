//! Settings, recordings and features files.

use crate::{
    convert::{self, Floats, OrRaise, PathFields},
    work,
};
use pyo3::prelude::*;
use std::path::PathBuf;
use timbrel::{
    Error, Settings,
    audio::{Channels, ReadOptions, SignalReader, Span},
    batch::{ExtractOptions, Extraction},
    formats::Features,
    job::Overlay,
};

const SAMPLES_PER_STEP: usize = 1 << 20;

/// A preset, a file, Kymatio's arguments, and single fields.
#[derive(FromPyObject)]
pub struct Keywords(Option<String>, Option<PathBuf>, Option<String>, Vec<(String, String)>);

impl From<Keywords> for Overlay {
    fn from(Keywords(preset, file, kymatio, fields): Keywords) -> Self {
        let mut overlay = Self::default();
        (overlay.preset, overlay.file, overlay.kymatio) = (preset, file, kymatio);
        fields.iter().for_each(|(key, value)| overlay.set(key, value));
        overlay
    }
}

/// The keywords over the preset `base`, as JSON.
#[pyfunction]
pub fn resolve_settings(base: &str, keywords: Keywords) -> PyResult<String> {
    let settings = Settings::preset(base).and_then(|base| Overlay::from(keywords).over(base));
    convert::to_json(&settings.or_raise()?)
}

pub fn reading(span: Option<&str>) -> timbrel::Result<ReadOptions> {
    let mut options = ReadOptions::default();
    options.span = span.map(str::parse::<Span>).transpose()?.unwrap_or_default();
    Ok(options)
}

fn channels(separate: bool) -> Channels {
    if separate { Channels::Separate } else { Channels::Mean }
}

/// The channels end to end, their number and their rate.
#[pyfunction]
pub fn read_audio(
    py: Python<'_>,
    path: PathBuf,
    sample_rate: Option<u32>,
    separate: bool,
    span: Option<&str>,
    salvage: bool,
) -> PyResult<(Floats, usize, u32)> {
    let (blocks, signal) = work::job(py, "cpu", salvage, |task| {
        let reader = task.open(&path, &reading(span)?)?;
        let rate = sample_rate.unwrap_or(reader.sample_rate());
        let (mut blocks, mut signal) =
            (vec![], SignalReader::new(reader, rate, channels(separate))?);
        loop {
            task.check()?;
            match signal.read_at_least(SAMPLES_PER_STEP)? {
                block if block.is_empty() => return Ok((blocks, signal)),
                block => blocks.push(block),
            }
        }
    })?;
    let count = blocks.first().map_or(0, Vec::len);
    let parts = (0..count).flat_map(|index| blocks.iter().map(move |block| &block[index][..]));
    Ok((convert::floats(py, parts)?, count, signal.sample_rate()))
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
    salvage: bool,
    npy_sample_rate: Option<u32>,
    table: Option<PathBuf>,
}

#[derive(IntoPyObject)]
pub struct ExtractReport {
    outputs: Vec<PathBuf>,
    written: usize,
    failures: Vec<String>,
}

#[pyfunction]
pub fn extract(py: Python<'_>, request: ExtractRequest) -> PyResult<ExtractReport> {
    let settings = convert::from_json(&request.settings)?;
    let mut options = ExtractOptions::default();
    options.shard = request.shard.parse().or_raise()?;
    (options.channels, options.pool) = (channels(request.separate), request.pool);
    (options.npy_sample_rate, options.force) = (request.npy_sample_rate, request.force);
    options.table = request.table;
    let report = work::job(py, &request.device, request.salvage, |task| {
        Extraction::of(&request.inputs, &request.output, &settings, &options, task)?.complete(task)
    })?;
    let failures = report.failures.iter().map(Error::to_string).collect();
    Ok(ExtractReport { outputs: report.outputs, written: report.written, failures })
}
