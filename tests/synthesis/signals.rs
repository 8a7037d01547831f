//! Synthetic sounds, at a low rate so that descents are quick.

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use std::f64::consts::TAU;

pub const RATE: u32 = 4_000;

pub fn sampled(seconds: f64, mut value_at: impl FnMut(f64) -> f64) -> Vec<f32> {
    let times =
        (0..(seconds * f64::from(RATE)).round() as u32).map(|i| f64::from(i) / f64::from(RATE));
    times.map(|time| value_at(time) as f32).collect()
}

pub fn noise(seconds: f64, seed: u64) -> Vec<f32> {
    let mut generator = rand_pcg::Pcg64::seed_from_u64(seed);
    sampled(seconds, |_| 0.1 * Distribution::<f64>::sample(&StandardNormal, &mut generator))
}

/// Two plucked partials a note, over a little noise.
pub fn phrase(seconds: f64) -> Vec<f32> {
    let notes = sampled(seconds, |time| {
        let (pitch, age) = ([220.0, 330.0, 262.0][(time * 4.0) as usize % 3], time % 0.25);
        0.3 * (-12.0 * age).exp()
            * ((TAU * pitch * age).sin() + 0.4 * (3.0 * TAU * pitch * age).sin())
    });
    mix(&notes, 0.05, &noise(seconds, 1))
}

/// A tone at 660 Hz whose pitch swings by `depth_hz` five times a second.
pub fn vibrato(seconds: f64, depth_hz: f64) -> Vec<f32> {
    sampled(seconds, |time| {
        0.3 * (TAU * 660.0 * time + depth_hz / 5.0 * (TAU * 5.0 * time).sin()).sin()
    })
}

/// Glides from 400 Hz up to 1600 Hz that last 0.3 s, one every 0.5 s from 0.1 s on.
pub fn rising_chirps(seconds: f64) -> Vec<f32> {
    sampled(seconds, |time| match (time % 0.5 - 0.1) / 0.3 {
        part @ 0.0..1.0 => {
            let phase = TAU * 400.0 * 0.3 / 4_f64.ln() * 4_f64.powf(part);
            0.4 * (TAU / 2.0 * part).sin() * phase.sin()
        }
        _ => 0.0,
    })
}

/// A tone at 1000 Hz whose amplitude swings by `depth` at `rate_hz`.
pub fn tremolo(seconds: f64, rate_hz: f64, depth: f64) -> Vec<f32> {
    sampled(seconds, |time| {
        0.3 * (1.0 + depth * (TAU * rate_hz * time).sin()) * (TAU * 1000.0 * time).sin()
    })
}

pub fn mix(signal: &[f32], gain: f32, other: &[f32]) -> Vec<f32> {
    signal.iter().zip(other).map(|(one, other)| one + gain * other).collect()
}

pub fn scaled(signal: &[f32], gain: f32) -> Vec<f32> {
    signal.iter().map(|sample| sample * gain).collect()
}
