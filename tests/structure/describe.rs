//! The `describe` command.

use crate::{fields, folder_with, material::*, run};

#[test]
fn a_tremolo_reads_as_its_pitch_and_then_its_rate() {
    let run = run(&folder_with(&[&tremolo(440.0, 8.0, 0.9, 6.0)]), "describe in.wav").succeeds();
    let lines = fields(&run.stdout);
    assert_eq!(lines[0][1..3], ["440", ""]);
    assert_eq!(lines.iter().find(|line| !line[2].is_empty()).unwrap()[1..3], ["440", "8"]);
    assert!(lines.iter().all(|line| line.len() == 4));
    let shares: Vec<u32> = lines.iter().map(|line| line[0].parse().unwrap()).collect();
    assert!(shares.is_sorted_by(|one, next| one >= next));
    assert_eq!(shares.iter().sum::<u32>(), 1_000_000);
}

#[test]
fn channels_add_their_energies_and_do_not_cancel() {
    let low = tremolo(220.0, 0.0, 0.0, 2.0);
    let inverted: Vec<f32> = low.iter().map(|sample| -sample).collect();
    let folder = folder_with(&[&low, &inverted, &tremolo(1760.0, 0.0, 0.0, 2.0)]);
    let run = run(&folder, "describe in.wav --top 2 --transform scalogram").succeeds();
    let lines = fields(&run.stdout);
    assert_eq!(
        lines.iter().map(|line| &line[1..]).collect::<Vec<_>>(),
        [["220", "", ""], ["1760", "", ""]]
    );
    let ratio = lines[0][0].parse::<f64>().unwrap() / lines[1][0].parse::<f64>().unwrap();
    assert!((ratio - 2.0).abs() < 0.1, "{ratio}");
}

#[test]
fn each_segment_has_its_own_lines_and_silence_has_none() {
    let tone = |hertz| tremolo(hertz, 0.0, 0.0, 3.0);
    let folder = folder_with(&[&[tone(220.0), vec![0.0; samples(3.0)], tone(1760.0)].concat()]);
    let run = run(&folder, "describe in.wav --segments --top 1 --max-rate 16Hz").succeeds();
    let lines = fields(&run.stdout);
    let gist = lines.iter().map(|line| line[if line[0].starts_with('#') { 2 } else { 1 }]);
    assert_eq!(gist.collect::<Vec<_>>(), ["1", "220", "2 silence", "3", "1760"]);
}

#[test]
fn silence_and_bad_input_are_explained() {
    let folder = folder_with(&[&[0.0; 2000]]);
    let silent = run(&folder, "describe in.wav").succeeds();
    assert!(silent.stdout.is_empty() && silent.stderr.contains("silent"), "{silent:?}");
    run(&folder, "describe absent.wav").fails_with("absent.wav");
    run(&folder, "describe - --segments").fails_with("must be a file");
    run(&folder, "describe in.wav --top 0").fails_with("--top");
}
