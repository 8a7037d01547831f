//! `technique train --from`.

use crate::{
    common,
    phrases::{Phrase, SAMPLE_RATE, hertz, score::Label},
    sung,
};
use std::{f64::consts::TAU, path::Path};
use timbrel::{Device, technique::Model};

/// Notes of 1.6 s, of which every other one is shaped, and marked as `technique`.
fn take(pitches: &[f64], technique: &'static str, shape: fn(f64) -> (f64, f64)) -> Phrase {
    let mut take = Phrase { samples: Vec::new(), labels: Vec::new() };
    for (index, pitch) in pitches.iter().enumerate() {
        let (start, is_marked) = (1.6 * index as f64 + 0.3, index % 2 == 0);
        take.samples.extend(sung(1.0, |time| {
            let (bend, gain) = if is_marked { shape(time) } else { (0.0, 1.0) };
            (hertz(pitch + bend), gain)
        }));
        take.labels.extend(is_marked.then_some(Label {
            start,
            end: start + 1.0,
            technique,
            semitones: 0.0,
        }));
    }
    take
}

const MARKED: [f64; 10] = [60.0, 62.0, 65.0, 57.0, 69.0, 72.0, 55.0, 64.0, 67.0, 59.0];
const UNHEARD: [f64; 6] = [63.0, 66.0, 58.0, 61.0, 70.0, 68.0];

fn adapt(folder: &Path, from: &str, take: &Phrase) -> (Model, String) {
    take.save(&folder.join("marked/me"), "take").unwrap();
    let words = ["technique", "train", "marked", "-o", "mine.json", "--from", from];
    let run = common::timbrel(folder, words).succeeds();
    (Model::load(folder.join("mine.json")).unwrap(), run.stderr)
}

/// The numbers of the notes that get a technique.
fn notes_with(technique: &str, model: &Model, take: &Phrase) -> Vec<usize> {
    let events = model.detect(&take.samples, SAMPLE_RATE, &Device::cpu()).unwrap();
    let own = events.iter().filter(|event| event.technique == technique);
    own.map(|event| ((event.start_s + event.end_s) / 3.2) as usize).collect()
}

/// The built-in model calls this a tremolo.
fn pulsing(time: f64) -> (f64, f64) {
    (0.0, 0.6 + 0.35 * (TAU * 7.0 * time).sin())
}

fn swinging(time: f64) -> (f64, f64) {
    (0.4 * (TAU * 5.5 * time).sin(), 1.0)
}

#[test]
fn five_marks_win_a_sound_from_a_rival_and_lose_nothing_known() {
    let folder = tempfile::tempdir().unwrap();
    let (model, said) = adapt(folder.path(), "starter", &take(&MARKED, "vibrato", pulsing));
    assert!(
        said.contains("vibrato: adapted to 5 events") && said.contains("trill: kept"),
        "{said}"
    );
    let later = take(&UNHEARD, "vibrato", pulsing);
    assert_eq!(notes_with("tremolo", &Model::starter().unwrap(), &later), [0, 2, 4]);
    assert_eq!(notes_with("vibrato", &model, &later), [0, 2, 4]);
    assert!(notes_with("tremolo", &model, &later).is_empty());
    assert_eq!(notes_with("vibrato", &model, &take(&UNHEARD, "vibrato", swinging)), [0, 2, 4]);
    assert_eq!(model.players(), ["me"]);
}

#[test]
fn marks_that_the_model_agrees_with_change_little() {
    let folder = tempfile::tempdir().unwrap();
    let (model, _) = adapt(folder.path(), "starter", &take(&MARKED, "vibrato", swinging));
    let later = crate::phrase(2, 20.0).samples;
    let [before, after] = [Model::starter().unwrap(), model].map(|model| {
        model.only(&["vibrato"]).unwrap().detect(&later, SAMPLE_RATE, &Device::cpu()).unwrap()
    });
    assert!(!before.is_empty() && before.len() == after.len(), "{before:?}\n{after:?}");
    for (a, b) in before.iter().zip(&after) {
        assert!((a.score - b.score).abs() < 0.05, "{a:?}\n{b:?}");
    }
}

#[test]
fn five_marks_add_a_technique_and_the_result_adapts_again() {
    let growl = |time: f64| (0.0, 0.6 + 0.4 * (TAU * 70.0 * time).sin());
    let folder = tempfile::tempdir().unwrap();
    let (model, said) = adapt(folder.path(), "starter", &take(&MARKED, "growl", growl));
    assert!(said.contains("growl: added from 5 events") && model.techniques().count() == 8);
    assert!(notes_with("growl", &model, &take(&UNHEARD, "vibrato", swinging)).is_empty());

    model.save(folder.path().join("first.json")).unwrap();
    let (again, _) = adapt(folder.path(), "first.json", &take(&MARKED[..2], "vibrato", swinging));
    for model in [model, again] {
        assert_eq!(notes_with("growl", &model, &take(&UNHEARD, "growl", growl)), [0, 2, 4]);
    }
}

#[test]
fn what_cannot_be_adapted_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    crate::write_silence(folder.path().join("marked/take.wav"));
    std::fs::write(folder.path().join("marked/take.txt"), "1\t2\ttrill\n").unwrap();
    std::fs::copy(common::fixture("technique/model_v1.json"), folder.path().join("svm")).unwrap();
    for (options, message) in [
        ("-o new --from svm", "svm: this model was trained from nothing"),
        ("-o svm --from svm", "an input too"),
        ("-o new --from absent", "absent"),
        ("-o new --from starter --features mfcc", "cannot be used with"),
        ("-o new --from starter", "no audible frame is marked as trill"),
    ] {
        let words = ["technique", "train", "marked"].into_iter().chain(options.split(' '));
        common::timbrel(&folder, words).fails_with(message);
    }
    assert!(!folder.path().join("new").exists());
}
