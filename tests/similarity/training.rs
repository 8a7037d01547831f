//! Training and scoring on libraries.

use crate::common;
use crate::support::{
    QUICK, RATE, hidden_clusters, indexed, json, library_of, numbered_files, random, run,
};
use std::fs;
use tempfile::TempDir;
use timbrel::similarity::{Library, Matrix, Model};

fn ap(folder: &TempDir, arguments: &str) -> f64 {
    json(folder, &format!("evaluate lib {arguments}"))["ap"].as_f64().unwrap()
}

/// A library of `vectors` and `t.csv`, whose row for each note is `row(note)`.
fn with_table(vectors: &Matrix, header: &str, row: impl Fn(usize) -> String) -> TempDir {
    let (folder, files) = (tempfile::tempdir().unwrap(), numbered_files(vectors.rows()));
    library_of(folder.path(), &files, vectors);
    let rows: String =
        files.iter().enumerate().map(|(at, file)| format!("{file},{}\n", row(at))).collect();
    fs::write(folder.path().join("t.csv"), format!("{header}\n{rows}")).unwrap();
    folder
}

fn side(note: usize) -> &'static str {
    if note < 160 { "train" } else { "Test" }
}

#[test]
fn precision_is_averaged_over_queries_and_then_listeners() {
    // Two pairs on a line. One listener heard the pairs; the other parted the first.
    let line = [0.0, 1.0, 10.0, 11.0].iter().flat_map(|&place| [place; 40]).collect();
    let rows = ["1,1", "1,2", "2,3", "2,3"];
    let folder = with_table(&Matrix::new(line, 4, 40).unwrap(), "sound,p,q", |at| rows[at].into());
    let scores = json(&folder, "evaluate lib --labels t.csv -k 1");
    assert_eq!((scores["ap"].as_f64(), scores["spread"].as_f64()), (Some(0.75), Some(0.25)));
    assert_eq!(ap(&folder, "--labels t.csv -k 2 --listener p"), 0.5);
    let printed = run(&folder, "evaluate lib --labels t.csv -k 1").succeeds().stdout;
    assert!(printed.starts_with("AP@1 75.0% ± 25.0 over 2 listeners"), "{printed}");
}

#[test]
fn a_split_trains_on_its_train_rows_alone() {
    let (points, _) = hidden_clusters(240, 1);
    let row = |note: usize| format!("{},{}", note % 4, side(note));
    let folder = with_table(&points, "file,label,split", row);
    assert!(ap(&folder, "--labels t.csv --split split --method none") < 0.4);
    let trained = ap(&folder, "--labels t.csv --split split");
    assert!(trained > 0.95);
    let mut altered = points.into_values();
    altered[160 * 40..].iter_mut().for_each(|value| *value += 50.0);
    let other = with_table(&Matrix::new(altered, 240, 40).unwrap(), "file,label,split", row);
    let models = [&folder, &other].map(|folder| {
        run(folder, "train lib --labels t.csv --split split -o model").succeeds();
        Model::open(&folder.path().join("model")).unwrap()
    });
    assert_eq!(models[0], models[1]);
    assert_eq!(ap(&folder, "--labels t.csv --split split --model model"), trained);
    run(&folder, "evaluate lib --labels t.csv --split label").fails_with("left out: 0, 1, 2, 3");
    run(&folder, "evaluate lib --labels t.csv --split fold").fails_with("column named \"fold\"");
}

#[test]
fn a_fixed_library_is_fitted_even_to_arbitrary_labels() {
    let folder = with_table(&random(60, 860, 1), "file,label", |note| (note % 6).to_string());
    assert!(ap(&folder, "--labels t.csv") < 0.3);
    let said = run(&folder, "train lib --labels t.csv --fixed-library -o model").succeeds().stdout;
    assert!(!said.contains("held-out"));
    assert_eq!(ap(&folder, "--labels t.csv --model model"), 1.0);
}

#[test]
fn each_listener_gets_a_metric_of_their_own() {
    let row = |note: usize| format!("{},{}", note % 2, note % 4 / 2);
    let folder = with_table(&hidden_clusters(160, 1).0, "sound,p,q", row);
    run(&folder, "train lib --labels t.csv --listener p --rank 1 -o model").succeeds();
    assert!(ap(&folder, "--labels t.csv --listener p --model model") > 0.95);
    assert!(ap(&folder, "--labels t.csv --listener q --model model") < 0.75);
}

#[test]
fn graded_pairs_train_a_metric_that_holds_for_other_notes() {
    let points = random(240, 40, 1);
    let folder = with_table(&points, "file,label", |_| "x".into());
    let grades = |name: &str, first: usize, count: usize| {
        let row = |pair: usize| {
            let [a, b] = [pair % count, (pair + 1 + pair / count) % count].map(|note| first + note);
            let gap =
                (points.row(a)[3] - points.row(b)[3]).hypot(points.row(a)[9] - points.row(b)[9]);
            format!("{a:04}.wav,{b:04}.wav,{}\n", (9.0 - 3.0 * gap).round())
        };
        let rows: String = (0..6 * count).map(row).collect();
        fs::write(folder.path().join(name), format!("a,b,similarity\n{rows}")).unwrap();
    };
    grades("seen.csv", 0, 160);
    grades("unseen.csv", 160, 80);
    run(&folder, "train lib --labels seen.csv -o model").succeeds();
    let score = |model: &str| {
        json(&folder, &format!("evaluate lib --labels unseen.csv {model}"))["rank_correlation"]
            .as_f64()
            .unwrap()
    };
    assert!(score("") < 0.4 && score("--model model") > 0.9, "{}", score("--model model"));
}

#[test]
fn end_to_end_training_moves_the_front_end_and_search_uses_it() {
    let folder = indexed(4);
    run(&folder, "train lib --labels labels.csv -o plain").succeeds();
    run(&folder, "train lib --labels labels.csv --end-to-end --tuning-steps 2 -o tuned").succeeds();
    let [plain, tuned] =
        ["plain", "tuned"].map(|name| Model::open(&folder.path().join(name)).unwrap());
    let tuning = tuned.features().tuning.as_ref().unwrap();
    assert!(tuning.shift.iter().any(|shift| shift.abs() > 0.01));
    assert!(tuning.width.iter().any(|width| (width - 1.0).abs() > 0.005));
    assert_eq!(tuning.pooling.len(), plain.compression().knee.len());
    let knees = plain.compression().knee.iter().zip(&tuned.compression().knee);
    assert!(knees.map(|(before, after)| after / before).any(|ratio| (ratio - 1.0).abs() > 0.01));
    let library = Library::open(&folder.path().join("lib")).unwrap();
    let sibling = tuned.prepare(&library, &timbrel::Device::cpu(), &mut |_| true).unwrap();
    assert!(
        common::relative_error(&sibling.vector(0).unwrap(), &library.vector(0).unwrap()) > 1e-4
    );
    // A note that came after training is at distance 0 only if both sides use the tuned wavelets.
    crate::support::write_note(folder.path().join("notes/new.wav"), "pluck", 7);
    run(&folder, "index notes -o lib").succeeds();
    let found = json(&folder, "search lib notes/new.wav --model tuned");
    assert!(found[0]["neighbors"][0]["distance"].as_f64().unwrap() < 1e-4);
    assert_eq!(ap(&folder, "--labels labels.csv --model tuned -k 3"), 1.0);
    run(&folder, "train lib --labels labels.csv --end-to-end --method lda -o no")
        .fails_with("lmnn");
}

#[test]
fn end_to_end_training_learns_a_pooling_that_hears_the_order_of_things() {
    // Noise that swells, and noise that fades: a mean over time cannot tell them apart.
    let folder = tempfile::tempdir().unwrap();
    let mut table = String::from("file,label,split\n");
    for note in 0..80 {
        let (kind, noise) = (["swell", "fade"][note % 2], random(1, 4000, note as u64));
        let ramp = |(at, sample): (usize, &f32)| sample * (0.2 + at as f32 / 8000.0);
        let mut sound = Vec::from_iter(noise.values().iter().enumerate().map(ramp));
        if kind == "fade" {
            sound.reverse();
        }
        common::write_wav(folder.path().join(format!("notes/{note}.wav")), &[sound], RATE);
        table += &format!("{note}.wav,{kind},{}\n", if note < 56 { "train" } else { "test" });
    }
    fs::write(folder.path().join("t.csv"), table).unwrap();
    run(&folder, &format!("index notes -o lib {QUICK}")).succeeds();
    let [plain, tuned, full] = ["", "--end-to-end", "--end-to-end --description full"]
        .map(|flags| ap(&folder, &format!("--labels t.csv --split split {flags}")));
    assert!(plain < 0.85 && tuned > 0.95 && full > 0.95, "{plain} {tuned} {full}");
}

#[test]
fn one_command_prints_the_whole_comparison() {
    let folder = indexed(6);
    let arguments = "--labels labels.csv --split split -k 3";
    let table = json(&folder, &format!("evaluate lib {arguments} --compare"));
    let systems = table["systems"].as_array().unwrap();
    assert_eq!(systems.len(), 15);
    assert_eq!((&systems[2]["features"], &systems[2]["method"]), (&"joint".into(), &"lmnn".into()));
    assert_eq!(systems[2]["ap"].as_f64().unwrap(), ap(&folder, arguments));
    let printed = run(&folder, &format!("evaluate lib {arguments} --compare")).succeeds().stdout;
    assert_eq!(printed.lines().count(), 6);
}

#[test]
#[ignore = "analyses 1192 recordings, which takes about a minute"]
fn real_notes_are_found_at_other_pitches() {
    let Some(shared) = common::shared() else { return };
    let (notes, folder) = (shared.join("audio/notes"), tempfile::tempdir().unwrap());
    common::timbrel(&folder, ["index".as_ref(), notes.as_os_str(), "-o".as_ref(), "lib".as_ref()])
        .succeeds();
    fs::copy(notes.join("notes.csv"), folder.path().join("t.csv")).unwrap();
    assert!(ap(&folder, "--labels t.csv --split split") >= 0.92);
    assert!(ap(&folder, "--labels t.csv --split split --description full") >= 0.96);
    assert!(ap(&folder, "--labels t.csv --split split --model builtin") >= 0.75);
    assert!(ap(&folder, "--labels t.csv --fixed-library") >= 0.99);
}
