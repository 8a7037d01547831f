//! Finding recordings, their annotations and their players.

use crate::write_silence;
use timbrel::technique::{Dataset, DatasetOptions};

/// A dataset of these files; those named `.wav` are silence.
fn dataset(files: &[(&str, &str)]) -> timbrel::Result<Dataset> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        if name.ends_with(".wav") {
            write_silence(path)
        } else {
            std::fs::write(path, content).unwrap()
        }
    }
    Dataset::open(folder.path(), &DatasetOptions::default())
}

/// `player: technique start-end, …` for each recording.
fn outline(dataset: &Dataset) -> Vec<String> {
    let line = |recording: &timbrel::technique::Recording| {
        let events = recording.annotations.iter();
        let events: Vec<_> =
            events.map(|e| format!("{} {}-{}", e.technique, e.start_s, e.end_s)).collect();
        format!("{}: {}", recording.player, events.join(", "))
    };
    dataset.recordings().iter().map(line).collect()
}

#[test]
fn the_cbf_layout_is_read() {
    let dataset = dataset(&[
        ("Player1/Iso/P1_Iso_FT.wav", ""),
        ("Player1/Iso/P1_Iso_FT.csv", "1.5\n2.5\n"),
        ("Player2/Piece/Morning.wav", ""),
        ("Player2/Piece/Morning_tech_Acciacatura.csv", "1.25,3.5\n1.5,3.5\n"),
        ("Player2/Piece/Morning_tech_Glissando.csv", "4,5\n5,25\n"),
    ]);
    let expected =
        ["Player1: flutter-tongue 1.5-2.5", "Player2: acciaccatura 1.25-1.5, glissando 4.5-5.25"];
    assert_eq!(outline(&dataset.unwrap()), expected);
}

#[test]
fn a_column_names_the_player_before_a_subfolder_does() {
    let dataset = dataset(&[
        ("disc/one.wav", ""),
        ("disc/one.csv", "start,end,label,performer\n1,2,bend,Mei\n"),
        ("disc/three.wav", ""),
        ("disc/three.txt", ""),
        ("disc/two.wav", ""),
        ("disc/two.txt", "3\t4\tbend\n"),
        ("players.csv", "file;player\ndisc\\two.wav;mei\n"),
    ]);
    assert_eq!(outline(&dataset.unwrap()), ["Mei: bend 1-2", "disc: ", "Mei: bend 3-4"]);
}

#[test]
fn one_table_may_annotate_every_recording() {
    let table = "file,player,start,end,technique\none,Ada,1,2,trill\ntwo.wav,Bo,3,4,bend\none,Ada,5,6,bend\n";
    let mut files = [("one.wav", ""), ("sub/two.wav", ""), ("all.csv", table)];
    assert_eq!(outline(&dataset(&files).unwrap()), ["Ada: trill 1-2, bend 5-6", "Bo: bend 3-4"]);
    files[1].0 = "other.wav";
    let message = dataset(&files).unwrap_err().to_string();
    assert!(message.contains("all.csv: line 3: there is no recording \"two.wav\""), "{message}");
}

#[test]
fn what_is_left_out_or_assumed_is_said() {
    let dataset = dataset(&[
        ("bare.wav", ""),
        ("bare.techniques.csv", "file,start_s,end_s,technique\nbare.wav,1,2,trill\n"),
        ("take.wav", ""),
        ("take.txt", "1\t2\ttrill\n"),
    ])
    .unwrap();
    assert_eq!(outline(&dataset), ["take.wav: trill 1-2"]);
    let warnings = dataset.warnings().join("\n");
    for words in ["bare.techniques.csv", "left out: bare.wav", "one player each: take.wav"] {
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[test]
fn a_folder_with_no_annotations_is_refused() {
    let message = dataset(&[("take.wav", "")]).unwrap_err().to_string();
    assert!(message.contains("no recording here has annotations"), "{message}");
}
