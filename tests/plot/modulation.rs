//! The rate–scale plane shows the modulations that a sound was made with.

use std::f64::consts::TAU;
use timbrel::Device;
use timbrel::plot::RateScale;

const SAMPLE_RATE: u32 = 16_000;

/// Four seconds of six partials, whose pitch (in octaves from 330 Hz) and gain follow time.
fn plane(octaves: impl Fn(f64) -> f64, gain: impl Fn(f64) -> f64) -> RateScale {
    let mut phase = 0.0;
    let sample = |index: u32| {
        let time = f64::from(index) / f64::from(SAMPLE_RATE);
        phase += TAU * 330.0 * octaves(time).exp2() / f64::from(SAMPLE_RATE);
        let partials = (1..=6).map(f64::from).map(|partial| (partial * phase).sin() / partial);
        (0.2 * gain(time) * partials.sum::<f64>()) as f32
    };
    let samples: Vec<f32> = (0..4 * SAMPLE_RATE).map(sample).collect();
    RateScale::of_samples(&samples, SAMPLE_RATE, &Device::cpu()).unwrap()
}

#[track_caller]
fn assert_peaks_near(plane: &RateScale, wanted_hz: f64) {
    let steps = plane.rates_hz().windows(2).map(|pair| (pair[1] / pair[0]).log2());
    assert!(steps.fold(0.0, f64::max) < 0.25 + 1e-9, "fewer than four rates to the octave");
    let (rate, _) = plane.peak().unwrap();
    println!("{wanted_hz} Hz peaks at {rate:.2} Hz");
    assert!((rate / wanted_hz).log2().abs() <= 0.25, "the peak is at {rate} Hz");
}

#[test]
fn a_vibrato_peaks_at_its_rate() {
    for cents in [15.0, 50.0, 100.0] {
        assert_peaks_near(&plane(|time| cents / 1200.0 * (TAU * 6.0 * time).sin(), |_| 1.0), 6.0);
    }
}

#[test]
fn a_tremolo_peaks_at_its_rate() {
    for depth in [0.2, 1.0] {
        assert_peaks_near(&plane(|_| 0.0, |time| 1.0 + depth * (TAU * 12.0 * time).sin()), 12.0);
    }
}

#[test]
fn a_glide_peaks_on_the_side_of_its_direction() {
    let scale = |speed: f64| plane(|time| speed * (time % 1.0 - 0.5), |_| 1.0).peak().unwrap().1;
    assert!(scale(2.0) > 0.0 && scale(-2.0) < 0.0);
}
