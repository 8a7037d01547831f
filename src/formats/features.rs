//! The features file: what `timbrel extract` writes. docs/extract.md states its layout.

use super::{FeaturesWriter, NpzReader, NpzWriter};
use crate::{Coefficients, Error, Result, ScatteringPath, Settings, Transform};
use serde::{Deserialize, Serialize};
use std::{fs::File, io::Read, path::Path, sync::Arc};

pub(super) const VERSION: u32 = 1;

/// The signal that was analysed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SignalInfo {
    /// The rate at which it was analysed: the one to give [`Plan::new`](crate::Plan::new).
    pub sample_rate_hz: u32,
    /// Its length at that rate.
    pub samples: usize,
    /// The rate of the recording before any resampling.
    pub file_sample_rate_hz: u32,
    /// The channels of the recording before any mixing.
    pub file_channels: usize,
    /// Whether the coefficients have an axis for channels.
    pub separate_channels: bool,
    /// Whether the frames were averaged into one.
    pub pooled: bool,
    /// A digest of the input and of all that bears on the result, or empty.
    pub fingerprint: String,
}

impl SignalInfo {
    /// A mono signal that was analysed at its own rate.
    pub fn new(sample_rate_hz: u32, samples: usize) -> Self {
        let file_sample_rate_hz = sample_rate_hz;
        Self { sample_rate_hz, samples, file_sample_rate_hz, file_channels: 1, ..Self::default() }
    }
}

/// A features file in memory.
///
/// ```no_run
/// let features = timbrel::formats::Features::read("features/violin.flac.npz")?;
/// let (paths, frames) = (features.channels[0].paths().len(), features.channels[0].frames());
/// println!("{paths} paths by {frames} frames, with a window of {} s", features.settings.window_s);
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Features {
    /// The transform's settings.
    pub settings: Settings,
    /// The signal's rate and length.
    pub signal: SignalInfo,
    /// One per channel, or just one if the channels were averaged. A file has at least one.
    pub channels: Vec<Coefficients>,
}

impl Features {
    /// Joins the parts. Every channel must have the same paths and frames.
    pub fn new(settings: Settings, signal: SignalInfo, channels: Vec<Coefficients>) -> Self {
        Self { settings, signal, channels }
    }

    /// Whether the file's first bytes are an archive's, and so not a recording's.
    pub fn is_file(path: impl AsRef<Path>) -> bool {
        let mut magic = [0; 4];
        // Peeking into a pipe would eat its first bytes.
        path.as_ref().is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
            && &magic == b"PK\x03\x04"
    }

    /// Reads a whole file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let mut archive = NpzReader::open(&path)?;
        let (settings, signal) = read_header(&mut archive)?;
        let paths: Arc<[_]> = archive.paths()?.into();
        let times = archive.vector::<f64>("time_s")?;
        let mut array = archive.array::<f32>("coefficients")?;
        let fits = array.shape.len() <= 3 && array.shape.ends_with(&[paths.len(), times.len()]);
        if !fits || array.values.is_empty() {
            return Err(Error::file(path, "the coefficients do not match the paths and times"));
        }
        if !array.values.iter().all(|value| value.is_finite()) {
            return Err(Error::file(path, "some coefficients are NaN or infinite"));
        }
        let size = paths.len() * times.len();
        let mut channels = Vec::new();
        while array.values.len() > size {
            let last = array.values.split_off(array.values.len() - size);
            channels.push(Coefficients::new(last, paths.clone(), times.clone())?);
        }
        channels.push(Coefficients::new(array.values, paths, times)?);
        channels.reverse();
        Ok(Self { settings, signal, channels })
    }

    /// Reads all but the arrays, which is quick however long the file.
    pub fn read_header(path: impl AsRef<Path>) -> Result<(Settings, SignalInfo)> {
        read_header(&mut NpzReader::open(path)?)
    }

    /// Writes the file atomically.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut writer = FeaturesWriter::new(path);
        for (channel, coefficients) in self.channels.iter().enumerate() {
            writer.push(channel, coefficients.clone())?;
        }
        writer.commit(&self.settings, &self.signal)
    }
}

fn read_header(archive: &mut NpzReader) -> Result<(Settings, SignalInfo)> {
    if !archive.has("settings") || !archive.has("coefficients") {
        return Err(Error::file(
            archive.path(),
            "this is not a features file of `timbrel extract`",
        ));
    }
    Ok((archive.json("settings", VERSION)?, archive.json("signal", VERSION)?))
}

/// Whether paths need their scale across octaves to be told apart.
pub(super) fn is_spiral(settings: &Settings) -> bool {
    settings.transform == Transform::Spiral && settings.kymatio.is_none()
}

impl NpzWriter {
    /// Adds `order`, `frequency_hz`, `rate_hz` and `scale_cpo`, and if `spiral` is set
    /// `octave_scale_cpo`, each with one value per path.
    pub fn paths(&mut self, paths: &[ScatteringPath], spiral: bool) -> Result<()> {
        let column =
            |field: fn(&ScatteringPath) -> f64| paths.iter().map(field).collect::<Vec<_>>();
        self.vector("order", &paths.iter().map(|path| i32::from(path.order)).collect::<Vec<_>>())?;
        self.vector("frequency_hz", &column(|path| path.frequency_hz))?;
        self.vector("rate_hz", &column(|path| path.rate_hz))?;
        self.vector("scale_cpo", &column(|path| path.scale_cpo))?;
        if spiral {
            self.vector("octave_scale_cpo", &column(|path| path.octave_scale_cpo))?;
        }
        Ok(())
    }
}

impl NpzReader {
    /// Reads what [`NpzWriter::paths`] wrote.
    pub fn paths(&mut self) -> Result<Vec<ScatteringPath>> {
        let orders = self.vector::<u8>("order")?;
        let mut column = |name: &str, optional: bool| {
            if optional && !self.has(name) {
                return Ok(vec![0.0; orders.len()]);
            }
            let values = self.vector::<f64>(name)?;
            if values.len() != orders.len() || !values.iter().all(|value| value.is_finite()) {
                return Err(Error::file(self.path(), format!("`{name}` is not a number per path")));
            }
            Ok(values)
        };
        let (frequencies, rates) = (column("frequency_hz", false)?, column("rate_hz", false)?);
        let (scales, octaves) = (column("scale_cpo", false)?, column("octave_scale_cpo", true)?);
        let path = |row: usize| ScatteringPath {
            octave_scale_cpo: octaves[row],
            ..ScatteringPath::new(orders[row], frequencies[row], rates[row], scales[row])
        };
        Ok((0..orders.len()).map(path).collect())
    }
}
