//! Test signals, small settings and the devices to try.

use crate::common;
use rand::{RngExt, SeedableRng};
use std::f64::consts::TAU;
use timbrel::{Coefficients, Device, DeviceKind, Plan, ScatteringPath, Settings, Transform};

pub const TRANSFORMS: [Transform; 5] = [
    Transform::Joint,
    Transform::Separable,
    Transform::Time,
    Transform::Scalogram,
    Transform::Spiral,
];

pub fn ndarray() -> Device {
    Device::new(DeviceKind::Ndarray).unwrap()
}

/// The CPU, the reference, and the GPU if there is one.
pub fn devices() -> Vec<Device> {
    [Device::cpu(), ndarray()].into_iter().chain(common::gpu()).collect()
}

pub fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

/// Settings that are cheap at 2000 Hz, even on ndarray.
pub fn small(transform: Transform) -> Settings {
    settings(|settings| {
        settings.transform = transform;
        settings.window_s = 0.1;
        settings.transposition_oct = 1.0;
        settings.frequencies_per_octave = 6;
        settings.min_frequency_hz = 50.0;
    })
}

pub fn scatter(settings: &Settings, signal: &[f32], rate: u32) -> Coefficients {
    Plan::new(settings, rate).unwrap().scatter(signal, &Device::cpu()).unwrap()
}

pub fn noise(samples: usize, seed: u64) -> Vec<f32> {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    (0..samples).map(|_| random.random_range(-0.5..0.5)).collect()
}

pub fn dot(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
}

pub fn sampled(seconds: f64, rate: u32, at: impl Fn(f64) -> f64) -> Vec<f32> {
    let rate = f64::from(rate);
    (0..(seconds * rate) as usize).map(|index| at(index as f64 / rate) as f32).collect()
}

/// The phase of a glide from `start` hertz at `speed` octaves a second.
pub fn glide(start: f64, speed: f64, time: f64) -> f64 {
    TAU * start * ((speed * time).exp2() - 1.0) / (speed * std::f64::consts::LN_2)
}

/// A glide, a tremolo and a little noise: something in every path.
pub fn mixture(seconds: f64, rate: u32) -> Vec<f32> {
    let top = f64::from(rate);
    let tones = sampled(seconds, rate, |time| {
        let tremolo = (TAU * 0.19 * top * time).sin() * (1.0 + (TAU * 11.0 * time).sin());
        0.3 * glide(0.04 * top, 3.0 / seconds, time).sin() + 0.2 * tremolo
    });
    tones.iter().zip(noise(tones.len(), 1)).map(|(tone, noise)| tone + 0.3 * noise).collect()
}

pub fn energy(coefficients: &Coefficients, wanted: impl Fn(&ScatteringPath) -> bool) -> f64 {
    values(coefficients, wanted).iter().map(|&value| f64::from(value).powi(2)).sum()
}

pub fn values(coefficients: &Coefficients, wanted: impl Fn(&ScatteringPath) -> bool) -> Vec<f32> {
    let rows = coefficients.rows().filter(|(path, _)| wanted(path));
    rows.flat_map(|(_, row)| row.iter().copied()).collect()
}

/// The value of `label` whose paths of this order hold the most energy.
pub fn peak(coefficients: &Coefficients, order: u8, label: impl Fn(&ScatteringPath) -> f64) -> f64 {
    let mut labels: Vec<f64> = coefficients.paths().iter().map(&label).collect();
    labels.sort_by(f64::total_cmp);
    labels.dedup();
    let held =
        |value: f64| energy(coefficients, |path| path.order == order && label(path) == value);
    labels.into_iter().max_by(|&a, &b| held(a).total_cmp(&held(b))).unwrap()
}

/// The worst relative error among the orders.
pub fn error_by_order(actual: &Coefficients, expected: &Coefficients) -> f64 {
    assert_eq!((actual.paths(), actual.times()), (expected.paths(), expected.times()));
    assert!(actual.values().iter().all(|value| value.is_finite()));
    let error = |order: u8| {
        let [actual, expected] =
            [actual, expected].map(|each| values(each, |path| path.order == order));
        common::relative_error(&actual, &expected)
    };
    (0..=2).map(error).fold(0.0, f64::max)
}
