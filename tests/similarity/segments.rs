//! Moments in long recordings.

use crate::common;
use crate::support::{QUICK, RATE, TECHNIQUES, json, note, random, run, write_note};
use serde_json::Value;
use std::fs;
use tempfile::TempDir;
use timbrel::audio;
use timbrel::similarity::Library;

/// The techniques in turn, each note a semitone above the last. They go on past 30 s.
const NOTES: usize = 12;

fn start_s(step: usize) -> f64 {
    1.0 + 3.0 * step as f64
}

/// `notes/long.wav`, in stereo, and one short note beside it.
fn concert() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut sound = vec![0.0; 37 * RATE as usize];
    for step in 0..NOTES {
        let (note, start) =
            (note(TECHNIQUES[step % 3], step, RATE), start_s(step) * f64::from(RATE));
        sound[start as usize..][..note.len()].copy_from_slice(&note);
    }
    common::write_wav(folder.path().join("notes/long.wav"), &[&sound, &sound], RATE);
    write_note(folder.path().join("notes/short.wav"), "steady", 20);
    fs::write(folder.path().join("notes/facts.csv"), "file,hall\nlong.wav,north\n").unwrap();
    run(&folder, &format!("index notes -o lib --segments {QUICK}")).succeeds();
    folder
}

fn times(found: &Value) -> [f64; 2] {
    ["start_s", "end_s"].map(|name| found[name].as_f64().unwrap())
}

#[test]
fn each_note_of_a_long_recording_is_found_at_its_time() {
    let folder = concert();
    for step in [0, 4, 11] {
        write_note(folder.path().join("query.wav"), TECHNIQUES[step % 3], step);
        let found = json(&folder, "search lib query.wav --model builtin -k 100 --where hall=north");
        let found = found[0]["neighbors"].as_array().unwrap();
        let [start, end] = times(&found[0]);
        assert!(
            (start - start_s(step)).abs() < 0.03 && (end - start - 0.34).abs() < 0.06,
            "{found:?}"
        );
        assert_eq!((found[0]["file"].as_str(), found.len()), (Some("long.wav"), NOTES));
        let others = json(&folder, &format!("search lib {}", found[0]["name"].as_str().unwrap()));
        assert!(
            others[0]["neighbors"]
                .as_array()
                .unwrap()
                .iter()
                .all(|it| it["name"] != found[0]["name"])
        );
    }
    let printed = run(&folder, "search lib query.wav -k 1").succeeds().stdout;
    let cells = Vec::from_iter(printed.trim().split('\t'));
    assert!(
        cells[2] == "long.wav" && (cells[3].parse::<f64>().unwrap() - 34.0).abs() < 0.03,
        "{printed}"
    );
    let whole = json(&folder, "search lib notes/short.wav -k 1");
    assert!(whole[0]["neighbors"][0].get("start_s").is_none());
}

#[test]
fn notes_with_no_silence_between_them_are_parted() {
    let folder = tempfile::tempdir().unwrap();
    let sound = Vec::from_iter((0..18).flat_map(|at| note("pluck", at * 5 % 12, RATE)));
    common::write_wav(folder.path().join("run.wav"), &[sound], RATE);
    run(&folder, &format!("index run.wav -o lib --segments {QUICK}")).succeeds();
    let library = Library::open(&folder.path().join("lib")).unwrap();
    for at in 0..18 {
        let is_it = |span: audio::Span| {
            let (start, end) = (span.start_s(), span.end_s().unwrap());
            (start - f64::from(at) / 3.0).abs() < 0.04 && end - start < 0.4
        };
        assert!(
            library.notes().iter().any(|note| is_it(note.span().unwrap())),
            "{at}: {:?}",
            library.notes()
        );
    }
}

#[test]
fn a_soft_start_is_found_where_the_sound_before_it_stops() {
    let folder = tempfile::tempdir().unwrap();
    let noise = Vec::from_iter(random(1, 3 * RATE as usize, 1).values().iter().map(|it| 0.4 * it));
    // A breath of 150 ms, and only then the attack.
    let breath = noise[..1200].iter().map(|sample| 0.03 * sample);
    let soft = Vec::from_iter(breath.chain(note("pluck", 0, RATE)));
    let sound = [&noise[..], &soft, &noise].concat();
    common::write_wav(folder.path().join("long.wav"), &[sound], RATE);
    common::write_wav(folder.path().join("soft.wav"), &[soft], RATE);
    run(&folder, &format!("index long.wav -o lib --segments {QUICK}")).succeeds();
    let found = json(&folder, "search lib soft.wav --model builtin");
    let [start, _] = times(&found[0]["neighbors"][0]);
    assert!((3.0..3.004).contains(&start), "{found}");
}

#[test]
fn a_library_remembers_its_segments_until_it_is_told_otherwise() {
    let folder = concert();
    let count = json(&folder, "index notes -o lib")["notes"].clone();
    fs::rename(folder.path().join("notes/long.wav"), folder.path().join("notes/a@b.wav")).unwrap();
    let report = json(&folder, "index notes -o lib");
    assert!(
        report["notes"] == count && report["analysed"] == 0 && report["removed"] == 0,
        "{report}"
    );
    let library = Library::open(&folder.path().join("lib")).unwrap();
    assert!(library.file(0).ends_with("notes/a@b.wav") && library.metadata(0)["hall"] == "north");
    assert_eq!(json(&folder, "index notes -o lib --features mfcc")["notes"], count);
    assert_eq!(json(&folder, "index --merge lib -o merged")["notes"], count);
    assert_eq!(json(&folder, "index notes -o lib --no-segments")["notes"], 2);
}

#[test]
fn results_are_exported_as_they_sound() {
    let folder = concert();
    let found = json(&folder, "search lib short.wav -k 2 --export out");
    let [start, end] = times(&found[0]["neighbors"][1]);
    let part = audio::read(folder.path().join(format!("out/02-long-{start:.3}s.wav"))).unwrap();
    let whole = audio::read(folder.path().join("notes/long.wav")).unwrap();
    let [start, end] = [start, end].map(|time| (time * f64::from(RATE)).round() as usize);
    assert_eq!(part.channels, [&whole.channels[0][start..end]; 2]);
    assert_eq!(fs::read_dir(folder.path().join("out")).unwrap().count(), 2);

    run(&folder, "search lib notes/short.wav -k 1 --export notes").succeeds();
    run(&folder, "index notes -o lib").succeeds();
    let line = "search lib notes/short.wav -k 1 --export notes --where folder=notes";
    fs::write(folder.path().join("notes/01-01-short.wav"), "some text\n").unwrap();
    run(&folder, line).fails_with("would be lost");
}
