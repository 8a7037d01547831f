//! One recording's frames on their way into its files.

use super::{Consumer, ExtractOptions, Mean, fingerprint};
use crate::audio::Channels;
use crate::formats::{Features, FeaturesWriter, SignalInfo};
use crate::{Coefficients, Result, Settings};
use std::path::{Path, PathBuf};

pub(super) struct FeaturesSink<'a> {
    settings: &'a Settings,
    options: &'a ExtractOptions,
    writer: FeaturesWriter,
    mean: Option<Mean>,
    csv: Option<PathBuf>,
    fingerprint: String,
}

impl<'a> FeaturesSink<'a> {
    /// `None` if `output` is current.
    pub fn unless_finished(
        input: &Path,
        output: &Path,
        settings: &'a Settings,
        options: &'a ExtractOptions,
        salvage: bool,
    ) -> Result<Option<Self>> {
        let ExtractOptions { channels, npy_sample_rate, pool, csv, .. } = options;
        let version = env!("CARGO_PKG_VERSION");
        let recipe = format!("{version} {channels:?} {npy_sample_rate:?} {pool} {csv}");
        // A pipe can be read only once, so it has no fingerprint and is always done.
        let is_file = input.is_file() && input != Path::new("-");
        let whole = if is_file { fingerprint(input, &recipe)? } else { String::new() };
        let fingerprint = if salvage { format!("{whole} salvaged") } else { whole.clone() };
        let csv = csv.then(|| output.with_extension("csv"));
        let is_current = |(found, signal): (Settings, SignalInfo)| {
            found == *settings && [&whole, &fingerprint].contains(&&signal.fingerprint)
        };
        let is_finished = is_file
            && !options.force
            && Features::read_header(output).is_ok_and(is_current)
            && csv.as_ref().is_none_or(|csv| csv.is_file());
        let (writer, mean) = (FeaturesWriter::new(output), pool.then(Mean::default));
        Ok((!is_finished).then_some(Self { settings, options, writer, mean, csv, fingerprint }))
    }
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
        let Self { settings, options, .. } = self;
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
