//! The figures that go with the results of other jobs.

use super::{Scalogram, Span, Style, comparison};
use crate::audio::PolarityMix;
use crate::job::{Output, Task, stream::scatter_blocks};
use crate::structure::Tape;
use crate::synthesis::{Original, Outcome, Sound};
use crate::technique::Detection;
use crate::{Plan, Result, Settings};
use std::path::Path;

/// Draws an original beside its resynthesis, with the error curve.
pub fn resynthesis(
    original: &Original,
    outcome: &Outcome,
    title: &str,
    output: &Output,
    task: &Task,
) -> Result<()> {
    let (before, settings) = match original {
        Original::Sound(sound) => {
            // One analysis for both, or their colours could not be compared.
            let longest_s = original.duration_s().max(Original::Sound(&outcome.sound).duration_s());
            let settings = Scalogram::settings(longest_s);
            (scalogram(sound, &settings, task)?, settings)
        }
        Original::Features(features) => {
            (Scalogram::of_coefficients(&features.channels[0])?, features.settings.clone())
        }
    };
    let after = scalogram(&outcome.sound, &settings, task)?;
    let errors: Vec<f64> = outcome.report.iterations.iter().map(|at| at.error.overall).collect();
    comparison(&before, &after, &errors, &Style::titled(title))?.save(output)
}

/// Draws the techniques that were found in a recording over its scalogram.
pub fn techniques(
    recording: &Path,
    found: &Detection,
    title: &str,
    output: &Output,
    task: &Task,
) -> Result<()> {
    let spans = found.events.iter().map(|it| Span::new(it.start_s, it.end_s, &it.technique));
    let scalogram = Scalogram::of_recording(recording, found.duration_s, task)?;
    let figure = scalogram.figure(&Vec::from_iter(spans), &Style::titled(title));
    figure.map_err(|error| error.in_file(recording))?.save(output)
}

/// Draws segments over the scalogram of the sound that they were cut from.
pub fn segments(
    tape: &mut Tape,
    spans: &[Span],
    title: &str,
    output: &Output,
    task: &Task,
) -> Result<()> {
    let plan = Plan::new(&Scalogram::settings(tape.duration_s()), tape.sample_rate())?;
    let scalogram = Scalogram::of_coefficients(&tape.scatter(&plan, task.device())?)?;
    task.check()?;
    scalogram.figure(spans, &Style::titled(title))?.save(output)
}

fn scalogram(sound: &Sound, settings: &Settings, task: &Task) -> Result<Scalogram> {
    let plan = Plan::new(settings, sound.sample_rate())?;
    let mut mix = PolarityMix::new(sound.sample_rate());
    let blocks = sound.chunks().map(Some).chain([None]).map(|chunk| match chunk {
        Some(chunk) => Ok(mix.push(chunk?)),
        None => Ok(mix.release()),
    });
    Scalogram::of_coefficients(&scatter_blocks(blocks, &plan, task)?)
}
