//! Each effect at 44.1 kHz, held to what a musician would ask of it.

use crate::listening::{FULL_RATE, Note, envelope_spectrum, power_within, rise_db, strongest};
use crate::measure::{level_db, share_falling, spectrum};
use crate::metamers::options;
use crate::signals::{mix, noise};
use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow::Continue;
use timbrel::Device;
use timbrel::synthesis::apply_effects;
use timbrel::synthesis::effects::{
    Curve, Effect, Gain, InvertChirps, Roughness, Stretch, Transpose, VibratoDepth, VibratoRate,
};

const PITCH_HZ: f64 = 392.0;

fn apply(source: &[f32], effect: &dyn Effect) -> Vec<f32> {
    let (options, device) = (options(12), Device::cpu());
    let made = apply_effects(&[source], FULL_RATE, &[effect], &options, &device, |_| Continue(()));
    made.unwrap().0.remove(0)
}

fn sampled(seconds: f64, mut value_at: impl FnMut(f64) -> f64) -> Vec<f32> {
    let rate = f64::from(FULL_RATE);
    (0..(seconds * rate) as u32).map(|at| value_at(f64::from(at) / rate) as f32).collect()
}

/// Eight harmonics over a little noise, for 1.2 s, with this course of cents and of amplitude.
fn note(cents: impl Fn(f64) -> f64, amplitude: impl Fn(f64) -> f64) -> Vec<f32> {
    let mut phase = 0.0;
    let tone = sampled(1.2, |time| {
        phase += TAU * PITCH_HZ * (cents(time) / 1200.0).exp2() / f64::from(FULL_RATE);
        let harmonics: f64 = (1..=8).map(f64::from).map(|k| (k * phase).sin() / k).sum();
        0.2 * (time.min(1.2 - time) / 0.05).min(1.0) * amplitude(time) * harmonics
    });
    mix(&tone, 0.03, &noise(14.0, 1))
}

/// The effect must multiply pitch, vibrato rate and depth by these. Returns the result's length.
#[track_caller]
fn check(effect: &dyn Effect, [higher, faster, deeper]: [f64; 3]) -> usize {
    let swing = |time: f64| (TAU * (5.2 + 0.25 * time) * time).sin();
    let source = note(|time| 25.0 * swing(time), |time| 1.0 + 0.1 * swing(time));
    let result = apply(&source, effect);
    let (before, after) = (Note::of(&source, PITCH_HZ), Note::of(&result, higher * PITCH_HZ));
    assert!(
        (after.cents - before.cents).abs() < 10.0
            && (after.vibrato_hz / before.vibrato_hz / faster - 1.0).abs() < 0.06
            && (after.depth_cents / before.depth_cents / deeper - 1.0).abs() < 0.15
            && after.clarity_db > before.clarity_db - 5.0
            && (level_db(&result) - level_db(&source)).abs() < 0.3,
        "{before:?} became {after:?}"
    );
    result.len()
}

#[test]
fn transposition_keeps_vibrato_and_clarity() {
    check(&Transpose::new(-5.0).unwrap(), [(-5_f64 / 12.0).exp2(), 1.0, 1.0]);
}

#[test]
fn a_stretch_keeps_vibrato_and_clarity() {
    assert_eq!(check(&Stretch::new(2.0).unwrap(), [1.0; 3]), 105_840);
}

#[test]
fn a_faster_vibrato_is_as_deep() {
    check(&VibratoRate::new(1.5).unwrap(), [1.0, 1.5, 1.0]);
}

#[test]
fn the_depth_changes_by_the_factor_asked() {
    for factor in [2.0, 0.25] {
        check(&VibratoDepth::new(factor).unwrap(), [1.0, 1.0, factor]);
    }
}

#[test]
fn a_rougher_note_beats_evenly_and_keeps_its_pitch() {
    let source = note(|_| 0.0, |time| 1.0 + 0.6 * (TAU * 24.0 * time).sin());
    let result = apply(&source, &Roughness::new(2.0).unwrap());
    let (beats, heard) = (envelope_spectrum(&result, 224), Note::of(&result, PITCH_HZ));
    assert!((strongest(&beats) - 48.0).abs() < 2.0, "{} Hz", strongest(&beats));
    assert!(power_within(&beats, 43.0, 53.0) > 0.8 * power_within(&beats, 3.0, 150.0));
    let ideal = Note::of(&note(|_| 0.0, |time| 1.0 + 0.6 * (TAU * 48.0 * time).sin()), PITCH_HZ);
    assert!(heard.cents.abs() < 5.0 && heard.clarity_db > ideal.clarity_db - 2.0, "{heard:?}");
}

#[test]
fn chirps_turn_round_over_an_offset() {
    let source = sampled(1.5, |time| {
        let part = ((time % 0.5 - 0.1) / 0.3).clamp(0.0, 1.0);
        let phase = TAU * 400.0 * 0.3 / 4_f64.ln() * 4_f64.powf(part);
        0.2 + 0.4 * (PI * part).sin() * phase.sin()
    });
    let result = apply(&source, &InvertChirps::new(Curve::constant(-1.0).unwrap()));
    // Near enough to the rate that the measure is made for.
    let slow: Vec<f32> = result.iter().step_by(11).map(|sample| sample - 0.2).collect();
    assert!(share_falling(&slow) > 0.97, "{}", share_falling(&slow));
}

#[test]
fn a_gain_over_frequencies_has_a_sharp_edge() {
    let source = noise(8.0, 1);
    let result = apply(&source, &"frequency=2kHz..:-30dB".parse::<Gain>().unwrap());
    let [before, after] = [source, result].map(|signal| {
        spectrum(&signal.into_iter().map(f64::from).collect::<Vec<_>>(), FULL_RATE.into(), 32_768)
    });
    for (low, high, asked) in [(100.0, 1e3, 0.0), (1500.0, 1800.0, 0.0), (2300.0, 2800.0, -30.0)] {
        let ratio = power_within(&after, low, high) / power_within(&before, low, high);
        assert!((10.0 * ratio.log10() - asked).abs() < 1.0, "{ratio} from {low} Hz");
    }
}

#[test]
fn a_chord_is_transposed_with_clean_partials() {
    let pitches = [220.0, 269.0, 337.0, 503.0, 761.0];
    let source = sampled(1.0, |time| {
        0.1 * (PI * time).sin() * pitches.iter().map(|hz| (TAU * hz * time).sin()).sum::<f64>()
    });
    let result = apply(&source, &Transpose::new(7.0).unwrap());
    let bins =
        spectrum(&Vec::from_iter(result.into_iter().map(f64::from)), FULL_RATE.into(), 65_536);
    let total = power_within(&bins, 20.0, 20_000.0);
    let shares = pitches
        .map(|hz| hz * (7_f64 / 12.0).exp2())
        .map(|hz| power_within(&bins, hz - 3.0, hz + 3.0) / total);
    assert!(
        shares.iter().all(|&share| share > 0.17) && shares.iter().sum::<f64>() > 0.99,
        "{shares:?}"
    );
}

#[test]
fn stretched_strokes_stay_sharp_and_on_their_beats() {
    let decays = sampled(1.0, |time| 0.003 + (-((time + 0.1) % 0.25) / 0.02).exp());
    let source: Vec<f32> = decays.iter().zip(noise(12.0, 2)).map(|(gain, x)| gain * x).collect();
    let result = apply(&source, &Stretch::new(2.0).unwrap());
    assert!(rise_db(&result) > rise_db(&source) - 5.0, "{} dB", rise_db(&result));
    for beat in [0.3, 0.8, 1.3, 1.8].map(|time| (time * f64::from(FULL_RATE)) as usize) {
        let step = level_db(&result[beat..][..900]) - level_db(&result[beat - 1400..][..900]);
        assert!(step > 20.0, "{step} dB at sample {beat}");
    }
}
