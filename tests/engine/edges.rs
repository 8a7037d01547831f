//! Odd signals give finite numbers; bad signals and settings give errors.

use crate::common;
use crate::sounds::*;
use proptest::{prelude::*, test_runner::TestRunner};
use std::cell::Cell;
use timbrel::{Device, Error, Kymatio, Padding, Plan, Settings, Transform};

fn assert_sane(plan: &Plan, signal: &[f32], device: &Device) {
    let coefficients = plan.scatter(signal, device).unwrap();
    assert!(coefficients.frames() > 0);
    for (path, row) in coefficients.rows() {
        assert!(row.iter().all(|&value| value.is_finite() && (value >= 0.0 || path.order == 0)));
        assert!((path.frequency_hz + path.rate_hz + path.scale_cpo).is_finite());
    }
}

#[test]
fn silence_a_sample_a_short_note_and_a_click_are_finite() {
    let mut click = vec![0.0; 1_500];
    click[700] = 1.0;
    let kymatio: Kymatio = "J=7, Q=(4,1), J_fr=2".parse().unwrap();
    for settings in [small(Transform::Joint), kymatio.into()] {
        let plan = Plan::new(&settings, 2_000).unwrap();
        for device in devices() {
            for signal in [&[0.0; 300][..], &[0.5], &[0.5, -0.5], &noise(40, 1), &click] {
                assert_sane(&plan, signal, &device);
            }
        }
    }
}

#[test]
fn scaling_by_a_power_of_two_scales_the_coefficients_exactly() {
    let (settings, signal) = (small(Transform::Joint), mixture(0.5, 2_000));
    let plain = scatter(&settings, &signal, 2_000);
    for gain in [2_f32.powi(-70), 2_f32.powi(100)] {
        let scaled: Vec<f32> = signal.iter().map(|sample| sample * gain).collect();
        let expected: Vec<f32> = plain.values().iter().map(|value| value * gain).collect();
        assert!(scatter(&settings, &scaled, 2_000).values() == expected);
    }
}

#[test]
fn bad_signals_are_errors() {
    let plan = Plan::new(&small(Transform::Time), 2_000).unwrap();
    let message = |signal: &[f32]| plan.scatter(signal, &Device::cpu()).unwrap_err().to_string();
    assert!(message(&[]).contains("no samples"));
    assert!(message(&[0.0, f32::NAN]).contains("sample 1 is NaN"));
    let mut stream = plan.stream(&Device::cpu());
    assert!(stream.close().is_err());
    stream.push(&[0.0; 5]).unwrap();
    assert!(stream.push(&[f32::INFINITY]).unwrap_err().to_string().contains("sample 5"));
    let trace = plan.trace(&[[0.5]], &Device::cpu()).unwrap();
    assert!(matches!(trace.backward(&[[1.0]]), Err(Error::Signal(_))));
}

#[test]
fn impossible_and_ruinous_settings_say_what_to_change() {
    let cases = [
        (settings(|each| each.window_s = 0.0), "the window"),
        (settings(|each| each.window_s = f64::NAN), "the window"),
        (settings(|each| each.window_s = 1e9), "the window"),
        (settings(|each| each.hop_s = Some(-1.0)), "the hop"),
        (settings(|each| each.transposition_oct = 0.01), "the transposition"),
        (settings(|each| each.frequencies_per_octave = 0), "frequencies per octave"),
        (settings(|each| each.min_frequency_hz = 30_000.0), "the lowest frequency"),
        (settings(|each| each.max_frequency_hz = Some(30.1)), "widen the band"),
        (settings(|each| each.hop_s = Some(1.0 / 44_100.0)), "a longer hop"),
        (settings(|each| each.window_s = 60.0), "a shorter window"),
    ];
    for (settings, words) in cases {
        let message = Plan::new(&settings, 44_100).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(Plan::new(&Settings::default(), 0).is_err());
}

/// Each of 150 cases must give a sane result or be refused for its settings, and at least `least`
/// of them must be accepted.
fn work_or_are_refused<S: Strategy>(
    cases: S,
    least: usize,
    plan: impl Fn(S::Value) -> timbrel::Result<Plan>,
) {
    let accepted = Cell::new(0);
    let check = |(case, samples)| {
        match plan(case) {
            Ok(plan) => {
                assert_sane(&plan, &noise(samples, 1), &Device::cpu());
                accepted.set(accepted.get() + 1);
            }
            Err(error) => prop_assert!(matches!(error, Error::Settings(_))),
        }
        Ok(())
    };
    TestRunner::new(common::seeded(150)).run(&(cases, 1..3_000_usize), check).unwrap();
    assert!(accepted.get() >= least, "only {} were accepted", accepted.get());
}

#[test]
fn any_of_our_settings_work_or_are_refused_and_most_work() {
    let cases = (
        (0..5_usize, 0..3_usize),
        (0.005..0.3_f64, proptest::option::of(0.002..1.0_f64)),
        prop_oneof![Just(0.0), 0.05..6.0_f64],
        (1..20_u32, 1..4_u32, 1..4_u32),
        (0.0..900.0_f64, proptest::option::of(0.0..100.0_f64)),
    );
    work_or_are_refused(cases, 75, |((transform, padding), times, transposition, counts, band)| {
        let settings = settings(|each| {
            each.transform = TRANSFORMS[transform];
            each.padding = [Padding::Zero, Padding::Reflect, Padding::Wrap][padding];
            ((each.window_s, each.hop_s), each.transposition_oct) = (times, transposition);
            (each.frequencies_per_octave, each.rates_per_octave, each.scales_per_octave) = counts;
            (each.min_frequency_hz, each.max_rate_hz) = band;
        });
        Plan::new(&settings, 2_000)
    });
}

#[test]
fn any_of_kymatios_arguments_work_or_are_refused_and_many_work() {
    let cases = (
        (1..9_u32, 1..13_u32, 1..3_u32, 0..6_u32, 1..3_u32),
        "None|global|[1-9][0-9]{0,2}",
        "None|global|0|[1-9][0-9]?",
        "None|None|8|512",
    );
    work_or_are_refused(cases, 30, |((j, q1, q2, j_fr, q_fr), t, f, stride)| {
        let filters = format!("J={j}, Q=({q1},{q2}), J_fr={j_fr}, Q_fr={q_fr}");
        let arguments: Kymatio = format!("{filters}, T={t}, F={f}, stride={stride}").parse()?;
        Plan::new(&arguments.into(), 2_000)
    });
}
