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

    pub(super) fn add(&mut self, more: &Self) {
        self.mixed_energy += more.mixed_energy;
        self.unrelated_energy += more.unrelated_energy;
    }
}

/// Summed in eight lanes, since one running sum cannot be vectorised.
fn energy(samples: &[f32]) -> f64 {
    let (rows, rest) = samples.as_chunks::<8>();
    let square = |sample: &f32| f64::from(*sample).powi(2);
    let mut lanes = [0.0; 8];
    for row in rows {
        lanes.iter_mut().zip(row).for_each(|(sum, sample)| *sum += square(sample));
    }
    lanes.into_iter().chain(rest.iter().map(square)).sum()
}
