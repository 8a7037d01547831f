//! The scattering distance as a loss for training.
//!
//! [`Loss`] compares samples in memory, or Burn tensors through [`Loss::forward`].
//! [`ScatteringLoss`] is its plainest case, with the targets built in.

mod compare;
mod options;
mod sounds;
mod targets;
mod tensors;

use crate::{Error, Plan, Result, ScatteringPath};
pub use compare::{Comparison, Request};
pub use options::{Compression, Norm, Options};
pub use sounds::Sounds;
pub use targets::Targets;
pub use tensors::ScatteringLoss;

/// The weighted mean of |c(S y) − c(S x)|, or of its square, over the paths, frames and channels
/// of a sound y and its target x, and then over one or more plans. c is the compression.
///
/// S is scaled so that its mean square is about that of the samples, whatever the plan.
///
/// ```
/// use timbrel::synthesis::loss::{Loss, Options, Request, Sounds, Targets};
/// use timbrel::{Device, Plan, Settings};
///
/// let tone = |step: f32| (0..4_000).map(|i| (i as f32 * step).sin()).collect::<Vec<_>>();
/// let (sound, target, device) = (tone(0.3), tone(0.4), Device::cpu());
/// let plan = Plan::new(&Settings::preset("metamer")?, 8_000)?;
/// let loss = Loss::new(&[plan], &Options::default())?;
/// let stored = loss.coefficients(Sounds::new(&target, 1, 4_000)?, &device)?;
///
/// let mut request = Request::default();
/// request.sound_gradient = true;
/// let sounds = Sounds::new(&sound, 1, 4_000)?;
/// let found = loss.compare(sounds, Targets::Coefficients(&stored), request, &device)?;
/// assert!(found.losses[0] > 0.0 && found.sound_gradient.len() == 4_000);
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Loss {
    windows: Vec<Window>,
    options: Options,
}

/// One plan of a loss.
#[derive(Clone, Debug)]
struct Window {
    /// Each path's.
    weights: Vec<f32>,
    whole: Part,
    /// Empty if there is only one.
    subsets: Vec<Part>,
}

/// A plan for some of a window's paths, and their places among all of them.
#[derive(Clone, Debug)]
struct Part {
    plan: Plan,
    places: Vec<usize>,
}

impl Loss {
    /// The plans share a sample rate, and usually differ in their windows.
    pub fn new(plans: &[Plan], options: &Options) -> Result<Self> {
        options.check()?;
        if plans.is_empty() || plans.iter().any(|plan| plan.sample_rate() != plans[0].sample_rate())
        {
            return Err(Error::Settings("a loss needs one or more windows, at one rate".into()));
        }
        let count = options.rate_subsets;
        if count > 1 && plans.iter().any(|plan| plan.settings().kymatio.is_some()) {
            let cause = "subsets of the rates need timbrel's own convention, and not Kymatio's";
            return Err(Error::Settings(cause.into()));
        }
        let window = |plan: &Plan| {
            let subsets = if count > 1 { plan.deal_rates(count) } else { Vec::new() };
            Window {
                weights: vec![1.0; plan.paths().len()],
                whole: Part { plan: plan.clone(), places: (0..plan.paths().len()).collect() },
                subsets: subsets.into_iter().map(|(plan, places)| Part { plan, places }).collect(),
            }
        };
        Ok(Self { windows: plans.iter().map(window).collect(), options: options.clone() })
    }

    /// The paths of each plan in turn.
    pub fn paths(&self) -> impl Iterator<Item = &ScatteringPath> {
        self.windows.iter().flat_map(|window| window.whole.plan.paths())
    }

    /// Sets what each of [`Loss::paths`] counts for. They start at 1.
    pub fn weighted(mut self, weights: impl IntoIterator<Item = f32>) -> Result<Self> {
        let (weights, paths): (Vec<f32>, _) = (weights.into_iter().collect(), self.paths().count());
        if weights.len() != paths {
            return Err(Error::Settings(format!("{} weights for {paths} paths", weights.len())));
        }
        if let Some(wrong) = weights.iter().find(|weight| !(0.0..f32::INFINITY).contains(*weight)) {
            let cause = format!("a weight is {wrong}; give finite numbers that are not negative");
            return Err(Error::Settings(cause));
        }
        let slots = self.windows.iter_mut().flat_map(|window| &mut window.weights);
        slots.zip(weights).for_each(|(slot, weight)| *slot = weight);
        Ok(self)
    }

    /// The signals that are scattered for each sound.
    fn views(&self, sounds: Sounds) -> Result<usize> {
        match (self.options.mid_side, sounds.channels) {
            (false, channels) => Ok(channels),
            (true, 2) => Ok(4),
            (true, other) => {
                Err(Error::Signal(format!("mid and side need 2 channels, and there are {other}")))
            }
        }
    }
}

impl Window {
    fn frames(&self, samples: usize) -> usize {
        self.whole.plan.frame_times(samples).len()
    }

    /// What a coefficient is multiplied by. The squares of a frame's add up to about ∫x² dt over
    /// one hop, so this makes their mean that of x².
    fn unit(&self) -> f64 {
        let plan = &self.whole.plan;
        (plan.paths().len() as f64 * f64::from(plan.sample_rate()) / plan.hop() as f64).sqrt()
    }
}
