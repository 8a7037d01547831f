//! Our convention against what the sounds are known to be.

use crate::common::tone;
use crate::sounds::*;
use std::f64::consts::TAU;
use timbrel::{Plan, Settings, Transform};

#[test]
fn a_tone_peaks_at_its_frequency_and_level_at_any_sample_rate() {
    let sharp = settings(|settings| (settings.transposition_oct, settings.window_s) = (0.0, 0.25));
    for settings in [sharp, Settings::default()] {
        let levels = [8_000, 22_050, 44_100, 96_000].map(|rate| {
            let coefficients = scatter(&settings, &tone(440.0, 1.0, rate), rate);
            assert_eq!(peak(&coefficients, 1, |path| path.frequency_hz), 440.0);
            energy(&coefficients, |path| path.order == 1 && path.frequency_hz == 440.0)
        });
        assert!(levels.iter().all(|level| (level / levels[0] - 1.0).abs() < 0.01), "{levels:?}");
    }
}

#[test]
fn labels_agree_across_sample_rates() {
    let [low, high] = [44_100, 48_000].map(|rate| Plan::new(&Settings::default(), rate).unwrap());
    assert_eq!(low.paths(), high.paths());
}

#[test]
fn a_tremolo_peaks_at_its_rate() {
    let sound =
        sampled(4.0, 8_000, |time| (1.0 + (TAU * 8.0 * time).sin()) * (TAU * 1000.0 * time).sin());
    for transform in [Transform::Joint, Transform::Separable, Transform::Time, Transform::Spiral] {
        let settings =
            settings(|settings| (settings.transform, settings.rates_per_octave) = (transform, 2));
        assert_eq!(
            peak(&scatter(&settings, &sound, 8_000), 2, |path| path.rate_hz),
            8.0,
            "{transform}"
        );
    }
}

#[test]
fn a_rising_chirp_has_positive_scales_and_its_reversal_negative_ones() {
    let rising = sampled(1.0, 8_000, |time| glide(200.0, 4.0, time).sin());
    let falling: Vec<f32> = rising.iter().rev().copied().collect();
    let kymatio: timbrel::Kymatio = "J=11, Q=(12,1), J_fr=4".parse().unwrap();
    for settings in [Settings::default(), kymatio.into()] {
        for (sound, sign) in [(&rising, 1.0), (&falling, -1.0)] {
            let coefficients = scatter(&settings, sound, 8_000);
            let with = |sign: f64| {
                energy(&coefficients, |path| path.order == 2 && path.scale_cpo * sign > 0.0)
            };
            assert!(with(sign) > 2.0 * with(-sign), "{} against {}", with(sign), with(-sign));
        }
    }
}

#[test]
fn separable_scattering_cannot_tell_a_chirp_from_its_reversal() {
    let rising = sampled(1.0005, 2_000, |time| glide(100.0, 3.0, time).sin());
    let falling: Vec<f32> = rising.iter().rev().copied().collect();
    let [up, down] =
        [rising, falling].map(|sound| scatter(&small(Transform::Separable), &sound, 2_000).mean());
    assert!(crate::common::relative_error(&up, &down) < 0.01);
}

#[test]
fn a_click_peaks_at_its_own_time() {
    let mut click = vec![0.0; 16_000];
    click[9_040] = 1.0;
    let settings = settings(|settings| (settings.window_s, settings.hop_s) = (0.1, Some(0.01)));
    let coefficients = scatter(&settings, &click, 8_000);
    for order in [1, 2] {
        let rows = || coefficients.rows().filter(|(path, _)| path.order == order);
        let level = |frame: usize| rows().map(|(_, row)| row[frame].powi(2)).sum::<f32>();
        let loudest = (0..coefficients.frames()).max_by(|&a, &b| level(a).total_cmp(&level(b)));
        assert_eq!(coefficients.times()[loudest.unwrap()], 1.13);
    }
}

#[test]
fn coefficients_hold_most_of_the_energy_and_never_more() {
    let rate = 16_000;
    let mut click = vec![0.0; 8_000];
    click[4_000] = 1.0;
    let sounds = [
        ("tone", tone(440.0, 2.0, rate)),
        ("tone between two bands", tone(1_812.0, 2.0, rate)),
        ("chirp", sampled(1.0, rate, |time| glide(200.0, 4.0, time).sin())),
        ("mixture", mixture(1.0, rate)),
        ("noise", noise(16_000, 2)),
        ("click", click),
    ];
    for transform in TRANSFORMS {
        for (window, transposition) in [(0.05, 0.0), (0.37, 1.0)] {
            let settings = settings(|settings| {
                settings.transform = transform;
                (settings.window_s, settings.transposition_oct) = (window, transposition);
            });
            for (name, sound) in &sounds {
                let total = sound.iter().map(|&x| f64::from(x * x)).sum::<f64>() / f64::from(rate);
                let share = scatter(&settings, sound, rate).energy() / total;
                println!("{transform}, T = {window}, {name}: {share:.3}");
                assert!(share <= 1.0);
                let complete = matches!(transform, Transform::Joint | Transform::Time);
                assert!(share >= 0.8 || !complete || transposition > 0.0 || *name == "click");
            }
        }
    }
}

#[test]
fn a_spiral_tells_a_glide_along_chroma_from_a_moving_envelope() {
    // Partials an octave apart under a bell: either they move, or the bell does.
    let shepard = |pitch_speed: f64, envelope_speed: f64| {
        sampled(3.0, 16_000, |time| {
            let partial = |octave: i32| {
                let height = f64::from(octave) + pitch_speed * time;
                let offset = (height - envelope_speed * time)
                    .rem_euclid(if envelope_speed == 0.0 { 1e3 } else { 3.0 });
                let level = match envelope_speed == 0.0 {
                    true => (-(height - 3.0).powi(2) / 4.0).exp() * f64::from(height < 6.2),
                    false => {
                        (0.5 + 0.5 * (TAU * offset / 3.0).cos())
                            * f64::from((0..=6).contains(&octave))
                    }
                };
                let start = 100.0 * f64::from(octave).exp2();
                level
                    * if pitch_speed == 0.0 {
                        TAU * start * time
                    } else {
                        glide(start, pitch_speed, time)
                    }
                    .sin()
            };
            (-7..7).map(partial).sum()
        })
    };
    let spiral =
        settings(|settings| (settings.transform, settings.window_s) = (Transform::Spiral, 0.5));
    let shares = |sound: Vec<f32>| {
        let coefficients = scatter(&spiral, &sound, 16_000);
        let second = energy(&coefficients, |path| path.order == 2);
        let rising_octave = energy(&coefficients, |path| path.octave_scale_cpo > 0.0);
        let rising_chroma = energy(&coefficients, |path| {
            path.order == 2 && path.scale_cpo > 0.0 && path.octave_scale_cpo == 0.0
        });
        (rising_chroma / second, rising_octave / second)
    };
    let (glide, envelope) = (shares(shepard(2.0, 0.0)), shares(shepard(0.0, 12.0)));
    println!("glide {glide:.2?}, envelope {envelope:.2?}");
    assert!(glide.0 > 0.6 && glide.1 < 0.2);
    assert!(envelope.1 > 0.6 && envelope.0 < 0.2);
}
