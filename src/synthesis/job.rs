//! The ways in: from a sound, from coefficients, or through effects.

use super::effects::{Effect, Recipe, Start};
use super::material::Material;
use super::options::MAX_DURATION_S;
use super::pass::{Observer, Pass};
use super::start::Opening;
use super::target::views::Views;
use super::target::{Source, Target, normalising_gain};
use super::{Checkpoints, Options, Outcome, Progress, Report, Sound};
use crate::{Coefficients, Device, Error, Padding, Plan, Result, Settings};
use std::ops::ControlFlow;
use std::time::Instant;

/// Makes a sound with the same coefficients as `channels`, and as long and as loud.
///
/// `progress` is called after each iteration. If it breaks, the best signal so far is returned.
pub fn metamer<S: AsRef<[f32]>>(
    channels: &[S],
    sample_rate: u32,
    settings: &Settings,
    options: &Options,
    device: &Device,
    progress: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<(Vec<Vec<f32>>, Report)> {
    let source = Sound::from_channels(channels, sample_rate)?;
    let outcome = Job::new(options, device).on_progress(progress).metamer(&source, settings)?;
    Ok((outcome.sound.to_channels()?, outcome.report))
}

/// Puts `channels` through the effects in order. The report is that of the last pass.
///
/// `progress` is as for [`metamer`].
pub fn apply_effects<S: AsRef<[f32]>>(
    channels: &[S],
    sample_rate: u32,
    effects: &[&dyn Effect],
    options: &Options,
    device: &Device,
    progress: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<(Vec<Vec<f32>>, Report)> {
    let source = Sound::from_channels(channels, sample_rate)?;
    let outcome = Job::new(options, device).on_progress(progress).effects(&source, effects)?;
    Ok((outcome.sound.to_channels()?, outcome.report))
}

/// A resynthesis of any length, in memory that does not grow with it.
///
/// It works at the source's own sample rate, whatever the settings say.
pub struct Job<'a> {
    options: Options,
    device: &'a Device,
    start: Option<&'a Sound>,
    checkpoints: Option<&'a Checkpoints>,
    observer: Box<Observer<'a>>,
}

impl<'a> Job<'a> {
    /// A job that starts from noise, saves nothing and tells nobody.
    pub fn new(options: &Options, device: &'a Device) -> Self {
        let observer = Box::new(|_: &Progress| ControlFlow::Continue(()));
        Self { options: options.clone(), device, start: None, checkpoints: None, observer }
    }

    /// Begins from this sound, repeated or cut to length. It must have the target's sample rate.
    #[must_use]
    pub fn starting_from(self, start: &'a Sound) -> Self {
        Self { start: Some(start), ..self }
    }

    /// Saves the descent as it goes, and takes up what an identical job saved there before.
    #[must_use]
    pub fn with_checkpoints(self, checkpoints: &'a Checkpoints) -> Self {
        Self { checkpoints: Some(checkpoints), ..self }
    }

    /// Calls this after each iteration. If it breaks, the job ends with the best signal so far.
    #[must_use]
    pub fn on_progress(self, observer: impl FnMut(&Progress) -> ControlFlow<()> + 'a) -> Self {
        Self { observer: Box::new(observer), ..self }
    }

    /// Makes a sound with the coefficients of `source`.
    pub fn metamer(mut self, source: &Sound, settings: &Settings) -> Result<Outcome> {
        let recipe =
            Recipe { settings: settings.clone(), keeps_loudness: true, ..Recipe::default() };
        self.transform(source, &[], &recipe, (0, 1))
    }

    /// Makes a sound of `length` samples from the coefficients of each of its channels, as
    /// `plan` computed them. A single frame is taken for the average over time.
    pub fn resynthesise(
        mut self,
        channels: &[Coefficients],
        plan: &Plan,
        length: usize,
    ) -> Result<Outcome> {
        let (options, began) = (self.options.clone(), Instant::now());
        let (own, plan) = (plan, prepare_plan(plan.settings(), plan.sample_rate(), &options)?);
        if channels.is_empty()
            || channels.iter().any(|c| c.paths() != plan.paths() || c.frames() == 0)
        {
            return Err(Error::Signal("the coefficients are not those of their settings".into()));
        }
        let values = || channels.iter().flat_map(Coefficients::values);
        if values().any(|value| !value.is_finite()) {
            return Err(Error::Signal("some coefficients are NaN or infinite".into()));
        }
        let (rate, checkpoints) = (plan.sample_rate(), self.checkpoints);
        let pass = |walks: bool| -> Result<Pass> {
            let target = Target {
                source: Source::Table(channels.to_vec()),
                plan: &plan,
                device: self.device,
                views: Views::apart(channels.len()),
                offsets: vec![0.0; channels.len()],
                length: checked_length(length as f64, rate)?,
                gain: normalising_gain(values().fold(0.0, |peak, value| value.abs().max(peak))),
            };
            let target = match texture_length(&options, rate)? {
                Some(length) if walks => {
                    target.without_ends(own, &options)?.into_walk(length, options.seed)?
                }
                Some(length) => target.into_steady(length)?,
                None => target,
            };
            let opening = self.opening(rate)?;
            Ok(Pass { target, options: &options, opening, levels: None, checkpoints, began })
        };
        pass(!self.continues_first_version(|| pass(false))?)?.run(&mut *self.observer)
    }

    /// Puts `source` through the effects in order. Neighbours whose recipes agree on settings and
    /// start share one descent; others run in turn, each on the sound that the last one made.
    pub fn effects(mut self, source: &Sound, effects: &[&dyn Effect]) -> Result<Outcome> {
        let passes: Vec<_> = effects.chunk_by(|a, b| a.recipe().agrees_with(&b.recipe())).collect();
        let mut so_far: Option<Outcome> = None;
        for (index, effects) in passes.iter().enumerate() {
            let recipes = effects.iter().map(|effect| effect.recipe());
            let recipe = recipes.reduce(Recipe::followed_by).unwrap_or_default();
            let input = so_far.as_ref().map_or(source, |earlier| &earlier.sound);
            let mut outcome = self.transform(input, effects, &recipe, (index, passes.len()))?;
            if let Some(Outcome { mut earlier_passes, report, .. }) = so_far {
                earlier_passes.push(report);
                outcome.earlier_passes = earlier_passes;
            }
            if outcome.report.interrupted {
                return Ok(outcome);
            }
            so_far = Some(outcome);
        }
        so_far.ok_or_else(|| Error::Settings("there is no effect to apply".into()))
    }

    /// Runs pass `index` of `count`.
    fn transform(
        &mut self,
        source: &Sound,
        effects: &[&dyn Effect],
        recipe: &Recipe,
        (index, count): (usize, usize),
    ) -> Result<Outcome> {
        let (mut options, began) = (self.options.clone(), Instant::now());
        options.check()?;
        if index + 1 < count {
            (options.duration_s, options.snapshots) = (None, Vec::new());
        }
        let plan = prepare_plan(&recipe.settings, source.sample_rate(), &options)?;
        let (levels, rate) = (source.levels()?, source.sample_rate());
        let (gain, texture) = (normalising_gain(levels.peak), texture_length(&options, rate)?);
        let length = checked_length(source.len() as f64 * recipe.stretch, rate)?;
        let (bare, material);
        let pass = |material| -> Result<Pass> {
            let mut target = Target {
                source: Material::source(material, source, effects),
                plan: &plan,
                device: self.device,
                views: Views::with_image(source.channels()),
                length,
                gain,
                offsets: levels.means.clone(),
            };
            let mut own = material.sketch().or((recipe.start == Start::Source).then_some(source));
            match texture {
                Some(length) if material.has_montage() => (target.length, own) = (length, None),
                Some(length) => target = target.into_steady(length)?,
                None => {}
            }
            let own = own.map(|sound| Opening::new(sound, Some(gain))).transpose()?;
            Ok(Pass {
                opening: self.opening(rate)?.filter(|_| index == 0).or(own),
                target,
                options: &options,
                levels: recipe.keeps_loudness.then(|| levels.loudness.clone()),
                checkpoints: self.checkpoints,
                began,
            })
        };
        bare = Material::default();
        let pass = if self.continues_first_version(|| pass(&bare))? {
            pass(&bare)?
        } else {
            material = Material::new(source, effects, recipe, &options, texture.unwrap_or(length))?;
            pass(&material)?
        };
        pass.run(&mut |progress| {
            let fraction = (index as f64 + progress.fraction) / count as f64;
            (self.observer)(&Progress { fraction, ..*progress })
        })
    }

    /// Checkpoints of the first version aim at the bare coefficients, with no sketch and no walk.
    /// A job that finds its own among them keeps to that target.
    fn continues_first_version<'b>(&self, bare: impl Fn() -> Result<Pass<'b>>) -> Result<bool> {
        Ok(self.checkpoints.is_some_and(Checkpoints::holds_first_version)
            && bare()?.has_predecessor()?)
    }

    fn opening(&self, sample_rate: u32) -> Result<Option<Opening<'a>>> {
        let Some(sound) = self.start else { return Ok(None) };
        if sound.is_empty() || sound.sample_rate() != sample_rate {
            return Err(Error::Signal(format!(
                "the start needs some samples, at {sample_rate} Hz"
            )));
        }
        Opening::new(sound, None).map(Some)
    }
}

fn prepare_plan(settings: &Settings, sample_rate: u32, options: &Options) -> Result<Plan> {
    options.check()?;
    if settings.kymatio.is_some() {
        let cause = "resynthesis needs timbrel's own convention, and not Kymatio's";
        return Err(Error::Settings(cause.into()));
    }
    let mut settings = Settings { sample_rate_hz: None, ..settings.clone() };
    if options.looped {
        settings.padding = Padding::Wrap;
    } else if options.duration_s.is_some() {
        // Against silence, a texture would have to swell at both ends.
        settings.padding = Padding::Reflect;
    }
    Plan::new(&settings, sample_rate)
}

fn texture_length(options: &Options, sample_rate: u32) -> Result<Option<usize>> {
    let length = |duration_s| checked_length(duration_s * f64::from(sample_rate), sample_rate);
    options.duration_s.map(length).transpose()
}

fn checked_length(samples: f64, sample_rate: u32) -> Result<usize> {
    match samples / f64::from(sample_rate) {
        seconds if seconds > 0.0 && seconds <= MAX_DURATION_S => {
            Ok(samples.round().max(1.0) as usize)
        }
        0.0 => Err(Error::Signal("there are no samples".into())),
        seconds => Err(Error::Signal(format!(
            "the result would last {seconds} s; the limit is {MAX_DURATION_S} s"
        ))),
    }
}
