//! The `segment` command.

use crate::{assert_near, common, fields, folder_with, material::*, run, three_textures};
use std::io::{BufRead, BufReader, Write};
use std::{process::Stdio, sync::mpsc, time::Duration};
use timbrel::audio;

fn column(lines: &[Vec<&str>], index: usize) -> Vec<f64> {
    lines.iter().map(|line| line[index].parse().unwrap()).collect()
}

#[test]
fn labels_csv_and_json_agree() {
    let folder = folder_with(&[&three_textures()]);
    let ends = column(&fields(&run(&folder, "segment in.wav").succeeds().stdout), 1);
    assert_near(&ends, &[3.0, 6.0, 9.0], 0.2);
    let csv = run(&folder, "segment in.wav --format csv").succeeds().stdout.replace(',', "\t");
    assert_eq!(fields(&csv)[0], ["segment", "start_s", "end_s", "silent", "gain_bits"]);
    assert_eq!(column(&fields(&csv)[1..], 2), ends);
    let json = run(&folder, "segment in.wav --format json").succeeds().stdout;
    let json: Vec<serde_json::Value> = serde_json::from_str(&json).unwrap();
    assert_eq!(Vec::from_iter(json.iter().map(|item| item["end_s"].as_f64().unwrap())), ends);
}

#[test]
fn exported_segments_hold_every_sample_of_every_channel() {
    let left = three_textures();
    let right: Vec<f32> = left.iter().map(|sample| -sample).collect();
    let folder = folder_with(&[&left, &right]);
    let run = run(&folder, "segment in.wav --count 3 --export parts --plot cuts.png").succeeds();
    assert_near(&column(&fields(&run.stdout), 1), &[3.0, 6.0, 9.0], 0.2);
    let part = |number| audio::read(folder.path().join(format!("parts/in-000{number}.wav")));
    let parts = [1, 2, 3].map(|number| part(number).unwrap().channels);
    for (index, channel) in [left, right].iter().enumerate() {
        assert!(parts.iter().flat_map(|part| &part[index]).eq(channel));
    }
    assert_eq!(std::fs::read_dir(folder.path().join("parts")).unwrap().count(), 3);
    assert!(std::fs::read(folder.path().join("cuts.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn a_cut_in_raw_input_is_printed_within_the_stated_delay() {
    let arguments =
        "segment - --sample-rate 44100 --encoding s16le --channels 2 --device cpu".split(' ');
    let mut child = common::command(".").args(arguments).stdin(Stdio::piped()).spawn().unwrap();
    let bytes = |sound: Vec<f32>| -> Vec<u8> {
        let stereo = sound.into_iter().flat_map(|sample| [0, (sample * 32767.0) as i16]);
        stereo.flat_map(i16::to_le_bytes).collect()
    };
    let mut input = child.stdin.take().unwrap();
    input.write_all(&bytes(tremolo(220.0, 0.0, 0.0, 3.0))).unwrap();
    let mut notice = String::new();
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut notice).unwrap();
    let delay_s: f64 = notice.split(' ').find_map(|word| word.parse().ok()).expect(&notice);
    assert!(delay_s < 8.0, "{notice}");
    input.write_all(&bytes(noise(delay_s, 1))).unwrap();

    let (sender, lines) = mpsc::channel();
    let output = BufReader::new(child.stdout.take().unwrap());
    std::thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));
    // The pipe is still open. The timeout only keeps a failure from hanging.
    let first = lines.recv_timeout(Duration::from_secs(120)).unwrap();
    assert_near(&column(&fields(&first), 1), &[3.0], 0.2);
    drop(input);
    assert_near(&column(&fields(&lines.recv().unwrap()), 1), &[3.0 + delay_s], 1e-4);
    assert!(child.wait().unwrap().success());
}

#[test]
fn one_sample_is_one_segment() {
    let run = run(&folder_with(&[&[0.5]]), "segment in.wav").succeeds();
    assert_eq!(run.stdout, "0.000000\t0.000023\t1\n");
}

#[test]
fn bad_options_and_input_are_refused() {
    let folder = folder_with(&[&noise(1.5, 1)]);
    common::write_wav(folder.path().join("nan.wav"), &[[0.0, f32::NAN]], RATE);
    for (arguments, words) in [
        ("in.wav --threshold -1", "above 0"),
        ("in.wav --threshold nan", "above 0"),
        ("in.wav --threshold 1 --count 2", "cannot be used with"),
        ("in.wav --count 0", "1 to 5000"),
        ("in.wav --count 2", "in.wav: 1.50 s"),
        ("in.wav --min-length -1s", "0 s or more"),
        ("in.wav --plot cuts.gif", "cuts.gif"),
        ("nan.wav", "NaN"),
        ("-", "--sample-rate"),
        ("- --sample-rate 8000 --channels 0", "0 channels"),
    ] {
        run(&folder, &format!("segment {arguments}")).fails_with(words);
    }
}
