//! `timbrel extract`, through the real binary.

use crate::{
    common::{self, Run, timbrel, tone, write_wav},
    listing,
};
use std::{fs, io::Write, path::Path, process::Stdio};
use tempfile::TempDir;
use timbrel::{
    Coefficients,
    formats::{Features, NpzReader, Table, write_npy},
};

pub const LIGHT: &str = "--device cpu --analysis-rate 8000 --window 100ms --max-rate 20Hz";

/// Runs `extract` with light settings, into `out`.
pub fn extract(folder: &TempDir, arguments: &str) -> Run {
    timbrel(folder, format!("extract -o out {LIGHT} {arguments}").split_whitespace())
}

/// A folder with a short tone under each name.
pub fn folder_with(names: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (index, name) in names.iter().enumerate() {
        write_wav(folder.path().join(name), &[tone(440.0 + 99.0 * index as f64, 0.3, 8000)], 8000);
    }
    folder
}

pub fn result(folder: &TempDir, name: &str) -> Features {
    Features::read(folder.path().join(format!("out/{name}.npz"))).unwrap()
}

fn loudest_frequency(coefficients: &Coefficients) -> f64 {
    let means = coefficients.mean().into_iter().zip(coefficients.paths());
    means.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1.frequency_hz
}

#[test]
fn recordings_at_different_rates_give_the_same_paths_and_values() {
    let folder = tempfile::tempdir().unwrap();
    write_wav(folder.path().join("in/a/b.wav"), &[tone(440.0, 1.0, 48_000)], 48_000);
    write_wav(folder.path().join("in/é c.WAV"), &[tone(440.0, 1.0, 22_050)], 22_050);
    fs::write(folder.path().join("in/.DS_Store"), "junk").unwrap();
    let run = timbrel(&folder, ["extract", "in", "-o", "out", "--device", "cpu"]).succeeds();
    assert!(run.stdout.starts_with("2 files written (2.0 s"), "{}", run.stdout);
    assert_eq!(run.stderr, "", "no bar goes to a pipe");
    assert_eq!(listing(folder.path().join("out")), ["a/b.wav.npz", "é c.WAV.npz"]);

    let [first, second] =
        ["a/b.wav", "é c.WAV"].map(|name| result(&folder, name).channels.remove(0));
    assert_eq!(first.paths(), second.paths());
    assert!(common::relative_error(first.values(), second.values()) < 1e-2);
    assert!((loudest_frequency(&first) - 440.0).abs() < 1e-6);
    let mut archive = NpzReader::open(folder.path().join("out/a/b.wav.npz")).unwrap();
    assert_eq!(archive.array::<f32>("coefficients").unwrap().shape, [first.paths().len(), 3]);
    assert!(archive.text("settings").unwrap().contains("\"format_version\":1"));
}

#[test]
fn broken_files_are_reported_and_the_rest_go_on() {
    let folder = folder_with(&["in/good.wav"]);
    fs::write(folder.path().join("in/empty.wav"), "").unwrap();
    fs::write(folder.path().join("in/text.mp3"), "not sound at all").unwrap();
    write_wav(folder.path().join("in/nan.wav"), &[[0.0, f32::NAN]], 8000);
    let run = extract(&folder, "in absent.wav")
        .fails_with("empty.wav: the file is empty")
        .fails_with("text.mp3: this is not sound")
        .fails_with("nan.wav: a sample at 0.000 s is NaN")
        .fails_with("absent.wav");
    assert!(run.stdout.contains("4 failed"), "{}", run.stdout);
    assert_eq!(listing(folder.path().join("out")), ["good.wav.npz"]);
}

#[test]
fn faulty_requests_are_refused_before_any_work() {
    let folder = folder_with(&["a/same.wav", "b/same.wav"]);
    fs::create_dir(folder.path().join("none")).unwrap();
    for (arguments, words) in [
        ("a b", "would both be written to"),
        ("a b --shard 1/2", "would both be written to"),
        ("none", "no recordings"),
        ("a --window 50Hz", "--window: \"50Hz\" is not a duration"),
        ("a --window -1s", "window"),
        ("a --window 1000h", "window"),
        ("a --frequencies-per-octave 1000000", "octave"),
        ("a --kymatio J=8,Q=8,J_fr=3 --window 1s", "--window does not apply"),
        ("a --kymatio J=8 --preset timbre", "cannot be used with"),
        ("a --table all.csv", "--pool"),
        ("a --pool mean --table a/same.wav", "would replace an input"),
        ("a --shard 3/2", "no shard"),
        ("a --threads 0", "--threads"),
    ] {
        timbrel(&folder, format!("extract -o out {arguments}").split(' ')).fails_with(words);
        assert!(!folder.path().join("out").exists(), "{arguments}");
    }
}

#[test]
fn the_barest_sounds_give_finite_values_that_are_not_negative() {
    let folder = tempfile::tempdir().unwrap();
    let mut click = vec![0.0; 8000];
    click[4000] = 1.0;
    let sounds = [vec![0.0; 4000], vec![0.5], tone(440.0, 0.02, 11_025), click];
    for (index, sound) in sounds.iter().enumerate() {
        write_wav(folder.path().join(format!("in/{index}.wav")), &[sound], 11_025);
    }
    extract(&folder, "in").succeeds();
    for index in 0..sounds.len() {
        let coefficients = result(&folder, &format!("{index}.wav")).channels.remove(0);
        assert!(coefficients.values().iter().all(|value| (0.0..f32::INFINITY).contains(value)));
        assert_eq!(coefficients.energy() > 0.0, index > 0);
    }
}

#[test]
fn channels_that_cancel_get_a_warning_and_can_be_kept_apart() {
    let folder = tempfile::tempdir().unwrap();
    let channels = [440.0, -440.0, 880.0, -880.0].map(|frequency| tone(frequency, 0.3, 8000));
    write_wav(folder.path().join("wide.wav"), &channels, 8000);
    assert!(
        extract(&folder, "wide.wav").succeeds().stderr.contains("wide.wav: the channels are out")
    );
    assert_eq!(
        extract(&folder, "wide.wav --channels separate --transposition 0").succeeds().stderr,
        ""
    );
    let peaks =
        result(&folder, "wide.wav").channels.into_iter().map(|c| loudest_frequency(&c).round());
    assert_eq!(peaks.collect::<Vec<_>>(), [440.0, 440.0, 880.0, 880.0]);
}

fn numbers(table: &Table, row: usize, first_column: usize) -> Vec<f32> {
    let cells = &table.rows()[row].cells[first_column..];
    cells.iter().map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn csv_files_hold_the_same_numbers() {
    let folder = folder_with(&["in/=a.wav", "in/b.wav"]);
    extract(&folder, "in --csv").succeeds();
    let frames = result(&folder, "b.wav").channels.remove(0);
    let csv = Table::read(folder.path().join("out/b.wav.csv")).unwrap();
    assert_eq!(
        csv.rows()[0].cells[..6],
        ["order", "frequency_hz", "rate_hz", "scale_cpo", "0", "0.05"]
    );
    assert_eq!(csv.rows().len(), 1 + frames.paths().len());
    assert_eq!(numbers(&csv, 4, 4), frames.row(3));

    extract(&folder, "in --pool mean --table all.csv").succeeds();
    assert_eq!(result(&folder, "b.wav").channels[0].values(), frames.mean());
    let table = Table::read(folder.path().join("all.csv")).unwrap();
    assert_eq!(numbers(&table, 2, 1), frames.mean());
    let columns: std::collections::BTreeSet<_> = table.rows()[0].cells.iter().collect();
    assert_eq!(columns.len(), 1 + frames.paths().len());
    assert!(fs::read_to_string(table.path()).unwrap().contains("\n'=a.wav,"));
}

#[test]
fn flags_override_a_settings_file() {
    let folder = folder_with(&["a.wav"]);
    fs::write(folder.path().join("s.toml"), "window = '2s'\ntransposition = '3st'").unwrap();
    extract(&folder, "a.wav --settings s.toml --threads 1").succeeds();
    let settings = result(&folder, "a.wav").settings;
    assert_eq!((settings.window_s, settings.transposition_oct), (0.1, 0.25));
}

#[test]
fn standard_input_and_numpy_vectors_read_like_files() {
    let folder = folder_with(&["a.wav"]);
    write_npy(folder.path().join("a.npy"), &[2400], &tone(440.0, 0.3, 8000)).unwrap();
    let arguments = format!("extract - a.wav a.npy --sample-rate 8kHz -o out {LIGHT}");
    let mut command = common::command(&folder);
    let mut child = command.args(arguments.split(' ')).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&fs::read(folder.path().join("a.wav")).unwrap()).unwrap();
    Run::from(child.wait_with_output().unwrap()).succeeds();
    for name in ["stdin", "a.npy"] {
        assert_eq!(result(&folder, name).channels, result(&folder, "a.wav").channels);
    }
}

#[test]
fn kymatio_arguments_keep_the_files_rate_and_give_the_librarys_numbers() {
    let folder = folder_with(&["a.wav"]);
    let arguments = "J=8, Q=(8,1), J_fr=3";
    let command = ["extract", "a.wav", "-o", "out", "--device", "cpu", "--kymatio", arguments];
    timbrel(&folder, command).succeeds();
    let features = result(&folder, "a.wav");
    let plan = timbrel::Plan::new(&arguments.parse::<timbrel::Kymatio>().unwrap().into(), 8000);
    let expected = plan.unwrap().scatter(&tone(440.0, 0.3, 8000), &timbrel::Device::cpu()).unwrap();
    assert_eq!((features.signal.sample_rate_hz, &features.channels[0]), (8000, &expected));
    assert!(timbrel(&folder, command).succeeds().stdout.contains("1 up to date"));
}

#[test]
fn completions_and_manual_pages_know_the_flags() {
    let folder = tempfile::tempdir().unwrap();
    assert!(timbrel(&folder, ["completions", "bash"]).succeeds().stdout.contains("--max-rate"));
    assert!(timbrel(&folder, ["man"]).succeeds().stdout.contains(".TH timbrel 1"));
    timbrel(&folder, ["man", "-o", "pages"]).succeeds();
    let page = fs::read_to_string(folder.path().join("pages/timbrel-extract.1")).unwrap();
    assert!(page.contains("shard"));
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    for arguments in [&["completions", "zsh"][..], &["man"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = common::command(Path::new(".")).args(arguments).stdout(writer).output();
        assert_eq!(Run::from(output.unwrap()).succeeds().stderr, "");
    }
}
