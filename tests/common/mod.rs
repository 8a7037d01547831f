//! What the integration tests share. Include it with `#[path = "../common/mod.rs"] mod common;`.

// Each test binary uses only some of this.
#![allow(dead_code)]

use proptest::test_runner::{Config, RngSeed};
use std::{
    ffi::OsStr,
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
    sync::OnceLock,
};
use timbrel::{Device, DeviceKind};

/// Says that the calling test did not run, or fails it when `TIMBREL_NO_SKIP=1`.
pub fn skip(reason: &str) {
    let thread = std::thread::current();
    let test = thread.name().unwrap_or("a test");
    let forbidden = std::env::var_os("TIMBREL_NO_SKIP").is_some_and(|value| value == "1");
    assert!(!forbidden, "{test} cannot run, and TIMBREL_NO_SKIP=1: {reason}");
    // The harness captures `eprintln!`, but not the handle itself.
    let _ = writeln!(std::io::stderr(), "SKIPPED {test}: {reason}");
}

/// The folder of recordings and references. When it is absent, this calls [`skip`].
pub fn shared() -> Option<PathBuf> {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    let folder = std::env::var_os("TIMBREL_SHARED").map_or_else(beside, PathBuf::from);
    if folder.join("audio").is_dir() {
        return Some(folder);
    }
    skip(&format!("there is no test data in {} (set TIMBREL_SHARED)", folder.display()));
    None
}

/// The GPU, be it a software adapter. When there is none, this calls [`skip`].
pub fn gpu() -> Option<Device> {
    static GPU: OnceLock<timbrel::Result<Device>> = OnceLock::new();
    let opened = GPU.get_or_init(|| Device::new(DeviceKind::Gpu));
    opened.as_ref().inspect_err(|error| skip(&error.to_string())).ok().cloned()
}

/// A file under tests/fixtures.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// For `#![proptest_config(common::seeded(64))]`: the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(440), failure_persistence: None, ..Config::default() }
}

/// What a run of the binary left.
#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// Asserts that the command succeeded.
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts that the command failed with no panic, and that its message holds `words`.
    #[track_caller]
    pub fn fails_with(self, words: &str) -> Self {
        assert!(matches!(self.code, Some(1 | 2)), "status {:?}: {}", self.code, self.stderr);
        assert!(!self.stderr.contains("panicked"), "{}", self.stderr);
        assert!(self.stderr.contains(words), "no {words:?} in: {}", self.stderr);
        self
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

/// The real binary, set to run in `folder` with its output piped.
pub fn command(folder: impl AsRef<Path>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_timbrel"));
    command.current_dir(folder).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Runs the real binary in `folder` to its end.
pub fn timbrel<S: AsRef<OsStr>>(
    folder: impl AsRef<Path>,
    arguments: impl IntoIterator<Item = S>,
) -> Run {
    command(folder).args(arguments).output().expect("the binary starts").into()
}

/// A sine of amplitude one half.
pub fn tone(frequency_hz: f64, seconds: f64, sample_rate: u32) -> Vec<f32> {
    let step = std::f64::consts::TAU * frequency_hz / f64::from(sample_rate);
    let samples = (seconds * f64::from(sample_rate)).round() as usize;
    (0..samples).map(|index| (0.5 * (step * index as f64).sin()) as f32).collect()
}

/// Writes a 32-bit float WAV file and the folders above it. Any values go, NaN included.
pub fn write_wav<S: AsRef<[f32]>>(path: impl AsRef<Path>, channels: &[S], sample_rate: u32) {
    let specification = hound::WavSpec {
        channels: channels.len() as u16,
        sample_rate,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    std::fs::create_dir_all(path.as_ref().parent().unwrap()).unwrap();
    let mut writer = hound::WavWriter::create(path, specification).unwrap();
    for frame in 0..channels[0].as_ref().len() {
        channels.iter().for_each(|channel| writer.write_sample(channel.as_ref()[frame]).unwrap());
    }
    writer.finalize().unwrap();
}

/// ‖actual − expected‖ / ‖expected‖.
#[track_caller]
pub fn relative_error(actual: &[f32], expected: &[f32]) -> f64 {
    assert_eq!(actual.len(), expected.len(), "the lengths differ");
    let miss: f64 = actual.iter().zip(expected).map(|(a, b)| f64::from(a - b).powi(2)).sum();
    let size: f64 = expected.iter().map(|&value| f64::from(value).powi(2)).sum();
    (miss / size.max(f64::MIN_POSITIVE)).sqrt()
}
