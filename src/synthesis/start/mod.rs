//! The signal from which a block's descent begins.

pub(super) mod envelope;
mod frame_fit;
mod inversion;
pub(super) mod shaper;

use super::descent::corridor::Corridor;
use super::descent::stage::first_order;
use super::sound::levels::Levels;
use super::target::blocks::Block;
use super::target::{Target, normalising_gain};
use super::vector::{add_scaled, scale};
use super::{Optimizer, Options, Sound};
use crate::{Coefficients, Plan, Result, Settings, Transform};
use envelope::Envelope;
use inversion::recover;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;
use shaper::Shaper;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// How many times the noise is scattered and its colour corrected, and by what gain at most.
const CORRECTIONS: usize = 2;
const MAX_CORRECTION: f32 = 4.0;
/// The noise added to a given start. The modulus has no gradient in digital silence.
const DITHER: f64 = 1e-3;

/// A sound to begin from, in place of noise. A short one repeats.
pub(super) struct Opening<'a> {
    sound: &'a Sound,
    means: Vec<f64>,
    /// Brings it near full scale.
    gain: f64,
    /// Whether its level is unrelated to the target's, and has to be brought there.
    foreign: bool,
}

impl<'a> Opening<'a> {
    /// `gain` is the target's, for a sound at the source's level.
    pub fn new(sound: &'a Sound, gain: Option<f64>) -> Result<Self> {
        let Levels { peak, means, .. } = sound.levels()?;
        let (gain, foreign) = (gain.unwrap_or(normalising_gain(peak)), gain.is_none());
        Ok(Self { sound, means, gain, foreign })
    }

    /// A block's window, with the channels folded or repeated to the number wanted.
    pub fn excerpt(&self, block: &Block, channels: usize) -> Result<Vec<f32>> {
        let mut given = self.sound.read(block.window.clone())?;
        for (channel, &mean) in given.iter_mut().zip(&self.means) {
            channel.iter_mut().for_each(|sample| *sample -= mean as f32);
        }
        let mut signal = vec![0.0; channels * block.len()];
        for index in 0..channels.max(given.len()) {
            let channel = &mut signal[index % channels * block.len()..][..block.len()];
            add_scaled(channel, 1.0, &given[index % given.len()]);
        }
        scale(&mut signal, self.gain);
        Ok(signal)
    }
}

/// Brings a given start to the target's level, and adds a trace of `noise`.
pub(super) fn from_opening(
    opening: &Opening,
    target: &Target,
    block: &Block,
    wanted: &[Coefficients],
    noise: Vec<f32>,
) -> Result<Vec<f32>> {
    let mut signal = opening.excerpt(block, target.views.channels())?;
    if opening.foreign {
        let energy = |views: &[Coefficients]| views.iter().map(Coefficients::energy).sum::<f64>();
        let found = energy(&target.views.scatter(&signal, target.plan, target.device)?);
        if found == 0.0 {
            return Ok(noise);
        }
        scale(&mut signal, (energy(wanted) / found).sqrt());
    }
    add_scaled(&mut signal, DITHER, &noise);
    Ok(signal)
}

/// The Gaussian noise that a block's start is made from.
pub(super) fn white_noise(target: &Target, block: &Block, options: &Options) -> Vec<f32> {
    let mut generator = Pcg64::seed_from_u64(seed(block, options));
    let samples = 0..target.views.channels() * block.len();
    samples.map(|_| StandardNormal.sample(&mut generator)).collect()
}

fn seed(block: &Block, options: &Options) -> u64 {
    xxh3_64_with_seed(&block.written.start.to_le_bytes(), options.seed)
}

/// What the starting noise should look like.
pub(super) struct Colour {
    pub envelope: Envelope,
    /// The plan whose first order the envelope is.
    plan: Plan,
    steady: bool,
}

impl Colour {
    /// The papers' bold driver takes the first order's average over time. L-BFGS follows it frame
    /// by frame. When noise is all there is to start from, it goes by the scalogram, which is the
    /// recording's or is recovered from the coefficients, blurred by as much as it may stray.
    pub fn new(
        target: &Target,
        block: &Block,
        wanted: &[Coefficients],
        options: &Options,
        from_noise: bool,
    ) -> Result<Self> {
        let plan = target.plan;
        if options.optimizer == Optimizer::BoldDriver {
            return Self::steady(plan, wanted);
        }
        if from_noise && options.stray < 1.0 {
            let settings = Settings { transform: Transform::Scalogram, ..plan.settings().clone() };
            let scalogram = Plan::new(&settings, plan.sample_rate())?;
            let sharp = match target.recording() {
                Some(_) => Some(Envelope::of(&target.with_plan(&scalogram).frames(block)?)),
                None => recover(plan, wanted, seed(block, options)),
            };
            if let Some(sharp) = sharp {
                let envelope =
                    sharp.blurred_in_frequency(options.stray * settings.transposition_oct);
                return Ok(Self { envelope, plan: scalogram, steady: false });
            }
        }
        Ok(Self { envelope: Envelope::of(wanted), plan: first_order(plan)?, steady: false })
    }

    /// The first order's average over time.
    pub fn steady(plan: &Plan, wanted: &[Coefficients]) -> Result<Self> {
        Ok(Self { envelope: Envelope::of(wanted).steady(), plan: first_order(plan)?, steady: true })
    }

    /// Gives this colour to white noise, and keeps it within the corridor.
    pub fn paint(
        &self,
        white: &[f32],
        target: &Target,
        corridor: Option<&Corridor>,
    ) -> Result<Vec<f32>> {
        let measure = |noise: &[f32]| {
            target.views.scatter(noise, &self.plan, target.device).map(|views| Envelope::of(&views))
        };
        let shape = |gains: &Envelope| {
            let mut noise = Shaper::new(gains, target, 1.0).apply(white);
            corridor.inspect(|corridor| corridor.confine(&mut noise));
            noise
        };
        let ratio = |wanted: f32, found: f32| if found > 1e-20 { wanted / found } else { 0.0 };
        let mut gains = self.envelope.clone().zip(&measure(white)?.steady(), ratio);
        // Measuring blurs the spectrum, so the first attempt leaves the valleys too full.
        for _ in 0..CORRECTIONS {
            let found = measure(&target.offset(shape(&gains)))?;
            let found = if self.steady { found.steady() } else { found };
            let correction = self.envelope.clone().zip(&found, ratio);
            gains =
                gains.zip(&correction, |gain, correction| gain * correction.min(MAX_CORRECTION));
        }
        Ok(shape(&gains))
    }
}
