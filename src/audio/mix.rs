//! From many channels to one.

/// What to tell the user when [`Mixdown::cancelled`] is true.
pub const CANCELLATION_WARNING: &str =
    "the channels are out of phase, so averaging them cancels much of the sound";

/// One channel of sound.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mono {
    /// The samples.
    pub samples: Vec<f32>,
    /// Samples per second.
    pub sample_rate: u32,
    /// Whether the plain mean of the channels loses much of the sound.
    pub cancelled: bool,
}

/// Averages channels block by block, and notices when they cancel.
#[derive(Clone, Debug, Default)]
pub struct Mixdown {
    pub(super) mixed_energy: f64,
    /// What the mean's energy would be if the channels were unrelated.
    pub(super) unrelated_energy: f64,
}

impl Mixdown {
    /// The mean of channels of one length.
    pub fn mix<S: AsRef<[f32]>>(&mut self, channels: &[S]) -> Vec<f32> {
        if let [only] = channels {
            return only.as_ref().to_vec();
        }
        let weight = 1.0 / channels.len() as f32;
        let mut mean = vec![0.0; channels.first().map_or(0, |first| first.as_ref().len())];
        for channel in channels.iter().map(AsRef::as_ref) {
            mean.iter_mut().zip(channel).for_each(|(sum, sample)| *sum += weight * sample);
            self.unrelated_energy += energy(channel) * f64::from(weight).powi(2);
        }
        self.mixed_energy += energy(&mean);
        mean
    }

    /// Whether the mean so far is over 6 dB weaker than that of unrelated channels would be.
    pub fn cancelled(&self) -> bool {
        self.mixed_energy < 0.25 * self.unrelated_energy
    }

    /// The mean of a block, and its levels without its offsets, which would hide a quiet sound that
    /// cancels. A trace of them is left in, to outweigh the rounding in a block that holds no more.
    pub(super) fn of_block(channels: &[Vec<f32>]) -> (Vec<f32>, Self) {
        let mut levels = Self::default();
        let mean = levels.mix(channels);
        let share = (1.0 - 1e-5) * mean.len() as f64;
        for offset in channels.iter().map(|channel| offset(channel)) {
            levels.unrelated_energy -= share * (offset / channels.len() as f64).powi(2);
        }
        levels.mixed_energy -= share * offset(&mean).powi(2);
        (mean, levels)
    }

    pub(super) fn add(&mut self, more: &Self) {
        self.mixed_energy += more.mixed_energy;
        self.unrelated_energy += more.unrelated_energy;
    }
}

fn energy(samples: &[f32]) -> f64 {
    sum_of(samples, |sample| sample * sample)
}

pub(super) fn offset(samples: &[f32]) -> f64 {
    sum_of(samples, |sample| sample) / samples.len().max(1) as f64
}

/// Summed in eight lanes, since one running sum cannot be vectorised.
fn sum_of(samples: &[f32], term: impl Fn(f64) -> f64) -> f64 {
    let (rows, rest) = samples.as_chunks::<8>();
    let term = |sample: &f32| term(f64::from(*sample));
    let mut lanes = [0.0; 8];
    for row in rows {
        lanes.iter_mut().zip(row).for_each(|(sum, sample)| *sum += term(sample));
    }
    lanes.into_iter().chain(rest.iter().map(term)).sum()
}
