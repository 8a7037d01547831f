//! Where a figure's numbers come from: a recording or a features file.

use crate::audio::{ReadOptions, Span, resample};
use crate::formats::Features;
use crate::job::{Overlay, Task, stream::scatter_recording};
use crate::{Coefficients, Error, Plan, Result, Settings};
use std::path::Path;

/// The rate for which filters are drawn when there is no input.
const USUAL_RATE: u32 = 44_100;

/// How to get coefficients from a file, be it a recording or a features file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Source {
    /// How to read a recording, and which span of it.
    pub reading: ReadOptions,
    /// Changes to the figure's own settings. A features file allows none.
    pub settings: Overlay,
    /// The channel of a features file that keeps them apart, from 1.
    pub channel: Option<usize>,
}

impl Source {
    /// The plan that made a features file, or that extraction would use on a recording.
    pub fn plan(&self, input: Option<&Path>, task: &Task) -> Result<Plan> {
        if let Some(features) = input.filter(|input| Features::is_file(input)) {
            self.check_stored(features)?;
            let (settings, signal) = Features::read_header(features)?;
            return Plan::new(&settings, signal.sample_rate_hz);
        }
        let file_rate = match input {
            Some(input) => task.open(input, &self.reading)?.sample_rate(),
            None => self.reading.npy_sample_rate.unwrap_or(USUAL_RATE),
        };
        let settings = self.settings.over(Settings::default())?;
        Plan::new(&settings, settings.analysis_rate(file_rate))
    }

    /// `settings_for` gives the figure's own settings for a recording of so many seconds.
    pub fn coefficients(
        &self,
        input: &Path,
        settings_for: fn(f64) -> Settings,
        task: &Task,
    ) -> Result<Coefficients> {
        if Features::is_file(input) {
            return self.stored(input);
        }
        if self.channel.is_some() {
            let cause = "only a features file has a channel to choose; a recording's are averaged";
            return Err(Error::file(input, cause));
        }
        let reader = task.open(input, &self.reading)?;
        let file_rate = reader.sample_rate();
        let plan_for = |frames: u64| {
            let settings =
                self.settings.over(settings_for(frames as f64 / f64::from(file_rate)))?;
            Plan::new(&settings, settings.analysis_rate(file_rate)).map_err(|it| it.in_file(input))
        };
        task.begin("analysing");
        let coefficients = match reader.expected_frames() {
            Some(frames) => scatter_recording(reader, &plan_for(frames)?, task)?,
            // The settings depend on the length, which a pipe only tells at its end.
            None => {
                let samples = reader.read_mono(file_rate)?.samples;
                let plan = plan_for(samples.len() as u64)?;
                plan.scatter(&resample(&samples, file_rate, plan.sample_rate())?, task.device())?
            }
        };
        task.check()?;
        let times = coefficients.times().iter().map(|time| time + self.reading.span.start_s());
        let (times, paths) = (times.collect(), coefficients.paths().to_vec());
        Coefficients::new(coefficients.into_values(), paths, times)
    }

    fn stored(&self, input: &Path) -> Result<Coefficients> {
        self.check_stored(input)?;
        let mut channels = Features::read(input)?.channels;
        let count = channels.len();
        match self.channel.or((count == 1).then_some(1)) {
            Some(channel) if (1..=count).contains(&channel) => {
                Ok(channels.swap_remove(channel - 1))
            }
            _ => Err(Error::file(input, format!("choose one of its channels, from 1 to {count}"))),
        }
    }

    fn check_stored(&self, features: &Path) -> Result<()> {
        if self.settings.is_empty() && self.reading.span == Span::default() {
            return Ok(());
        }
        let cause = "features keep the settings and the span that made them; to change those, \
                     plot the recording";
        Err(Error::file(features, cause))
    }
}
