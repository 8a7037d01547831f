//! The loss of a batch, and its gradients.

use super::sounds::Scattered;
use super::targets::{LEAST_LEVEL, Record};
use super::{Loss, Norm, Part, Sounds, Targets, Window};
use crate::{Coefficients, Device, Error, Result};

/// What [`Loss::compare`] computes. The default is the losses alone, over all rates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// One of [`Options::rate_subsets`](super::Options::rate_subsets), counted from 0. The mean of
    /// all subsets' losses is the whole loss, so one drawn at random estimates it without bias.
    pub subset: Option<usize>,
    /// The gradient with respect to the sounds' samples.
    pub sound_gradient: bool,
    /// The same for the targets', which must then be sounds.
    pub target_gradient: bool,
}

/// What [`Loss::compare`] found. A gradient is that of the losses' sum, laid out as the samples
/// are, and is empty unless it was asked for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Comparison {
    /// Each sound's.
    pub losses: Vec<f64>,
    /// With respect to the sounds.
    pub sound_gradient: Vec<f32>,
    /// With respect to the targets.
    pub target_gradient: Vec<f32>,
}

/// One sound's loss under one window.
struct Misfit {
    loss: f64,
    /// Its derivative by each coefficient of each view of the sound, and then of the target.
    slopes: [Vec<Vec<f32>>; 2],
    /// Its derivative by the logarithm of a gain on both.
    gain_slope: f64,
}

impl Loss {
    /// Compares each sound with its target.
    pub fn compare(
        &self,
        sounds: Sounds,
        targets: Targets,
        request: Request,
        device: &Device,
    ) -> Result<Comparison> {
        let (views, mid_side) = (self.views(sounds)?, self.options.mid_side);
        let (records, levels) = self.read_targets(sounds, targets, request)?;
        let target_sounds = if let Targets::Sounds(own) = targets { Some(own) } else { None };
        let zeros = |own: Option<Sounds>| vec![0.0; own.map_or(0, |own| own.values.len())];
        let mut result = Comparison {
            losses: vec![0.0; sounds.each().len()],
            sound_gradient: zeros(request.sound_gradient.then_some(sounds)),
            target_gradient: zeros(target_sounds.filter(|_| request.target_gradient)),
        };
        let mut gain_slopes = vec![0.0; levels.len()];
        for (index, window) in self.windows.iter().enumerate() {
            let (part, weights) = window.part(request.subset);
            let scatter = |own: Sounds, traced| own.scatter(&part.plan, mid_side, traced, device);
            let found = scatter(sounds, request.sound_gradient)?;
            let fresh =
                target_sounds.map(|own| scatter(own, request.target_gradient)).transpose()?;
            let wanted = match &fresh {
                Some(fresh) => rows_of(fresh),
                None => stored_rows(&records, index, views, part, window.frames(sounds.samples)),
            };
            let (mut sound_slopes, mut target_slopes) = (Vec::new(), Vec::<Vec<f32>>::new());
            for (sound, own) in rows_of(&found).chunks(views).enumerate() {
                let target = sound % levels.len();
                let scale = window.unit() / f64::from(levels[target]);
                let Misfit { loss, slopes: [by_sound, by_target], gain_slope } =
                    self.misfit([own, &wanted[target * views..][..views]], &weights, scale);
                result.losses[sound] += loss;
                gain_slopes[target] += gain_slope;
                sound_slopes.extend(by_sound);
                if target == sound {
                    target_slopes.extend(by_target);
                } else {
                    let pairs = target_slopes.iter_mut().flatten().zip(by_target.iter().flatten());
                    pairs.for_each(|(sum, slope)| *sum += slope);
                }
            }
            found.add_gradient(&sound_slopes, mid_side, &mut result.sound_gradient)?;
            if let Some(fresh) = fresh {
                fresh.add_gradient(&target_slopes, mid_side, &mut result.target_gradient)?;
            }
        }
        if let Some(own) = target_sounds.filter(|_| self.options.normalize) {
            add_level_gradient(own, &levels, &gain_slopes, &mut result.target_gradient);
        }
        Ok(result)
    }

    /// Checks that all fits together, and gives the targets' records, if any, and their levels.
    fn read_targets<'a>(
        &self,
        sounds: Sounds,
        targets: Targets<'a>,
        request: Request,
    ) -> Result<(Vec<Record<'a>>, Vec<f32>)> {
        let subsets = self.options.rate_subsets;
        if let Some(subset) = request.subset.filter(|&subset| subset >= subsets) {
            return Err(Error::Settings(format!("there is no subset {subset} among {subsets}")));
        }
        let (records, levels): (_, Vec<f32>) = match targets {
            Targets::Sounds(own) => {
                let [ours, theirs] = [sounds, own].map(|each| (each.channels, each.samples));
                if ours != theirs {
                    return Err(Error::Signal(format!(
                        "the sounds' channels and samples are {ours:?}, and the targets' {theirs:?}"
                    )));
                }
                (Vec::new(), own.each().map(|target| self.level(target)).collect())
            }
            Targets::Coefficients(_) if request.target_gradient => {
                return Err(Error::Signal("stored coefficients have no gradient".into()));
            }
            Targets::Coefficients(stored) => {
                let records = self.records(stored, sounds)?;
                let levels = records.iter().map(|record| record.level).collect();
                (records, levels)
            }
        };
        let (count, targets) = (sounds.each().len(), levels.len());
        if targets != 1 && targets != count {
            return Err(Error::Signal(format!("{count} sounds do not match {targets} targets")));
        }
        Ok((records, levels))
    }

    /// Both sides are `[views, paths, frames]`, and are multiplied by `scale` first.
    fn misfit(&self, [found, wanted]: [&[Rows]; 2], weights: &[f64], scale: f64) -> Misfit {
        let share = 1.0 / (found.len() * found[0][0].len()) as f64;
        let (mut sum, mut gain_slope) = (0.0, 0.0);
        let mut slopes = [(); 2].map(|()| vec![Vec::new(); found.len()]);
        for (view, (found, wanted)) in found.iter().zip(wanted).enumerate() {
            for ((found, wanted), weight) in found.iter().zip(wanted).zip(weights) {
                for (&found, &wanted) in found.iter().zip(*wanted) {
                    let [y, x] = [found, wanted].map(|value| scale * f64::from(value));
                    let [(c_y, dc_y), (c_x, dc_x)] = [y, x].map(|s| self.options.compress(s));
                    let (penalty, slope) = self.options.penalty(c_y - c_x);
                    let slope = share * weight * slope;
                    sum += share * weight * penalty;
                    gain_slope += slope * (dc_y * y - dc_x * x);
                    slopes[0][view].push((slope * dc_y * scale) as f32);
                    slopes[1][view].push((-slope * dc_x * scale) as f32);
                }
            }
        }
        let (loss, outer) = match self.options.norm {
            Norm::L2 if sum > 0.0 => (sum.sqrt(), 0.5 / sum.sqrt()),
            _ => (sum, 1.0),
        };
        let windows = self.windows.len() as f64;
        slopes.iter_mut().flatten().flatten().for_each(|slope| *slope *= (outer / windows) as f32);
        Misfit { loss: loss / windows, slopes, gain_slope: gain_slope * outer / windows }
    }
}

impl Window {
    /// The plan for a subset, and each of its paths' weight in the mean over all paths.
    fn part(&self, subset: Option<usize>) -> (&Part, Vec<f64>) {
        let part = subset.and_then(|subset| self.subsets.get(subset));
        // A rate is in one subset of so many, and the first order in all.
        let stands_for = part.map_or(1, |_| self.subsets.len());
        let part = part.unwrap_or(&self.whole);
        let weight = |(path, &place): (&crate::ScatteringPath, &usize)| {
            let times = if path.order == 2 { stands_for } else { 1 };
            f64::from(self.weights[place]) * times as f64 / self.weights.len() as f64
        };
        (part, part.plan.paths().iter().zip(&part.places).map(weight).collect())
    }
}

/// The frames of each path of one view.
type Rows<'a> = Vec<&'a [f32]>;

fn rows_of(scattered: &Scattered) -> Vec<Rows<'_>> {
    let views = scattered.coefficients().iter();
    views.map(|view: &Coefficients| view.values().chunks(view.frames()).collect()).collect()
}

/// The rows of a part's paths, in each view of each record.
fn stored_rows<'a>(
    records: &[Record<'a>],
    window: usize,
    views: usize,
    part: &Part,
    frames: usize,
) -> Vec<Rows<'a>> {
    let stored = records.iter().map(|record| record.windows[window]);
    let rows = |view: &'a [f32]| -> Rows<'a> {
        part.places.iter().map(|place| &view[place * frames..][..frames]).collect()
    };
    stored.flat_map(|stored| stored.chunks(stored.len() / views)).map(rows).collect()
}

/// A target also moves the loss through its level σ: ∂L/∂x = −(∂L/∂ log gain) · x / (n σ²).
fn add_level_gradient(targets: Sounds, levels: &[f32], gain_slopes: &[f64], gradient: &mut [f32]) {
    let size = targets.channels * targets.samples;
    for (index, (gradient, target)) in gradient.chunks_mut(size).zip(targets.each()).enumerate() {
        if levels[index] > LEAST_LEVEL {
            let factor = -gain_slopes[index] / (size as f64 * f64::from(levels[index]).powi(2));
            let pairs = gradient.iter_mut().zip(target);
            pairs.for_each(|(sum, &sample)| *sum += (factor * f64::from(sample)) as f32);
        }
    }
}
