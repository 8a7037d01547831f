//! The model's file.

use crate::{common, phrase, phrases::SAMPLE_RATE};
use proptest::prelude::*;
use serde_json::{Value, json};
use timbrel::{Device, technique::Model};

fn fixture(name: &str) -> Value {
    let path = common::fixture(&format!("technique/{name}.json"));
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

fn frozen() -> Value {
    fixture("model_v1")
}

fn load(text: &str) -> Result<Model, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Model::load(&file).map_err(|error| error.to_string())
}

fn load_changed(pointer: &str, value: Value) -> Result<Model, String> {
    let mut model = if pointer.starts_with("/network") { fixture("model_v2") } else { frozen() };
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

/// The lists were written with each model, that of version 1 by the release.
#[test]
fn frozen_models_give_the_events_that_they_gave() {
    let sound = crate::sung(4.0, |time| {
        let run = ((time - 0.8) / 0.07).floor().clamp(0.0, 8.0);
        let swing = if time > 2.0 { 0.4 * (35.0 * time).sin() } else { 0.0 };
        (crate::phrases::hertz(57.0 + 2.0 * run + swing), 1.0)
    });
    for version in ["v1", "v2"] {
        let model = load(&fixture(&format!("model_{version}")).to_string()).unwrap();
        let found = model.detect(&sound, SAMPLE_RATE, &Device::cpu()).unwrap();
        let (found, given) = (json!(found), fixture(&format!("events_{version}")));
        assert_eq!(found.as_array().unwrap().len(), given.as_array().unwrap().len(), "{found}");
        for (index, event) in given.as_array().unwrap().iter().enumerate() {
            for (field, then) in event.as_object().unwrap() {
                let now = &found[index][field];
                let is_near =
                    now.as_f64().zip(then.as_f64()).is_some_and(|(a, b)| (a - b).abs() < 0.011);
                assert!(is_near || now == then, "{field} of {version}: {now}, not {then}");
            }
        }
    }
}

#[test]
fn newer_foreign_and_damaged_files_are_told_apart() {
    let outcomes = [
        (load_changed("/format_version", json!(3)), "upgrade timbrel"),
        (load("start,end\n"), "not a technique model"),
        (load(&frozen().to_string()[..500]), "cut short"),
        (load_changed("/classifiers", json!([])), "damaged"),
        (load_changed("/classifiers/0/vectors", json!("AAAA")), "sizes"),
        (load_changed("/classifiers/0/scaler/columns/0", json!(1_000_000)), "sizes"),
        (load_changed("/classifiers/0/recipe/scattering/window_s", json!(-1)), "damaged"),
        (load_changed("/network/trunk/first/biases", json!("AAAAAA==")), "sizes"),
        (load_changed("/network/memories/codes", json!("")), "sizes"),
        (load_changed("/network/onset/weights", json!("/////w==")), "out of range"),
        (load_changed("/network/techniques", json!([])), "damaged"),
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

const NETWORK_FIELDS: [&str; 10] = [
    "trunk/means",
    "trunk/first/dilation",
    "trunk/blocks",
    "trunk/blocks/0/dilation",
    "trunk/blocks/0/weights",
    "techniques/6/rivals",
    "techniques/6/shortest_s",
    "techniques/6/head/bias",
    "techniques/6/head/weights",
    "onset/bias",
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

    #[test]
    fn so_is_an_edited_network(
        field in prop::sample::select(&NETWORK_FIELDS[..]),
        value in prop::sample::select(vec![json!(0), json!(200), json!(u64::MAX), json!(-1), json!(1e30), json!(""), json!("AAAAAA=="), json!([])]),
    ) {
        let detect = |model: Model| model.detect(&common::tone(440.0, 0.5, 8000), 8000, &Device::cpu());
        match load_changed(&format!("/network/{field}"), value).map(detect) {
            Ok(events) => prop_assert!(events.unwrap().iter().all(|event| event.start_s <= event.end_s && event.end_s <= 0.5)),
            Err(message) => prop_assert!(message.contains("damaged"), "{message}"),
        }
    }
}
