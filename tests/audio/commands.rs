//! Every command reads in the same way, and says what it had to do.

use crate::{
    common::{self, Run},
    support::*,
};
use std::fs;
use tempfile::TempDir;

const QUICK: &str = "--transform scalogram --window 100ms";

fn run(folder: &TempDir, line: &str) -> Run {
    common::timbrel(folder, line.split_whitespace())
}

/// A tone that dies away, with silence at neither end.
fn note(frequency_hz: f64) -> Vec<f32> {
    let decayed = |(index, sample): (usize, f32)| 0.2 * sample * (-8e-4 * index as f32).exp();
    common::tone(frequency_hz, 0.6, RATE).into_iter().enumerate().map(decayed).collect()
}

/// Holds `notes/`, and their library.
fn indexed() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for hz in [300.0, 440.0, 900.0] {
        common::write_wav(folder.path().join(format!("notes/{hz}.wav")), &[note(hz)], RATE);
    }
    run(&folder, &format!("index notes -o lib {QUICK}")).succeeds();
    folder
}

/// The nearest note, and its distance as a share of the next one's.
fn nearest(folder: &TempDir, query: &str) -> (String, f64) {
    let output = run(folder, &format!("search lib {query} --json")).succeeds().stdout;
    let found = &serde_json::from_str::<serde_json::Value>(&output).unwrap()[0]["neighbors"];
    let distance = |rank: usize| found[rank]["distance"].as_f64().unwrap();
    (found[0]["file"].as_str().unwrap().into(), distance(0) / distance(1))
}

/// Those that mix `take.wav` to mono.
fn mixing_commands() -> Vec<String> {
    vec![
        format!("extract take.wav -o out {QUICK}"),
        format!("index take.wav -o new.library {QUICK}"),
        "search lib take.wav".into(),
        "plot scalogram take.wav -o figure.svg".into(),
        "technique detect take.wav".into(),
    ]
}

#[test]
fn every_command_refuses_a_cut_file_and_salvages_it_when_asked() {
    let folder = indexed();
    let whole = fs::read(folder.path().join("notes/440.wav")).unwrap();
    fs::write(folder.path().join("take.wav"), &whole[..whole.len() / 2]).unwrap();
    let others = [
        format!("metamer take.wav -o new.wav --iterations 1 {QUICK}"),
        "effect take.wav -o changed.wav --transpose 1st --iterations 1".into(),
        format!("describe take.wav {QUICK}"),
        "segment take.wav".into(),
        "seriate take.wav notes -o ordered.wav".into(),
    ];
    for line in mixing_commands().into_iter().chain(others) {
        run(&folder, &line).fails_with("take.wav: the file is cut short").fails_with("--salvage");
        let said = run(&folder, &format!("{line} --salvage")).succeeds().stderr;
        assert!(said.contains("take.wav: the file is cut short"), "{line}: {said}");
    }
}

#[test]
fn every_command_that_mixes_keeps_a_sound_whose_channels_cancel() {
    let folder = indexed();
    common::write_wav(folder.path().join("take.wav"), &[note(440.0), note(-440.0)], RATE);
    for line in mixing_commands() {
        let said = run(&folder, &line).succeeds().stderr;
        assert_eq!(said.matches("take.wav: the channels are out of phase").count(), 1, "{line}");
    }
    let (name, share) = nearest(&folder, "take.wav");
    assert!(name == "440.wav" && share < 1e-3, "{name}: {share}");
}

#[test]
fn an_offset_does_not_defeat_the_cutting_of_silence() {
    let folder = indexed();
    let (silence, hiss) = (vec![0.0; 30_000], [1e-5, -2e-5, 0.0, 1e-5].repeat(7500));
    let shifted = |parts: &[&[f32]], by: f32| parts.concat().iter().map(|it| it + by).collect();
    let note = note(440.0);
    let queries: [Vec<f32>; 5] = [
        shifted(&[&note], 0.002),
        shifted(&[&silence, &note, &silence], 0.002),
        shifted(&[&hiss, &note, &hiss], 0.002),
        shifted(&[&hiss, &note], -0.3),
        [silence.clone(), shifted(&[&hiss, &note, &hiss], 0.002), silence.clone()].concat(),
    ];
    for (index, query) in queries.into_iter().enumerate() {
        common::write_wav(folder.path().join("take.wav"), &[query], RATE);
        let (name, share) = nearest(&folder, "take.wav");
        assert!(name == "440.wav" && share < 0.02, "{index}: {name}, {share}");
    }
    common::write_wav(folder.path().join("take.wav"), &[[0.002; 9000]], RATE);
    run(&folder, "search lib take.wav").fails_with("there is only silence");
}

#[test]
fn videos_in_a_folder_are_read() {
    let Some(ffmpeg) = Ffmpeg::new() else { return };
    let names = ["a.mp4", "b.MOV", "c.mkv", "d.webm", "e.avi"];
    let outputs = names.map(|name| {
        let picture = if name == "d.webm" { "" } else { "-map 1 -c:v mpeg4" };
        format!("-map 0 {picture} in/{name}")
    });
    fs::create_dir(ffmpeg.path("in")).unwrap();
    let input = ffmpeg.input(&[chirp()], RATE);
    ffmpeg.run(&format!("{input} -f lavfi -i color=s=16x16:d=0.2 {}", outputs.join(" ")));
    fs::copy(ffmpeg.path("in/c.mkv"), ffmpeg.path("in/nameless")).unwrap();
    run(&ffmpeg.folder, &format!("extract in -o out {QUICK}")).succeeds();
    for name in names.into_iter().chain(["nameless"]) {
        assert!(ffmpeg.path(&format!("out/{name}.npz")).exists(), "{name}");
    }
}

#[cfg(unix)]
#[test]
fn ffmpeg_takes_any_name_for_a_local_file_and_follows_no_playlist() {
    let Some(Ffmpeg { folder }) = Ffmpeg::new() else { return };
    let describe = |name: &str| {
        common::timbrel(
            &folder,
            ["describe"].into_iter().chain(QUICK.split(' ')).chain(["--", name]),
        )
    };
    for name in ["-y.wma", "pipe:0", "concat:a.wma|b.wma", "take %d 'one'.wma"] {
        fs::write(folder.path().join(name), fixture("chirp.wma")).unwrap();
        assert!(describe(name).succeeds().stderr.contains("is decoded by ffmpeg"), "{name}");
    }
    fs::write(folder.path().join("a.wav"), wav()).unwrap();
    fs::write(folder.path().join("list.wav"), "ffconcat version 1.0\nfile a.wav\n").unwrap();
    describe("list.wav").fails_with("not sound in a known format");
}
