//! The three commands, through the real binary.

use crate::{
    common::{self, Run},
    open, phrase, write_dataset, write_silence,
};
use serde_json::Value;
use std::{fs, path::Path};

fn technique(folder: impl AsRef<Path>, words: &str) -> Run {
    common::timbrel(folder, ["technique"].into_iter().chain(words.split(' ')))
}

fn json(run: Run) -> Value {
    serde_json::from_str(&run.succeeds().stdout).unwrap()
}

#[test]
fn the_three_formats_agree_and_labels_can_be_trained_on() {
    let folder = tempfile::tempdir().unwrap();
    phrase(0, 6.0).save(folder.path(), "=take").unwrap();
    let detect =
        |format| technique(&folder, &format!("detect =take.wav --device cpu --format {format}"));
    let document = json(detect("json"));
    let events = document["recordings"][0]["events"].as_array().unwrap();
    assert!(events.len() > 1);

    let table = detect("csv").succeeds().stdout;
    let measures = ["rate_hz", "extent_cents", "interval_semitones"];
    let header = format!("file,start_s,end_s,technique,direction,score,{}", measures.join(","));
    assert_eq!(table.lines().next(), Some(&*header));
    for (row, event) in table.lines().skip(1).zip(events) {
        let cells: Vec<Option<f64>> = row.split(',').skip(6).map(|it| it.parse().ok()).collect();
        assert_eq!(cells, measures.map(|name| event[name].as_f64()));
    }
    assert_eq!(table.lines().filter(|row| row.starts_with("'=take.wav,")).count(), events.len());

    fs::write(folder.path().join("=take.txt"), detect("labels").succeeds().stdout).unwrap();
    let dataset = open(folder.path());
    assert_eq!(dataset.recordings()[0].annotations.len(), events.len());
    for (read, event) in dataset.recordings()[0].annotations.iter().zip(events) {
        assert!(event["technique"] == *read.technique && event["end_s"] == read.end_s, "{event}");
    }
}

#[test]
fn a_batch_outlives_a_bad_file_and_spares_the_annotations() {
    let folder = tempfile::tempdir().unwrap();
    write_dataset(&folder.path().join("in"), 2, 4.0);
    fs::write(folder.path().join("in/a/broken.wav"), "RIFF").unwrap();
    let annotations = fs::read(folder.path().join("in/a/take.txt")).unwrap();
    technique(&folder, "detect in -o in --plot").fails_with("broken.wav");
    for player in ["in/a", "in/b"].map(|name| folder.path().join(name)) {
        assert!(fs::read_to_string(player.join("take.techniques.txt")).unwrap().contains('\t'));
        assert!(fs::read(player.join("take.techniques.png")).unwrap().starts_with(b"\x89PNG"));
    }
    assert_eq!(fs::read(folder.path().join("in/a/take.txt")).unwrap(), annotations);
}

#[test]
fn a_trained_model_detects_and_is_evaluated() {
    let folder = tempfile::tempdir().unwrap();
    write_dataset(&folder.path().join("data"), 2, 15.0);
    technique(&folder, "train data -o runs.json --technique gliss --max-frames 300").succeeds();
    let labels = technique(&folder, "detect data/a/take.wav --model runs.json").succeeds().stdout;
    assert!(
        labels.lines().count() > 0 && labels.lines().all(|line| line.contains("\tglissando ("))
    );

    let run = technique(&folder, "evaluate data --model runs.json --json");
    assert!(run.stderr.contains("own players: a, b"), "{}", run.stderr);
    let report = &json(run)["reports"][0]["techniques"][0];
    assert!(report["total"]["frames"]["f_measure"].as_f64().unwrap() > 0.8, "{report}");

    let table =
        technique(&folder, "evaluate data --technique glissando --baseline").succeeds().stdout;
    for words in
        ["glissando  full      frame", "glissando  mfcc      event", "Folds: a; b.", "half"]
    {
        assert!(table.contains(words), "{table}");
    }
}

#[test]
fn mistakes_are_explained_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["one/take.wav", "two/take.wav"] {
        write_silence(folder.path().join(name));
    }
    fs::write(folder.path().join("one/take.txt"), "1\t2\tslap\n3\t4\tslap\n5\t6\tslap\n").unwrap();
    let mistakes = [
        ("detect one two", "give -o DIR"),
        ("detect one two -o out", "would have one name"),
        ("detect absent.wav", "absent.wav"),
        ("detect one --technique slap", "it has acciaccatura, flutter-tongue, glissando,"),
        ("detect one --model one/take.txt", "not a technique model"),
        ("train one -o one/take.txt", "is not a model"),
        ("train one -o model --technique bend", "the annotations have slap"),
        ("train one -o model --max-frames 1000000", "100 to 16000"),
        ("train one/take.wav -o model", "a dataset is a folder"),
        ("evaluate one", "two players or more"),
        ("evaluate one --starter", "none of the model's techniques"),
    ];
    for (words, message) in mistakes {
        technique(&folder, words).fails_with(message);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}
