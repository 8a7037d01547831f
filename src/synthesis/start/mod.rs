//! The signal from which a block's descent begins.

pub(super) mod envelope;
mod frame_fit;
mod inversion;
pub(super) mod shaper;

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
    pub fn new(sound: &'a Sound, foreign: bool) -> Result<Self> {
        let Levels { peak, means, .. } = sound.levels()?;
        Ok(Self { sound, means, gain: normalising_gain(peak), foreign })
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

/// What the starting noise should look like. Nothing but the coefficients goes into it.
pub(super) struct Colour {
    pub envelope: Envelope,
    /// The plan whose first order the envelope is.
    plan: Plan,
    steady: bool,
    seed: u64,
}

impl Colour {
    /// The papers' bold driver takes the first order's average over time. L-BFGS follows it frame
    /// by frame, and when noise is all there is to start from, undoes its blur along frequency.
    pub fn new(
        plan: &Plan,
        block: &Block,
        wanted: &[Coefficients],
        options: &Options,
        from_noise: bool,
    ) -> Result<Self> {
        let seed = xxh3_64_with_seed(&block.written.start.to_le_bytes(), options.seed);
        let steady = options.optimizer == Optimizer::BoldDriver;
        if let Some(envelope) =
            (from_noise && !steady).then(|| recover(plan, wanted, seed)).flatten()
        {
            let settings = Settings { transform: Transform::Scalogram, ..plan.settings().clone() };
            return Ok(Self {
                envelope,
                plan: Plan::new(&settings, plan.sample_rate())?,
                steady,
                seed,
            });
        }
        let envelope = if steady { Envelope::of(wanted).steady() } else { Envelope::of(wanted) };
        Ok(Self { envelope, plan: plan.clone(), steady, seed })
    }

    /// Gaussian noise of this colour.
    pub fn noise(&self, target: &Target, block: &Block) -> Result<Vec<f32>> {
        let mut generator = Pcg64::seed_from_u64(self.seed);
        let samples = 0..target.views.channels() * block.len();
        let white: Vec<f32> = samples.map(|_| StandardNormal.sample(&mut generator)).collect();
        let measure = |noise: &[f32]| {
            target.views.scatter(noise, &self.plan, target.device).map(|views| Envelope::of(&views))
        };
        let ratio = |wanted: f32, found: f32| if found > 1e-20 { wanted / found } else { 0.0 };
        let mut gains = self.envelope.clone().zip(&measure(&white)?.steady(), ratio);
        // Measuring blurs the spectrum, so the first attempt leaves the valleys too full.
        for _ in 0..CORRECTIONS {
            let found = measure(&target.offset(Shaper::new(&gains, target, 1.0).apply(&white)))?;
            let found = if self.steady { found.steady() } else { found };
            let correction = self.envelope.clone().zip(&found, ratio);
            gains =
                gains.zip(&correction, |gain, correction| gain * correction.min(MAX_CORRECTION));
        }
        Ok(Shaper::new(&gains, target, 1.0).apply(&white))
    }
}
