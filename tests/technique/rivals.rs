//! Vibrato, trill, tremolo and flutter-tongue: told apart, and measured.

use crate::{
    phrases::{SAMPLE_RATE, hertz},
    sung,
};
use std::f64::consts::TAU;
use timbrel::{
    Device,
    technique::{Direction, Event, Model},
};

fn detect(model: &Model, samples: &[f32]) -> Vec<Event> {
    model.detect(samples, SAMPLE_RATE, &Device::cpu()).unwrap()
}

fn starter(samples: &[f32]) -> Vec<Event> {
    detect(&Model::starter().unwrap(), samples)
}

#[track_caller]
fn the_one(technique: &str, samples: &[f32]) -> Event {
    let events = starter(samples);
    assert!(events.len() == 1 && events[0].technique == technique, "{events:?}");
    events[0].clone()
}

#[track_caller]
fn assert_near(measured: Option<f64>, expected: f64, share: f64) {
    assert!((measured.unwrap() / expected - 1.0).abs() < share, "{measured:?}, not {expected}");
}

fn wave(rate_hz: f64, time: f64) -> f64 {
    (TAU * rate_hz * time).sin()
}

fn trill(pitch: f64, semitones: f64, rate_hz: f64) -> Vec<f32> {
    let upper = |time| f64::from(wave(rate_hz, time) < 0.0);
    sung(2.0, |time| (hertz(pitch + semitones * upper(time)), 1.0))
}

#[test]
fn a_vibrato_has_its_rate_and_extent_even_when_slow_and_wide() {
    for (pitch, rate_hz, cents) in [(48.0, 5.0, 20.0), (81.0, 6.8, 45.0), (60.0, 3.3, 150.0)] {
        let sound = sung(2.0, |time| (hertz(pitch + cents / 100.0 * wave(rate_hz, time)), 1.0));
        let event = the_one("vibrato", &sound);
        assert_near(event.rate_hz, rate_hz, 0.02);
        assert_near(event.extent_cents, cents, 0.08);
        assert_eq!((event.interval_semitones, event.direction), (None, None));
    }
}

#[test]
fn two_pitches_in_turn_are_a_trill_however_wide() {
    for (pitch, semitones, rate_hz) in [(72.0, 1.0, 7.0), (50.0, 2.0, 6.0), (62.0, 7.0, 5.0)] {
        let event = the_one("trill", &trill(pitch, semitones, rate_hz));
        assert_near(event.rate_hz, rate_hz, 0.02);
        assert_near(event.interval_semitones, semitones, 0.05);
        assert_eq!(event.extent_cents, None);
    }
}

#[test]
fn a_pulse_is_a_tremolo_or_a_flutter_by_its_rate() {
    let flutters = [26.0, 45.0].map(|rate_hz| ("flutter-tongue", rate_hz));
    for (technique, rate_hz) in [("tremolo", 7.0), ("tremolo", 12.0)].into_iter().chain(flutters) {
        let sound = sung(2.0, |time| (330.0, 0.55 + 0.4 * wave(rate_hz, time)));
        assert_near(the_one(technique, &sound).rate_hz, rate_hz, 0.02);
    }
}

#[test]
fn a_rival_that_is_not_asked_for_still_competes() {
    let only = |name| Model::starter().unwrap().only(&[name]).unwrap();
    let sound = trill(69.0, 1.0, 6.0);
    assert_eq!(detect(&only("vibrato"), &sound), []);
    assert_eq!(detect(&only("trill"), &sound), [the_one("trill", &sound)]);
}

#[test]
fn vibratos_on_slurred_notes_are_separate() {
    let pitch = |time: f64| [64.0, 66.0, 69.0, 69.0][time as usize] + 0.3 * wave(5.7, time);
    let events = starter(&sung(3.0, |time| (hertz(pitch(time)), 1.0)));
    assert_eq!(events.len(), 3, "{events:?}");
    for (start_s, event) in [0.3, 1.3, 2.3].into_iter().zip(events) {
        assert!(
            event.technique == "vibrato" && (event.start_s - start_s).abs() < 0.15,
            "{event:?}"
        );
    }
}

#[test]
fn a_slide_has_its_interval() {
    let slide = |time: f64| 60.0 + 7.0 * ((time - 1.0) / 0.9).clamp(0.0, 1.0);
    let plain = the_one("portamento", &sung(3.0, |time| (hertz(slide(time)), 1.0)));
    assert_near(plain.interval_semitones, 7.0, 0.1);
}

#[test]
fn a_slide_with_vibrato_is_both() {
    let slide = |time: f64| 60.0 + 6.0 * ((time - 1.0) / 0.9).clamp(0.0, 1.0);
    let events = starter(&sung(3.0, |time| (hertz(slide(time) + 0.4 * wave(5.5, time)), 1.0)));
    let halfway = events.iter().filter(|event| (event.start_s..event.end_s).contains(&1.75));
    let names: Vec<&str> = halfway.map(|event| &*event.technique).collect();
    assert_eq!(names, ["vibrato", "portamento"], "{events:?}");
}

#[test]
fn a_stray_pitch_between_slurred_notes_is_no_grace_note() {
    let pitch = |time: f64| [67.0, 69.0, 72.0][usize::from(time > 0.7) + usize::from(time > 0.72)];
    assert_eq!(starter(&sung(1.4, |time| (hertz(pitch(time)), 1.0))), []);
}

#[test]
fn a_grace_note_rises_or_falls() {
    for (grace, direction) in [(70.0, Direction::Rising), (74.0, Direction::Falling)] {
        let sound = sung(1.0, |time| (hertz(if time < 0.08 { grace } else { 72.0 }), 1.0));
        assert_eq!(the_one("acciaccatura", &sound).direction, Some(direction));
    }
}
