//! `--plot`: the original beside the result.

use timbrel::audio::Mixdown;
use timbrel::formats::Features;
use timbrel::plot::{Figure, Scalogram, Style, comparison};
use timbrel::synthesis::{Outcome, Sound};
use timbrel::{Coefficients, Device, Plan, Result, Settings};

/// What a command was given to work from.
pub enum Original<'a> {
    Sound(&'a Sound),
    Features(&'a Features),
}

impl Original<'_> {
    pub fn sample_rate(&self) -> u32 {
        match self {
            Self::Sound(sound) => sound.sample_rate(),
            Self::Features(features) => features.signal.sample_rate_hz,
        }
    }

    pub fn channels(&self) -> usize {
        match self {
            Self::Sound(sound) => sound.channels(),
            Self::Features(features) => features.channels.len(),
        }
    }

    pub fn duration_s(&self) -> f64 {
        let samples = match self {
            Self::Sound(sound) => sound.len(),
            Self::Features(features) => features.signal.samples,
        };
        samples as f64 / f64::from(self.sample_rate())
    }
}

pub fn draw(
    original: &Original,
    outcome: &Outcome,
    title: &str,
    device: &Device,
) -> Result<Figure> {
    let (before, settings) = match original {
        Original::Sound(sound) => {
            // One analysis for both, or their colours could not be compared.
            let longest_s = original.duration_s().max(Original::Sound(&outcome.sound).duration_s());
            let settings = Scalogram::settings(longest_s);
            (scalogram(sound, &settings, device)?, settings)
        }
        Original::Features(features) => {
            (Scalogram::of_coefficients(&features.channels[0])?, features.settings.clone())
        }
    };
    let after = scalogram(&outcome.sound, &settings, device)?;
    let errors: Vec<f64> = outcome.report.iterations.iter().map(|at| at.error.overall).collect();
    comparison(&before, &after, &errors, &Style::titled(title))
}

fn scalogram(sound: &Sound, settings: &Settings, device: &Device) -> Result<Scalogram> {
    let mut stream = Plan::new(settings, sound.sample_rate())?.stream(device);
    let (mut mixdown, mut parts) = (Mixdown::default(), Vec::new());
    for chunk in sound.chunks().map(Some).chain([None]) {
        match chunk {
            Some(chunk) => stream.push(&mixdown.mix(&chunk?))?,
            None => stream.close()?,
        }
        while let Some(part) = stream.pull()? {
            parts.push(part);
        }
    }
    Scalogram::of_coefficients(&Coefficients::concat(&parts)?)
}
