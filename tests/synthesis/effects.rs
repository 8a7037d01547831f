//! Each effect, measured on its sound by other means than scattering.
//! With `--nocapture` the tests print the figures of docs/effects.md.

use crate::measure::{
    band_db, centroid_hz, correlation, level_db, quantile, share_falling, swing_rate_hz, swings,
    track,
};
use crate::metamers::options;
use crate::signals::{RATE, noise, phrase, rising_chirps, tremolo, vibrato};
use std::ops::ControlFlow::Continue;
use timbrel::synthesis::effects::{
    Curve, Effect, Gain, InvertChirps, Roughness, Stretch, Transpose, VibratoDepth, VibratoRate,
};
use timbrel::synthesis::{Job, Sound, apply_effects};
use timbrel::{Coefficients, Device};

/// Also checks that the descent did the work, and not the start.
#[track_caller]
fn apply(source: &[f32], effects: &[&dyn Effect]) -> Vec<f32> {
    apply_straying(source, effects, 0.0)
}

#[track_caller]
fn apply_straying(source: &[f32], effects: &[&dyn Effect], stray: f64) -> Vec<f32> {
    let (mut options, device) = (options(50), Device::cpu());
    options.stray = stray;
    let (mut channels, report) =
        apply_effects(&[source], RATE, effects, &options, &device, |_| Continue(())).unwrap();
    let (first, last) = (report.iterations[0].error.overall, report.error.overall);
    eprintln!("error {first:.2} to {last:.2}");
    assert!(last < 0.75 * first, "the error went from {first} to {last}");
    channels.remove(0)
}

fn pitch(signal: &[f32]) -> Vec<f64> {
    track(&signal[600..signal.len() - 600], 128).0
}

#[track_caller]
fn assert_pitch(signal: &[f32], expected_hz: f64) {
    let cents = 1200.0 * (centroid_hz(signal) / expected_hz).log2();
    eprintln!("pitch {cents:+.0} cents off");
    assert!(cents.abs() < 20.0, "{cents} cents off");
}

#[track_caller]
fn assert_vibrato_rate(signal: &[f32], expected_hz: f64) {
    let rate = swing_rate_hz(&pitch(signal));
    eprintln!("vibrato at {rate:.2} Hz");
    assert!((rate / expected_hz - 1.0).abs() < 0.1, "{rate} Hz");
}

#[test]
fn chirps_turn_round_with_their_rhythm_in_place() {
    let source = rising_chirps(3.0);
    let with = |amount| apply(&source, &[&InvertChirps::new(Curve::constant(amount).unwrap())]);
    let (inverted, kept) = (with(-1.0), with(1.0));
    assert!(share_falling(&inverted) > 0.8, "{}", share_falling(&inverted));
    assert!(share_falling(&kept) < 0.2, "{}", share_falling(&kept));
    let rhythm = |signal: &[f32]| {
        let amplitude = track(signal, 128).1;
        let mean = amplitude.iter().sum::<f64>() / amplitude.len() as f64;
        amplitude.iter().map(|value| (value - mean) as f32).collect::<Vec<_>>()
    };
    let agreement = correlation(&rhythm(&inverted), &rhythm(&source));
    eprintln!(
        "falling {:.2} and {:.2}, rhythm {agreement:.2}",
        share_falling(&inverted),
        share_falling(&kept)
    );
    assert!(agreement > 0.7, "{agreement}");
}

#[test]
fn the_sigmoid_turns_chirps_round_midway() {
    let result = apply(&rising_chirps(6.0), &[&InvertChirps::new(Curve::sigmoid(None).unwrap())]);
    let (before, after) = (share_falling(&result[..8000]), share_falling(&result[16_000..]));
    eprintln!("falling {before:.2} in the first third, {after:.2} in the last");
    assert!(before < 0.25 && after > 0.75, "{before}, {after}");
}

#[test]
fn the_vibrato_speeds_up_at_the_same_pitch() {
    let result = apply(&vibrato(3.0, 20.0), &[&VibratoRate::new(2.0).unwrap()]);
    assert_eq!(result.len(), 12_000);
    assert_vibrato_rate(&result, 10.0);
    assert_pitch(&result, 660.0);
}

#[test]
fn the_vibrato_deepens_and_flattens() {
    let source = vibrato(3.0, 20.0);
    let depth = |signal: &[f32]| quantile(&pitch(signal), 0.9) - quantile(&pitch(signal), 0.1);
    let change =
        |factor| depth(&apply(&source, &[&VibratoDepth::new(factor).unwrap()])) / depth(&source);
    let (deeper, flatter) = (change(2.0), change(0.5));
    eprintln!("depth times {deeper:.2} and {flatter:.2}");
    assert!(deeper > 1.3 && flatter < 0.77, "{deeper}, {flatter}");
}

#[test]
fn roughness_moves_the_beating_and_not_the_centroid() {
    let source = tremolo(2.0, 24.0, 0.8);
    for factor in [0.5, 2.0] {
        let result = apply(&source, &[&Roughness::new(factor).unwrap()]);
        let rate = swing_rate_hz(&track(&result[600..7400], 32).1);
        eprintln!("beating at {rate:.1} Hz, centroid at {:.0} Hz", centroid_hz(&result));
        assert!((rate / 24.0 / factor - 1.0).abs() < 0.25, "{factor}: {rate} Hz");
        assert!((centroid_hz(&result) / centroid_hz(&source) - 1.0).abs() < 0.1);
    }
}

#[test]
fn transposition_lands_on_its_pitch() {
    for semitones in [3.0, -4.3] {
        let result = apply(&vibrato(1.5, 5.0), &[&Transpose::new(semitones).unwrap()]);
        assert_pitch(&result, 660.0 * (semitones / 12.0).exp2());
    }
}

#[test]
fn a_stretch_keeps_pitch_and_vibrato() {
    let result = apply(&vibrato(2.0, 20.0), &[&Stretch::new(2.0).unwrap()]);
    assert_eq!(result.len(), 16_000);
    assert_vibrato_rate(&result, 5.0);
    assert_pitch(&result, 660.0);
}

#[test]
fn the_coefficients_alone_give_the_effects() {
    let apply = |source: &[f32], effect: &dyn Effect| apply_straying(source, &[effect], 1e-6);
    let inverted = apply(&rising_chirps(3.0), &InvertChirps::new(Curve::constant(-1.0).unwrap()));
    assert!(share_falling(&inverted) > 0.8, "{}", share_falling(&inverted));
    assert_pitch(&apply(&vibrato(1.5, 5.0), &Transpose::new(3.0).unwrap()), 785.0);
    assert_vibrato_rate(&apply(&vibrato(2.0, 20.0), &Stretch::new(2.0).unwrap()), 5.0);
    assert_vibrato_rate(&apply(&vibrato(3.0, 20.0), &VibratoRate::new(2.0).unwrap()), 10.0);
}

#[test]
fn a_gain_over_rates_deepens_a_tremolo() {
    let source = tremolo(3.0, 6.0, 0.2);
    let result = apply(&source, &[&"rate=4..8Hz:+6dB".parse::<Gain>().unwrap()]);
    let tremolo_db = |signal: &[f32]| {
        let bins = swings(&track(&signal[2000..10_000], 64).1).into_iter();
        10.0 * bins.filter(|bin| (4.0..8.0).contains(&bin.0)).map(|bin| bin.1).sum::<f64>().log10()
    };
    let gain = tremolo_db(&result) - tremolo_db(&source);
    eprintln!("tremolo {gain:+.1} dB");
    assert!((gain - 6.0).abs() < 2.0, "{gain} dB");
}

#[test]
fn a_gain_over_frequencies_is_an_equaliser() {
    let source = noise(1.0, 1);
    let result = apply(&source, &[&"frequency=700..:-12dB".parse::<Gain>().unwrap()]);
    let change = |low, high| band_db(&result, low..high) - band_db(&source, low..high);
    assert!((change(1000.0, 1800.0) + 12.0).abs() < 1.5 && change(100.0, 450.0).abs() < 1.5);
}

#[test]
fn a_closure_is_an_effect() {
    let halve = |sound: &mut Coefficients| sound.values_mut().iter_mut().for_each(|v| *v *= 0.5);
    let source = phrase(1.0);
    assert!((level_db(&apply(&source, &[&halve])) - level_db(&source) + 6.0).abs() < 0.5);
}

#[test]
fn effects_share_a_descent_only_when_their_recipes_agree() {
    let source = Sound::from_channels(&[vibrato(1.0, 5.0)], RATE).unwrap();
    let (faster, longer) = (VibratoRate::new(2.0).unwrap(), Stretch::new(1.5).unwrap());
    let softer: Gain = "frequency=..:-6dB".parse().unwrap();
    let outcome = Job::new(&options(20), &Device::cpu())
        .effects(&source, &[&faster, &longer, &softer])
        .unwrap();
    assert_eq!((outcome.earlier_passes.len(), outcome.sound.len()), (1, 6000));
    let result = &outcome.sound.to_channels().unwrap()[0];
    assert_pitch(result, 660.0);
    assert!((level_db(result) - level_db(&vibrato(1.0, 5.0)) + 6.0).abs() < 1.0);
}

#[test]
fn an_effect_that_spoils_the_coefficients_is_an_error() {
    let spoil = |sound: &mut Coefficients| sound.values_mut()[0] = f32::NAN;
    let source = Sound::from_channels(&[phrase(0.25)], RATE).unwrap();
    let error = Job::new(&options(1), &Device::cpu()).effects(&source, &[&spoil]).unwrap_err();
    assert!(error.to_string().contains("NaN"));
}
