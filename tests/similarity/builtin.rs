//! The full description and the built-in metric.

use crate::common::{self, fixture};
use crate::support::{QUICK, RATE, indexed, json, note, recordings, run, write_note};
use std::fs;
use std::path::Path;
use timbrel::Device;
use timbrel::formats::{NpzReader, NpzWriter};
use timbrel::similarity::{Description, Library, Model, SearchOptions, Searcher};

fn distances(folder: impl AsRef<Path>, query: &str) -> Vec<f32> {
    let found = json(folder, &format!("search lib {query} -k 100"));
    let found = found[0]["neighbors"].as_array().unwrap().iter();
    found.map(|it| it["distance"].as_f64().unwrap() as f32).collect()
}

fn array(path: impl AsRef<Path>, name: &str) -> Vec<f32> {
    NpzReader::open(path).unwrap().vector(name).unwrap()
}

/// Leaves only the members that the first release wrote.
fn make_old(path: &Path) {
    let mut new = zip::ZipArchive::new(std::io::Cursor::new(fs::read(path).unwrap())).unwrap();
    let mut old = zip::ZipWriter::new(fs::File::create(path).unwrap());
    for at in 0..new.len() {
        let is_new =
            ["course.npy", "indexing.npy"].iter().any(|it| new.index_for_name(it) == Some(at));
        if !is_new {
            old.raw_copy_file(new.by_index(at).unwrap()).unwrap();
        }
    }
    old.finish().unwrap();
}

#[test]
fn a_new_library_takes_the_builtin_metric_and_an_old_one_waits_to_be_asked() {
    let (folder, query) = (recordings(2), "pluck/0.wav");
    let lib = folder.path().join("lib");
    run(&folder, "index notes -o lib").succeeds();
    let [builtin, plain] =
        ["builtin", "none"].map(|model| distances(&folder, &format!("{query} --model {model}")));
    assert_ne!(builtin, plain);
    assert_eq!(distances(&folder, query), builtin);
    let released = Searcher::new(&Library::open(&lib).unwrap(), None, &Device::cpu()).unwrap();
    assert_eq!(released.by_note(0, &SearchOptions::default()).unwrap()[0].distance, plain[0]);

    let (features, course) = (array(&lib, "features"), array(&lib, "course"));
    make_old(&lib);
    assert_eq!(Library::open(&lib).unwrap().description(), Description::Mean);
    assert_eq!(distances(&folder, query), plain);
    assert_eq!(distances(&folder, &format!("{query} --model builtin")), builtin);
    assert_eq!(json(&folder, "index notes -o lib")["analysed"], 0);
    assert_eq!((array(&lib, "features"), array(&lib, "course")), (features, course));
    assert_eq!(distances(&folder, query), plain);
    run(&folder, "index notes -o lib --model builtin").succeeds();
    assert_eq!(distances(&folder, query), builtin);
}

#[test]
fn other_features_keep_the_plain_distance_and_can_have_the_builtin_metric() {
    let folder = indexed(4);
    assert_eq!(distances(&folder, "pluck/0.wav"), distances(&folder, "pluck/0.wav --model none"));
    let scores = json(&folder, "evaluate lib --labels labels.csv --model builtin -k 1");
    assert!(scores["method"] == "builtin" && scores["ap"].as_f64().unwrap() > 0.9, "{scores}");
    let line = "evaluate lib --labels labels.csv --split split";
    assert_eq!(
        json(&folder, &format!("{line} --model none")),
        json(&folder, &format!("{line} --method none"))
    );
    run(&folder, "index notes -o lib --description mean --model builtin")
        .fails_with("full description");
}

#[test]
fn the_builtin_metric_hears_time_and_not_level() {
    let (folder, pluck) = (tempfile::tempdir().unwrap(), note("pluck", 0, RATE));
    let write =
        |name: &str, sound: Vec<f32>| common::write_wav(folder.path().join(name), &[sound], RATE);
    write("notes/pluck.wav", pluck.clone());
    write("quiet.wav", pluck.iter().map(|sample| sample / 64.0).collect());
    write("reversed.wav", pluck.iter().rev().copied().collect());
    write_note(folder.path().join("higher.wav"), "pluck", 1);
    run(&folder, "index notes -o lib").succeeds();
    let [quiet, higher, reversed] =
        ["quiet.wav", "higher.wav", "reversed.wav"].map(|query| distances(&folder, query)[0]);
    assert!(quiet < 0.2 * higher && higher < reversed, "{quiet} {higher} {reversed}");
}

#[test]
fn the_course_shows_a_decay_and_a_tremolo() {
    let folder = indexed(1);
    let courses = array(folder.path().join("lib"), "course");
    let [pluck, steady, tremolo] = [0, 1, 2].map(|note| &courses[511 * note..][..511]);
    // The envelope's window from 127 to 177 ms, and the overall depth at 32 Hz.
    let envelope = |course: &[f32]| 0.1 * course[441 + 8].exp_m1();
    assert!((envelope(steady) - 1.0).abs() < 0.05, "{}", envelope(steady));
    assert!((envelope(pluck) / (-14.0_f32 * 0.115).exp() - 1.0).abs() < 0.2, "{}", envelope(pluck));
    assert!(tremolo[509] > steady[509] + 0.5, "{} {}", tremolo[509], steady[509]);
}

#[test]
fn a_few_judgments_refine_the_builtin_metric() {
    let folder = indexed(6);
    let table = "file,label\npluck/0.wav,a\npluck/1.wav,a\nsteady/0.wav,b\nsteady/1.wav,b\n";
    fs::write(folder.path().join("few.csv"), table).unwrap();
    run(&folder, "train lib --labels few.csv --description full -o full").succeeds();
    run(&folder, "train lib --labels few.csv -o mean").succeeds();
    let open = |name: &str| Model::open(&folder.path().join(name)).unwrap();
    assert_eq!(
        (open("full").description(), open("mean").description()),
        (Description::Full, Description::Mean)
    );
    let [full, builtin] = ["full", "builtin"]
        .map(|model| distances(&folder, &format!("tremolo/3.wav --model {model}")));
    let shape = |all: &[f32]| Vec::from_iter(all.iter().map(|it| it / all[all.len() - 1]));
    let change = common::relative_error(&shape(&full), &shape(&builtin));
    assert!((1e-3..0.25).contains(&change), "{change}");
    assert!(distances(&folder, "notes/tremolo/3.wav --model full")[0] < 1e-3);
    run(&folder, "train lib --labels few.csv --description full --rank 3 -o full").succeeds();
    assert_eq!(open("full").components().unwrap().rows(), 3);
    run(&folder, "train lib --labels few.csv --description full --epsilon 1 -o no")
        .fails_with("epsilon");
}

#[test]
fn shards_keep_their_courses_when_they_are_merged() {
    let folder = indexed(2);
    for part in [1, 2] {
        run(&folder, &format!("index notes -o part{part} --shard {part}/2 {QUICK}")).succeeds();
    }
    run(&folder, "index --merge part1 part2 -o all").succeeds();
    assert_eq!(
        array(folder.path().join("all"), "course"),
        array(folder.path().join("lib"), "course")
    );
}

#[test]
fn a_newer_description_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut old) =
        (folder.path().join("new"), NpzReader::open(fixture("notes-v1.model")).unwrap());
    let mut archive = NpzWriter::create(&path).unwrap();
    archive.text("model", &old.text("model").unwrap()).unwrap();
    archive.json("description", 2, &serde_json::json!({})).unwrap();
    archive.commit().unwrap();
    assert!(Model::open(&path).unwrap_err().to_string().contains("newer"));
}
