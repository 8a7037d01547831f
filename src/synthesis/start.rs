//! The signal from which a block's descent begins.

use super::blocks::Block;
use super::envelope::Envelope;
use super::shaper::Shaper;
use super::target::Target;
use super::vector::{add_scaled, scale};
use super::{Optimizer, Options, Sound};
use crate::{Coefficients, Result};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;

/// How many times the noise is scattered and its colour corrected.
const CORRECTIONS: usize = 3;
/// The noise added to a given start. The modulus has no gradient in digital silence.
const DITHER: f64 = 1e-3;

/// A sound to begin from, in place of noise. A short one repeats.
#[derive(Clone, Copy)]
pub(super) struct Opening<'a> {
    pub sound: &'a Sound,
    /// Brings it near full scale.
    pub gain: f64,
    /// Whether its level is unrelated to the target's, and has to be brought there.
    pub foreign: bool,
}

impl Opening<'_> {
    /// A block's window, with the channels folded or repeated to the number wanted.
    pub fn excerpt(&self, block: &Block, channels: usize) -> Result<Vec<f32>> {
        let given = self.sound.read(block.window.clone())?;
        let mut signal = vec![0.0; channels * block.len()];
        for index in 0..channels.max(given.len()) {
            let channel = &mut signal[index % channels * block.len()..][..block.len()];
            add_scaled(channel, 1.0, &given[index % given.len()]);
        }
        scale(&mut signal, self.gain);
        Ok(signal)
    }
}

pub(super) fn starting_signal(
    target: &Target,
    block: &Block,
    wanted: &[Coefficients],
    options: &Options,
    opening: Option<Opening>,
) -> Result<Vec<f32>> {
    let noise = coloured_noise(target, block, wanted, options)?;
    let Some(opening) = opening else { return Ok(noise) };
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

/// Gaussian noise with the target's first order: on average for the bold driver, as the papers
/// have it, and otherwise frame by frame. Nothing but the coefficients goes into it.
fn coloured_noise(
    target: &Target,
    block: &Block,
    wanted: &[Coefficients],
    options: &Options,
) -> Result<Vec<f32>> {
    let steady = options.optimizer == Optimizer::BoldDriver;
    let summarise = |views: &[Coefficients], steady: bool| match steady {
        true => Envelope::of(views).steady(),
        false => Envelope::of(views),
    };
    let wanted = summarise(wanted, steady);
    let white = white_noise(options.seed, block, target.views.channels());
    let mut gains = wanted.clone().map(|_| 1.0);
    let mut noise = white.clone();
    // The first order blurs the spectrum, so one correction leaves the valleys too full.
    for round in 0..CORRECTIONS {
        let found = target.views.scatter(&noise, target.plan, target.device)?;
        let found = summarise(&found, steady || round == 0);
        let ratio = |wanted: f32, found: f32| if found > 1e-20 { wanted / found } else { 0.0 };
        let limit = if round == 0 { f32::MAX } else { 4.0 };
        let correction = wanted.clone().zip(&found, ratio);
        gains = gains.zip(&correction, |gain, correction| gain * correction.min(limit));
        noise = Shaper::new(&gains, target, 1.0).apply(&white);
    }
    Ok(noise)
}

fn white_noise(seed: u64, block: &Block, channels: usize) -> Vec<f32> {
    let place = block.written.start.to_le_bytes();
    let mut generator = Pcg64::seed_from_u64(xxhash_rust::xxh3::xxh3_64_with_seed(&place, seed));
    (0..channels * block.len()).map(|_| StandardNormal.sample(&mut generator)).collect()
}
