//! The `seriate` command, and the joining of sound.

use crate::{common, fields, folder_with, material::*, run};
use tempfile::TempDir;
use timbrel::{audio, structure::Splicer};

#[test]
fn a_recordings_segments_are_ordered_and_joined() {
    let tone = tremolo(220.0, 0.0, 0.0, 3.0);
    let folder = folder_with(&[&[&tone[..], &noise(3.0, 1), &tone].concat()]);
    let run = run(&folder, "seriate in.wav -o out.wav --plot order.svg").succeeds();
    let lines = fields(&run.stdout);
    assert!(lines.len() == 4 && lines[1][0] != "2", "the noise is not at an end: {lines:?}");
    let lengths: Vec<f64> = lines[3][0].split(' ').filter_map(|word| word.parse().ok()).collect();
    assert!(lengths[1] < 0.6 * lengths[0], "{lengths:?}");

    let input = audio::read(folder.path().join("in.wav")).unwrap().channels.remove(0);
    let output = audio::read(folder.path().join("out.wav")).unwrap().channels.remove(0);
    let (mut position, mut previous_end, fade) = (0, 0, samples(0.02));
    for line in &lines[..3] {
        let [start, end] = [1, 2].map(|field| samples(line[field].parse().unwrap()));
        position -= if position == 0 || start == previous_end { 0 } else { fade };
        assert!(
            output[position + fade..].starts_with(&input[start + fade..end - fade]),
            "{line:?}"
        );
        (position, previous_end) = (position + end - start, end);
    }
    assert_eq!(output.len(), position);
    assert!(std::fs::read_to_string(folder.path().join("order.svg")).unwrap().contains("<svg"));
}

#[test]
fn files_of_any_layout_are_joined_and_a_bad_one_is_left_out() {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    common::write_wav(path("set/a.wav"), &[common::tone(220.0, 1.0, 16_000)], 16_000);
    common::write_wav(path("set/b.wav"), &vec![common::tone(880.0, 1.0, 48_000); 2], 48_000);
    std::fs::write(path("set/c.wav"), "not sound").unwrap();
    common::write_wav(path("set/d.wav"), &[common::tone(440.0, 1.0, RATE)], RATE);
    let run = run(&folder, "seriate set -o out.wav --method fiedler").fails_with("c.wav");
    assert_eq!(
        Vec::from_iter(fields(&run.stdout)[..3].iter().map(|line| line[0])),
        ["1", "4", "2"]
    );
    let output = audio::read(path("out.wav")).unwrap();
    assert_eq!((output.sample_rate, output.frames()), (48_000, 3 * 48_000 - 2 * 960));
    assert!(output.channels.len() == 2 && output.channels[0] == output.channels[1]);
}

#[test]
fn crossfades_keep_the_power_and_shrink_for_short_pieces() {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    let mut splicer = Splicer::create(path("out.wav"), 1000, 2, 0.1).unwrap();
    for (length, levels) in
        [(500, [1.0, 0.0]), (500, [0.0, 1.0]), (40, [1.0, 0.0]), (500, [0.0, 1.0])]
    {
        common::write_wav(path("piece.wav"), &levels.map(|level| vec![level; length]), 1000);
        splicer.add_recording(audio::Reader::open(path("piece.wav")).unwrap()).unwrap();
    }
    splicer.commit().unwrap();
    let output = audio::read(path("out.wav")).unwrap().channels;
    assert_eq!(output[0].len(), 1540 - 100 - 20 - 20);
    assert!(
        output[0]
            .iter()
            .zip(&output[1])
            .all(|(left, right)| (left.hypot(*right) - 1.0).abs() < 1e-6)
    );
    assert!(output[0].windows(2).all(|pair| (pair[0] - pair[1]).abs() < 0.1));
}

#[test]
fn bad_requests_are_refused_and_write_nothing() {
    let folder = folder_with(&[&noise(0.5, 1)]);
    for (arguments, words) in [
        ("in.wav -o in.wav", "replace an input"),
        ("in.wav -o out.mp3", ".wav"),
        ("in.wav -o out.wav --crossfade 11s", "0 to 10 s"),
        ("in.wav in.wav -o out.wav --count 2", "taken whole"),
        ("absent.wav -o out.wav", "absent.wav"),
    ] {
        run(&folder, &format!("seriate {arguments}")).fails_with(words);
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
}
