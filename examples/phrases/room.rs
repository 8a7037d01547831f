//! What a room and a microphone add.

use super::{RATE, Random, root_mean_square};
use rand::RngExt;
use realfft::RealFftPlanner;

/// Adds reverberation (0.2 to 1.2 s long, 4 to 20 dB under the direct sound) and noise (20 to
/// 55 dB under it), and sets a random level.
pub fn record(samples: &mut [f32], random: &mut Random) {
    let decay_samples = (random.random_range(0.2..1.2) * RATE) as usize;
    let mut response = noise(decay_samples, 0.5, random);
    for (index, tap) in response.iter_mut().enumerate() {
        *tap *= amplitude(-60.0 * index as f32 / decay_samples as f32);
    }
    let norm = root_mean_square(&response) * (decay_samples as f32).sqrt();
    let wet = amplitude(random.random_range(-20.0..-4.0)) / norm;
    response.iter_mut().for_each(|tap| *tap *= wet);
    response[0] = 1.0;
    convolve(samples, &response);

    let hiss = noise(samples.len(), random.random_range(0.0..0.98), random);
    let level = root_mean_square(samples) * amplitude(random.random_range(-55.0..-20.0));
    samples.iter_mut().zip(hiss).for_each(|(sample, hiss)| *sample += level * hiss);
    set_peak(samples, amplitude(random.random_range(-20.0..-1.0)));
}

/// Noise of unit power: white at a `darkness` of 0, and nearly brown close to 1.
pub fn noise(samples: usize, darkness: f32, random: &mut Random) -> Vec<f32> {
    let gain = (3.0 * (1.0 - darkness * darkness)).sqrt();
    let mut state = 0.0;
    let next = |_| {
        state = darkness * state + gain * random.random_range(-1.0..1.0_f32);
        state
    };
    (0..samples).map(next).collect()
}

pub fn set_peak(samples: &mut [f32], peak: f32) {
    let gain = peak / samples.iter().fold(f32::MIN_POSITIVE, |most, sample| most.max(sample.abs()));
    samples.iter_mut().for_each(|sample| *sample *= gain);
}

pub fn amplitude(decibels: f32) -> f32 {
    10_f32.powf(decibels / 20.0)
}

fn convolve(samples: &mut [f32], response: &[f32]) {
    let size = (samples.len() + response.len()).next_power_of_two();
    let mut planner = RealFftPlanner::new();
    let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    let [mut product, filter] = [&*samples, response].map(|signal| {
        let (mut padded, mut spectrum) = (signal.to_vec(), forward.make_output_vec());
        padded.resize(size, 0.0);
        forward.process(&mut padded, &mut spectrum).expect("the sizes match");
        spectrum
    });
    product.iter_mut().zip(filter).for_each(|(bin, gain)| *bin *= gain / size as f32);
    let mut result = inverse.make_output_vec();
    inverse.process(&mut product, &mut result).expect("the sizes match");
    samples.copy_from_slice(&result[..samples.len()]);
}
