//! The model's file.

use crate::{common, phrase, phrases::SAMPLE_RATE};
use proptest::prelude::*;
use serde_json::{Value, json};
use timbrel::{Device, technique::Model};

fn frozen() -> Value {
    serde_json::from_slice(&std::fs::read(common::fixture("technique/model_v1.json")).unwrap())
        .unwrap()
}

fn load(text: &str) -> Result<Model, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Model::load(&file).map_err(|error| error.to_string())
}

fn load_changed(pointer: &str, value: Value) -> Result<Model, String> {
    let mut model = frozen();
    *model.pointer_mut(pointer).unwrap() = value;
    load(&model.to_string())
}

#[test]
fn a_model_of_version_1_still_finds_its_runs() {
    let (model, take) = (load(&frozen().to_string()).unwrap(), phrase(0, 12.0));
    let found = model.detect(&take.samples, SAMPLE_RATE, &Device::cpu()).unwrap();
    let runs: Vec<_> = take.labels.iter().filter(|label| label.technique == "glissando").collect();
    assert!(!runs.is_empty() && found.len() == runs.len(), "{found:?}\n{runs:?}");
    for (event, run) in found.iter().zip(runs) {
        assert!((event.start_s - run.start).abs() < 0.15 && (event.end_s - run.end).abs() < 0.15);
    }
}

#[test]
fn newer_foreign_and_damaged_files_are_told_apart() {
    let outcomes = [
        (load_changed("/format_version", json!(2)), "upgrade timbrel"),
        (load("start,end\n"), "not a technique model"),
        (load(&frozen().to_string()[..500]), "cut short"),
        (load_changed("/classifiers", json!([])), "damaged"),
        (load_changed("/classifiers/0/vectors", json!("AAAA")), "sizes"),
        (load_changed("/classifiers/0/scaler/columns/0", json!(1_000_000)), "sizes"),
        (load_changed("/classifiers/0/recipe/scattering/window_s", json!(-1)), "damaged"),
    ];
    for (outcome, words) in outcomes {
        let message = outcome.unwrap_err();
        assert!(message.contains(words), "{message}");
    }
}

const FIELDS: [&str; 12] = [
    "gamma",
    "bias",
    "weights/0",
    "scaler/deviations/0",
    "scaler/columns/0",
    "smoothing/bridge_s",
    "recipe/features",
    "recipe/scattering/hop_s",
    "recipe/scattering/transform",
    "recipe/scattering/sample_rate_hz",
    "recipe/scalogram/hop_s",
    "recipe/scalogram/transform",
];

proptest! {
    #![proptest_config(common::seeded(60))]

    #[test]
    fn an_edited_model_is_refused_or_gives_sound_events(
        field in prop::sample::select(&FIELDS[..]),
        value in prop::sample::select(vec![json!(0), json!(-1), json!(0.3), json!(1e30), json!(null), json!("time"), json!("mfcc")]),
    ) {
        let detect = |model: Model| model.detect(&common::tone(440.0, 0.5, 8000), 8000, &Device::cpu());
        match load_changed(&format!("/classifiers/0/{field}"), value).map(detect) {
            Ok(events) => prop_assert!(events.unwrap().iter().all(|event| event.start_s <= event.end_s && event.end_s <= 0.5)),
            Err(message) => prop_assert!(message.contains("damaged"), "{message}"),
        }
    }
}
