//! Training and cross-validation.

use crate::{open, phrase, phrases::SAMPLE_RATE, write_dataset};
use std::{fs, path::Path};
use timbrel::{
    Device,
    technique::{Features, Model, Report, TrainOptions, cross_validate, evaluate, train},
};

fn options(technique: &str, features: Features) -> TrainOptions {
    let mut options = TrainOptions::default();
    (options.techniques, options.features, options.max_frames) =
        (vec![technique.into()], features, 600);
    options
}

fn validate(folder: &Path, options: &TrainOptions) -> Report {
    cross_validate(&open(folder), options, &Device::cpu(), |_, _| {}).unwrap()
}

fn fit(folder: &Path, options: &TrainOptions) -> Model {
    train(&open(folder), options, &Device::cpu(), |_, _| {}).unwrap()
}

#[test]
fn runs_are_learnt_from_other_players_better_than_with_mfccs() {
    let folder = tempfile::tempdir().unwrap();
    write_dataset(folder.path(), 4, 25.0);
    let [full, paper, mfcc] = [Features::Full, Features::Paper, Features::Mfcc].map(|features| {
        let report = validate(folder.path(), &options("glissando", features));
        assert_eq!(report.folds, [["a"], ["b"], ["c"], ["d"]]);
        let events = report.techniques[0].total.events;
        assert_eq!(events.hits + events.misses, open(folder.path()).count("glissando"));
        report.techniques[0].total.frames.f_measure().unwrap()
    });
    assert!(full > 0.8 && full.min(paper) > mfcc, "{full} {paper} {mfcc}");
}

/// If a test player touched T, scaling, selection or the grid, the two classifiers would differ.
#[test]
fn a_fold_scores_as_a_model_that_never_met_its_player() {
    let (all, apart) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    write_dataset(all.path(), 3, 15.0);
    let long_events: String =
        (0..40).map(|n| format!("{}\t{}\tvibrato\n", f64::from(n) / 10.0, 9)).collect();
    fs::write(all.path().join("a/take.txt"), long_events).unwrap();
    let options = options("vibrato", Features::Full);
    let report = validate(all.path(), &options);

    fs::rename(all.path().join("a"), apart.path().join("a")).unwrap();
    let model = fit(all.path(), &options);
    let alone = evaluate(&open(apart.path()), &model, &Device::cpu(), |_, _| {}).unwrap();
    let (fold, alone) = (&report.techniques[0], &alone.techniques[0]);
    assert_eq!(fold.training[0], alone.training[0]);
    assert_eq!(fold.folds[0], alone.total);
    assert!(alone.total.frames.hits > 0);
}

#[test]
fn any_label_trains_with_a_window_from_its_lengths_and_survives_saving() {
    let folder = tempfile::tempdir().unwrap();
    let mut take = phrase(3, 30.0);
    take.labels.retain(|label| label.technique == "acciaccatura");
    take.labels.iter_mut().for_each(|label| label.technique = "flick");
    take.save(folder.path(), "take").unwrap();
    let (model, path) =
        (fit(folder.path(), &options("Flick", Features::Full)), folder.path().join("model"));
    model.save(&path).unwrap();

    let stored: serde_json::Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    let window_s = stored["classifiers"][0]["recipe"]["scattering"]["window_s"].as_f64().unwrap();
    assert_eq!(window_s, 4096.0 / 44_100.0);
    let detect = |model: &Model| model.detect(&take.samples, SAMPLE_RATE, &Device::cpu()).unwrap();
    let events = detect(&model);
    assert!(events.len().abs_diff(take.labels.len()) <= 1, "{events:?}");
    assert!(events.iter().all(|event| event.technique == "flick" && event.direction.is_none()));
    assert_eq!(detect(&Model::load(&path).unwrap()), events);
}

#[test]
fn a_technique_that_fills_every_recording_cannot_be_learnt() {
    let folder = tempfile::tempdir().unwrap();
    crate::common::write_wav(
        folder.path().join("a.wav"),
        &[crate::common::tone(440.0, 1.0, 8000)],
        8000,
    );
    fs::write(folder.path().join("a.txt"), "0\t1\ttrill\n").unwrap();
    let outcome =
        train(&open(folder.path()), &options("trill", Features::Full), &Device::cpu(), |_, _| {});
    assert!(outcome.unwrap_err().to_string().contains("both with and without trill"));
}
