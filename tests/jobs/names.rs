//! Names and labels that are the same to a reader are the same to us.

use crate::common;
use crate::notes::{QUICK, json, run, write_note};
use std::fs;
use timbrel::similarity::Judgments;
use timbrel::technique::{Dataset, DatasetOptions};

/// As macOS stores it, and as a spreadsheet does.
const SPELLINGS: [&str; 2] = ["flu\u{302}te", "fl\u{fb}te"];

#[test]
fn a_name_matches_whichever_way_its_accents_are_stored() {
    for [on_disk, typed] in [SPELLINGS, [SPELLINGS[1], SPELLINGS[0]]] {
        let (folder, mut table) = (tempfile::tempdir().unwrap(), String::from("file,label\n"));
        for step in 0..4 {
            write_note(folder.path().join(format!("notes/{on_disk}{step}.wav")), "steady", step);
            table += &format!("{typed}{step}.wav,{}\n", SPELLINGS[step % 2]);
        }
        fs::write(folder.path().join("labels.csv"), table).unwrap();
        let index = format!("index notes -o lib --metadata labels.csv {QUICK}");
        assert_eq!(run(&folder, &index).succeeds().stderr, "");

        let scores = json(&folder, "evaluate lib --labels labels.csv");
        assert_eq!(scores["classes"].as_array().unwrap().len(), 1, "{scores}");
        assert_eq!(scores["queries"], 4);
        let found = json(&folder, &format!("search lib {typed}0.wav --where label={on_disk}"));
        assert_eq!(found[0]["neighbors"].as_array().unwrap().len(), 3, "{found}");
    }
}

#[test]
fn annotations_find_their_recording_and_two_spellings_are_one_technique() {
    let (folder, [apart, joined]) = (tempfile::tempdir().unwrap(), SPELLINGS);
    common::write_wav(folder.path().join(format!("{apart}.wav")), &[[0.0; 1000]], 100);
    let track = format!("1\t2\t{apart}\n3\t4\t{joined}\n");
    fs::write(folder.path().join(format!("{joined}.txt")), track).unwrap();
    let dataset = Dataset::open(folder.path(), &DatasetOptions::default()).unwrap();
    assert_eq!((dataset.techniques(), dataset.count(joined)), (vec![joined], 2));
}

#[test]
fn a_group_may_be_written_as_a_float_if_it_is_whole() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let read = |group: &str| {
        let sound = format!(r#"{{"path": "a.wav", "x": 0, "y": 1, "group": {group}}}"#);
        let head = r#""format": "timbrel-judgments", "version": 1, "listener": "one""#;
        fs::write(&file, format!(r#"{{{head}, "sounds": [{sound}]}}"#)).unwrap();
        Judgments::read(file.path()).map(|it| it.sounds[0].group).map_err(|it| it.to_string())
    };
    assert_eq!(["1.0", "1", "null"].map(read), [Ok(Some(1)), Ok(Some(1)), Ok(None)]);
    for group in ["1.5", "-1", "1e12"] {
        assert!(read(group).unwrap_err().contains("not a whole number"), "{group}");
    }
}
