//! Inputs, rows and labels are all used, or else named with the cause.

use crate::common;
use crate::notes::{QUICK, TECHNIQUES, indexed, json, recordings, run};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use tempfile::TempDir;
use timbrel::similarity::{Compression, Judgments, Library, Matrix, Model};
use timbrel::technique::{self, Dataset, DatasetOptions};
use timbrel::{Device, audio, plot};

fn write(folder: &TempDir, name: &str, content: impl AsRef<[u8]>) {
    fs::write(folder.path().join(name), content).unwrap();
}

fn field(folder: &TempDir, note: &str, column: &str) -> Option<String> {
    let library = Library::open(&folder.path().join("lib")).unwrap();
    library.metadata(library.find(note).unwrap()).remove(column)
}

#[track_caller]
fn assert_says(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "no {words:?} in: {message}");
}

#[test]
fn results_replace_no_recording_note_or_other_library() {
    let folder = indexed(4);
    fs::copy(folder.path().join("lib"), folder.path().join("other")).unwrap();
    fs::copy(folder.path().join("notes/pluck/0.wav"), folder.path().join("take.wav")).unwrap();
    let jobs = [
        "train lib --labels labels.csv -o",
        "consensus labels.csv -o",
        "extract notes/steady -o out --pool mean --table",
    ];
    for victim in ["take.wav", "notes/pluck/1.wav", "other", "labels.csv"] {
        let before = fs::read(folder.path().join(victim)).unwrap();
        jobs.iter()
            .for_each(|job| drop(run(&folder, &format!("{job} {victim}")).fails_with(victim)));
        assert_eq!(fs::read(folder.path().join(victim)).unwrap(), before);
    }
}

#[test]
fn the_librarys_own_writers_spare_other_kinds_too() {
    let folder = indexed(3);
    run(&folder, "train lib --labels labels.csv -o model --method none").succeeds();
    let at = |name: &str| folder.path().join(name);
    let (library, model) = (fs::read(at("lib")).unwrap(), Model::open(&at("model")).unwrap());
    let tone = common::tone(440.0, 0.2, 8000);
    let figure = plot::Scalogram::of_samples(&tone, 8000, &Device::cpu()).unwrap();
    let figure = figure.figure(&[], &Default::default()).unwrap();
    let mut judgments = Judgments::default();
    judgments.listener = "one".into();
    let spares = |path: PathBuf, write: &dyn Fn(&Path) -> timbrel::Result<()>| {
        fs::write(&path, &library).unwrap();
        assert_says(&write(&path).unwrap_err().to_string(), &["but a library"]);
        assert_eq!(fs::read(path).unwrap(), library);
    };
    spares(at("a.model"), &|path| model.save(path));
    spares(at("a.wav"), &|path| audio::write_wav(path, &[&tone], 8000));
    spares(at("a.png"), &|path| figure.save(path));
    spares(at("a.json"), &|path| technique::Model::starter()?.save(path));
    spares(Judgments::file_in(folder.path(), "one"), &|_| judgments.write(folder.path()).map(drop));
}

#[test]
fn files_that_are_named_one_by_one_are_shared_among_the_shards() {
    let folder = recordings(8);
    let files = Vec::from_iter((0..8).map(|step| format!("notes/pluck/{step}.wav"))).join(" ");
    let mut taken = BTreeSet::new();
    for shard in 1..=4 {
        run(&folder, &format!("index {files} --shard {shard}/4 -o {shard} {QUICK}")).succeeds();
        let library = Library::open(&folder.path().join(shard.to_string())).unwrap();
        assert_eq!(library.len(), 2);
        let line = format!("extract {files} --shard {shard}/4 -o out{shard} {QUICK}");
        let extracted = &json(&folder, &line)["outputs"];
        for (at, note) in library.notes().iter().enumerate() {
            assert_eq!(extracted[at], format!("out{shard}/{}.npz", note.path));
            taken.insert(note.path.clone());
        }
    }
    assert_eq!(taken.len(), 8);
}

#[test]
fn an_extra_cell_costs_its_own_row_alone_and_keeps_no_old_value() {
    let (folder, index) = (recordings(2), format!("index notes -o lib {QUICK}"));
    write(&folder, "notes/about.csv", "file,mood\npluck/0.wav,calm\npluck/1.wav,calm\n");
    assert_eq!(run(&folder, &index).succeeds().stderr, "");
    write(&folder, "notes/about.csv", "file,mood\npluck/0.wav,wild\npluck/1.wav,wild,very\n");
    assert_says(&run(&folder, &index).succeeds().stderr, &["about.csv", "more cells", "line 3"]);
    assert_eq!(field(&folder, "pluck/0.wav", "mood").as_deref(), Some("wild"));
    assert_eq!(field(&folder, "pluck/1.wav", "mood"), None);
}

#[test]
fn metadata_that_match_nothing_or_whose_encoding_is_guessed_are_said() {
    let folder = recordings(2);
    let index = || run(&folder, &format!("index notes -o lib --metadata about.csv {QUICK}"));
    write(&folder, "about.csv", "file,mood\nhorn.wav,calm\n");
    assert_says(&index().succeeds().stderr, &["about.csv", "no row matches", "horn.wav"]);
    write(&folder, "about.csv", "file,mood\npluck/0.wav,calm\nhorn.wav,calm\n");
    assert_says(&index().succeeds().stderr, &["1 row matched no note: horn.wav"]);
    for (encoding, word) in [(encoding_rs::WINDOWS_1251, "тихо"), (encoding_rs::SHIFT_JIS, "静か")]
    {
        let table = format!("file,mood\npluck/0.wav,{word}\n");
        write(&folder, "about.csv", encoding.encode(&table).0);
        assert_says(&index().succeeds().stderr, &["about.csv", "UTF-8"]);
    }
}

#[test]
fn of_two_rows_for_one_note_the_one_that_is_left_out_is_said() {
    let folder = recordings(2);
    let rows = "pluck/0.wav,calm\npluck/1.wav,calm\npluck/1.wav,calm\npluck/0,wild\n";
    write(&folder, "notes/about.csv", format!("file,mood\n{rows}"));
    let said = run(&folder, &format!("index notes -o lib {QUICK}")).succeeds().stderr;
    assert!(said.ends_with("names the same note: line 2\n"), "{said}");
    assert_eq!(field(&folder, "pluck/0.wav", "mood").as_deref(), Some("wild"));
}

#[test]
fn many_strays_are_summed_up() {
    let folder = recordings(2);
    let strays = String::from_iter((0..25).map(|row| format!("horn{row}.wav,calm\n")));
    write(&folder, "about.csv", format!("file,mood\npluck/0.wav,calm\n{strays}"));
    let said = run(&folder, &format!("index notes -o lib --metadata about.csv {QUICK}")).stderr;
    assert_says(&said, &["25 rows matched no note", "horn9.wav and 15 more"]);
    assert_eq!(said.lines().count(), 1);
}

#[test]
fn na_is_a_stroke_and_a_missing_label_is_said() {
    let folder = indexed(3);
    let rows = TECHNIQUES.into_iter().zip(["Na", "Tin", "NA"]);
    let rows =
        rows.flat_map(|(name, label)| (0..3).map(move |at| format!("{name}/{at}.wav,{label}\n")));
    write(&folder, "strokes.csv", format!("file,label\n{}", String::from_iter(rows)));
    let done = run(&folder, "evaluate lib --labels strokes.csv --json").succeeds();
    let scores: serde_json::Value = serde_json::from_str(&done.stdout).unwrap();
    assert_eq!((&scores["classes"][0]["name"], &scores["queries"]), (&"Na".into(), &6.into()));
    assert_says(&done.stderr, &["label is missing", r#"tremolo/0.wav (line 8, "NA")"#]);
}

#[test]
fn guitar_techniques_are_not_taken_for_starts_and_ends() {
    let folder = tempfile::tempdir().unwrap();
    common::write_wav(folder.path().join("take.wav"), &[[0.0; 1000]], 100);
    let read = |track: &str| {
        write(&folder, "take.txt", track);
        let dataset = Dataset::open(folder.path(), &DatasetOptions::default()).unwrap();
        let events = dataset.recordings()[0].annotations.iter();
        (Vec::from_iter(events.map(|it| it.technique.clone())), dataset.warnings().join("\n"))
    };
    let (names, said) = read("1\t2\tbend\n3\t3\tpull-off\n4\t4\thammer-on\n");
    assert_eq!(names, ["bend"]);
    assert_says(&said, &["no length", r#""pull-off" on line 2"#, r#""hammer-on" on line 3"#]);
    assert_eq!(read("1\t2\thammer-on\n3\t4\tpull-off\n").0, ["hammer-on", "pull-off"]);
    assert_eq!(read("1\t1\tbend-on\n2\t2\tbend-off\n").0, ["bend"]);
}

#[test]
fn scoring_a_model_on_the_notes_that_it_learnt_from_is_said() {
    let (folder, mut table) = (indexed(6), String::from("file,label,a,b\n"));
    for (name, step) in TECHNIQUES.iter().flat_map(|name| (0..6).map(move |step| (name, step))) {
        let side = |tested| if step % 3 == tested { "test" } else { "train" };
        table += &format!("{name}/{step}.wav,{name},{},{}\n", side(0), side(1));
    }
    write(&folder, "splits.csv", table);
    run(&folder, "train lib --labels splits.csv --split a -o model --steps 3").succeeds();
    let said = |split| {
        let line = format!("evaluate lib --labels splits.csv --model model --split {split}");
        run(&folder, &line).succeeds().stderr
    };
    assert_says(&said("b"), &["warning", r#"the split "a""#, "6 of the 6 test notes"]);
    assert!(!said("a").contains("warning"));
}

#[test]
fn one_setting_leaves_a_librarys_others_as_they_were() {
    let folder = indexed(1);
    let settings =
        || Library::open(&folder.path().join("lib")).unwrap().features().settings.clone();
    let mut expected = settings();
    run(&folder, "index notes -o lib --window 250ms").succeeds();
    expected.window_s = 0.25;
    assert_eq!(settings(), expected);
}

#[test]
fn a_compression_that_was_never_fitted_is_an_error() {
    let error = Compression::default().apply(&Matrix::default()).unwrap_err();
    assert_says(&error.to_string(), &["not been fitted"]);
}
