//! An imaginary instrument: a sum of harmonics through fixed resonances, with breath noise.

use super::{RATE, Random, Voice, hertz, room, root_mean_square, score::Tone};
use rand::{RngExt, SeedableRng};
use std::f64::consts::TAU;

/// Pitch and amplitudes are updated once in so many samples.
const CONTROL_STEP: usize = 16;
const MOST_HARMONICS: usize = 48;

pub struct Synthesiser {
    lowest_pitch: f64,
    /// Harmonic n has the amplitude n to the power of minus this.
    darkness: f64,
    even_harmonics: f64,
    /// The body's response, as ripples over log-frequency: cycles per octave, phase and decibels.
    ripples: Vec<[f64; 3]>,
    breath: f32,
    /// How far the pitch of a plain note wanders, in semitones.
    unsteadiness: f64,
}

impl Synthesiser {
    pub fn new(seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let mut ripple = |cycles: f64| {
            let cycles = cycles * random.random_range(0.7..1.4);
            [cycles, random.random_range(0.0..TAU), random.random_range(0.0..4.0)]
        };
        Self {
            ripples: [0.3, 0.7, 1.5, 3.0, 6.0].map(&mut ripple).to_vec(),
            lowest_pitch: random.random_range(32.0..68.0),
            darkness: random.random_range(0.6..2.2),
            even_harmonics: random.random_range(0.2..1.6_f64).min(1.0),
            breath: room::amplitude(random.random_range(-50.0..-22.0)),
            unsteadiness: random.random_range(0.0..0.06),
        }
    }

    fn amplitude(&self, harmonic: usize, frequency: f64) -> f64 {
        let octaves = frequency.log2();
        let ripple =
            |[cycles, phase, depth]: &[f64; 3]| depth * (TAU * cycles * octaves + phase).sin();
        let body = 10_f64.powf(self.ripples.iter().map(ripple).sum::<f64>() / 20.0);
        let parity = if harmonic.is_multiple_of(2) { self.even_harmonics } else { 1.0 };
        let below_nyquist = ((0.47 * RATE - frequency) / 1000.0).clamp(0.0, 1.0);
        body * parity * below_nyquist * (harmonic as f64).powf(-self.darkness)
    }
}

impl Voice for Synthesiser {
    fn range(&self) -> (f64, f64) {
        (self.lowest_pitch, self.lowest_pitch + 28.0)
    }

    fn play(&self, tone: &Tone, samples: usize, random: &mut Random) -> Vec<f32> {
        let steps = samples.div_ceil(CONTROL_STEP);
        let [drift, swell] = [(); 2].map(|()| wander(steps, random));
        let attack = if tone.slurred { 1e-3 } else { random.random_range(0.005..0.05) };
        let scoop = if tone.slurred { 0.0 } else { random.random_range(-0.5..0.2) };
        let mut phases: Vec<f64> = (0..MOST_HARMONICS).map(|_| random.random()).collect();
        let mut sound = vec![0.0_f32; samples];
        for (step, block) in sound.chunks_mut(CONTROL_STEP).enumerate() {
            let time = (step * CONTROL_STEP) as f64 / RATE;
            let unsettled = (-time / attack).exp();
            let pitch = tone.pitch(time) + self.unsteadiness * drift[step] + scoop * unsettled;
            let level = (1.0 - unsettled) * (2.0 * self.unsteadiness * swell[step]).exp();
            for (index, phase) in phases.iter_mut().enumerate() {
                let frequency = hertz(pitch) * (index + 1) as f64;
                if frequency > RATE / 2.0 {
                    break;
                }
                let amplitude = (level * self.amplitude(index + 1, frequency)) as f32;
                for sample in block.iter_mut() {
                    *phase = (*phase + frequency / RATE).fract();
                    *sample += amplitude * ((TAU * *phase) as f32).sin();
                }
            }
        }
        let gain = root_mean_square(&sound).max(1e-6).recip();
        let breath = room::noise(samples, 0.7, random);
        let chiff = if tone.slurred { 0.0 } else { random.random_range(0.0..6.0) };
        for (index, (sample, noise)) in sound.iter_mut().zip(breath).enumerate() {
            let burst = chiff * (-(index as f64) / RATE / 0.03).exp();
            *sample = gain * *sample + self.breath * (1.0 + burst as f32) * noise;
        }
        sound
    }
}

/// A slow random curve of about unit size, one value per control step.
fn wander(steps: usize, random: &mut Random) -> Vec<f64> {
    let waves =
        [(); 8].map(|()| (random.random_range(-1.5..4.0_f64).exp2(), random.random::<f64>()));
    let at = |step: usize| {
        let time = (step * CONTROL_STEP) as f64 / RATE;
        let wave = |(rate, phase): &(f64, f64)| (TAU * (rate * time + phase)).sin() / (1.0 + rate);
        waves.iter().map(wave).sum::<f64>() * 1.2
    };
    (0..steps).map(at).collect()
}
