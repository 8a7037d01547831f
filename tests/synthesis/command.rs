//! `metamer` and `effect`, through the real binary.

use crate::common::{self, Run, relative_error, timbrel, write_wav};
use crate::measure::{centroid_hz, level_db};
use crate::signals::{RATE, noise, phrase, scaled, vibrato};
use serde_json::Value;
use std::path::Path;
use tempfile::TempDir;
use timbrel::audio::{Audio, read};
use timbrel::formats::Features;

/// A folder that holds `in.wav`.
struct Folder(TempDir);

impl Folder {
    fn with(channels: &[Vec<f32>]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_wav(folder.path().join("in.wav"), channels, RATE);
        Self(folder)
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn run(&self, line: &str) -> Run {
        timbrel(self.path(), line.split(' '))
    }

    fn audio(&self, name: &str) -> Audio {
        read(self.path().join(name)).unwrap()
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    fn report(&self) -> Value {
        serde_json::from_str(&self.text("report.json")).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[test]
fn a_fresh_extract_confirms_the_report() {
    let folder = Folder::with(&[phrase(1.0)]);
    folder
        .run("metamer in.wav -o out.wav --iterations 10 --report report.json --plot p.svg")
        .succeeds();
    assert_eq!(folder.names(), ["in.wav", "out.wav", "p.svg", "report.json"]);
    folder.run("extract in.wav out.wav -o features --preset metamer").succeeds();
    let features = |name| Features::read(folder.path().join("features").join(name)).unwrap();
    let (found, wanted) = (features("out.wav.npz"), features("in.wav.npz"));
    let error = relative_error(found.channels[0].values(), wanted.channels[0].values());
    let report = folder.report();
    assert!((report["error"]["overall"].as_f64().unwrap() - error).abs() < 1e-4);
    assert_eq!(report["version"], 1);
    let last = &report["iterations"][10];
    assert!(
        last["error"]["second_order"].as_f64() > Some(0.0) && last["seconds"].as_f64() > Some(0.0)
    );
}

#[test]
fn a_features_file_can_be_the_target() {
    let folder = Folder::with(&[phrase(1.0)]);
    folder.run("extract in.wav -o . --preset metamer").succeeds();
    folder.run("metamer in.wav.npz -o a.wav --iterations 5 --plot p.svg").succeeds();
    folder.run("metamer in.wav.npz -o b.wav --iterations 5 --duration 2s").succeeds();
    assert_eq!((folder.audio("a.wav").frames(), folder.audio("b.wav").frames()), (4000, 8000));
    assert!((level_db(&folder.audio("a.wav").channels[0]) - level_db(&phrase(1.0))).abs() < 1.5);
    folder.run("metamer in.wav.npz -o c.wav --window 1s").fails_with("its own settings");
}

#[test]
fn lists_give_a_grid_of_stimuli_and_their_table() {
    let folder = Folder::with(&[phrase(0.3)]);
    let line = "metamer in.wav -o s.wav --iterations 1 --window 50ms,0.1 --transposition 0,6st";
    let run = folder.run(&format!("{line} --count 2 --seed 4")).succeeds();
    let table = folder.text("s.csv");
    assert_eq!(
        (run.stdout.lines().count(), table.lines().count(), folder.names().len()),
        (8, 9, 10)
    );
    assert!(table.contains("s-T0.05s-F0.5oct-seed5.wav,joint,0.05,0.5,lbfgs,5,1,0."), "{table}");
    folder.run("metamer in.wav -o one.wav --iterations 1 --window 50ms --transposition 6st --seed 5 --threads 1").succeeds();
    assert_eq!(
        folder.audio("one.wav").channels,
        folder.audio("s-T0.05s-F0.5oct-seed5.wav").channels
    );
}

#[test]
fn snapshots_are_written_and_joined() {
    let folder = Folder::with(&[phrase(0.5), noise(0.5, 1)]);
    folder
        .run("metamer in.wav -o s.wav --iterations 3 --snapshots 3,0 --emerge all.wav")
        .succeeds();
    let [result, first, last, all] =
        ["s.wav", "s-iteration0.wav", "s-iteration3.wav", "all.wav"].map(|name| folder.audio(name));
    assert_eq!((result.channels.len(), result.sample_rate, all.frames()), (2, RATE, 4000));
    assert_eq!(result.channels, last.channels);
    assert_ne!(first.channels, last.channels);
    assert_eq!(all.channels[1][..1900], first.channels[1][..1900]);
    assert_eq!(all.channels[1][2100..], last.channels[1][100..]);
}

#[test]
fn nothing_clips_silently() {
    let square: Vec<f32> = noise(0.5, 1).iter().map(|sample| 0.9 * sample.signum()).collect();
    let folder = Folder::with(&[square]);
    let floats = folder.run("metamer in.wav -o a.wav --iterations 2").succeeds();
    assert!(floats.stderr.contains("above full scale"), "{}", floats.stderr);
    let integers = folder.run("metamer in.wav -o b.wav --iterations 2 --bits 24").succeeds();
    assert!(integers.stderr.contains("turned down"), "{}", integers.stderr);
    let (loud, safe) = (&folder.audio("a.wav").channels[0], &folder.audio("b.wav").channels[0]);
    let peak = loud.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    assert!(relative_error(safe, &scaled(loud, 0.999 / peak)) < 1e-4);
}

#[test]
fn bad_requests_are_refused_before_any_work() {
    let folder = Folder::with(&[phrase(0.25)]);
    for (line, words) in [
        ("metamer in.wav -o in.wav", "is an input"),
        ("metamer in.wav -o ./in.wav", "is an input"),
        ("metamer in.wav -o out.wav --report in.wav", "is an input"),
        ("metamer in.wav -o out.wav --emerge out.wav", "twice"),
        ("metamer in.wav -o out.mp3", ".wav"),
        ("metamer absent.wav -o out.wav", "absent.wav"),
        ("metamer in.wav -o out.wav --start absent.wav", "absent.wav"),
        ("metamer in.wav -o out.wav --window 1s,soon", "--window"),
        ("metamer in.wav -o out.wav --snapshots 101", "beyond the last"),
        ("metamer in.wav -o out.wav --tolerance -1", "tolerance"),
        ("metamer in.wav -o out.wav --duration 1000h", "duration"),
        ("metamer in.wav -o out.wav --plot p.gif", "p.gif"),
        ("effect in.wav -o out.wav", "name an effect"),
        ("effect in.wav -o out.wav --stretch 0", "stretch"),
        ("effect in.wav -o out.wav --invert-chirps 2", "from -1 to 1"),
        ("effect in.wav -o out.wav --invert-chirps -1 --transform time", "spin"),
        ("effect in.wav -o out.wav --gain rate=9000..9001:+3dB", "no path"),
    ] {
        folder.run(line).fails_with(words);
        assert_eq!(folder.names(), ["in.wav"], "{line}");
    }
    assert_eq!(folder.audio("in.wav").channels, [phrase(0.25)]);
}

#[test]
fn effects_combine_on_any_channels() {
    let folder = Folder::with(&[vibrato(0.5, 5.0), scaled(&vibrato(0.5, 5.0), 0.5)]);
    std::fs::write(folder.path().join("curve.txt"), "0 1\n1 -1\n").unwrap();
    let line = "effect in.wav -o out.wav --transpose -1oct --stretch 2 --invert-chirps curve.txt";
    folder.run(&format!("{line} --iterations 8 --report report.json")).succeeds();
    let result = folder.audio("out.wav").channels;
    assert_eq!((result.len(), result[0].len()), (2, 4000));
    assert!((centroid_hz(&result[0]) / 330.0 - 1.0).abs() < 0.1);
    assert!((level_db(&result[0]) - level_db(&result[1]) - 6.0).abs() < 1.0);
    assert_eq!(folder.report()["earlier_passes"].as_array().unwrap().len(), 2);
}

#[test]
fn both_commands_take_the_spiral() {
    let folder = Folder::with(&[phrase(0.5)]);
    for command in ["metamer in.wav", "effect in.wav --invert-chirps -1"] {
        let flags = "-o out.wav --transform spiral --iterations 8 --report report.json";
        folder.run(&format!("{command} {flags}")).succeeds();
        let report = folder.report();
        assert_eq!(report["settings"]["transform"], "spiral");
        assert!(
            report["error"]["overall"].as_f64()
                < report["iterations"][0]["error"]["overall"].as_f64()
        );
    }
}

#[test]
fn a_checkpoint_of_the_first_version_resumes_its_own_run_only() {
    let line = "metamer in.wav -o out.wav --iterations 30 --window 50ms --report report.json";
    for (more, resumes) in [("", true), (" --seed 1", false), (" --optimizer bold-driver", false)] {
        let folder = Folder(tempfile::tempdir().unwrap());
        let saved = folder.path().join("out.wav.resume");
        std::fs::create_dir(&saved).unwrap();
        std::fs::copy(common::fixture("interrupted-v1.wav"), folder.path().join("in.wav")).unwrap();
        let name = "0123456789abcdef0123456789abcdef.checkpoint";
        std::fs::copy(common::fixture("interrupted-v1.checkpoint"), saved.join(name)).unwrap();
        let run = folder.run(&format!("{line}{more}")).succeeds();
        assert_eq!(run.stderr.contains("resuming"), resumes, "{more}");
        assert!(!resumes || folder.report()["error"]["overall"].as_f64() < Some(0.06));
    }
}

#[cfg(unix)]
#[test]
fn a_run_that_was_interrupted_or_killed_resumes() {
    let line = "metamer in.wav -o out.wav --iterations 12 --count 3";
    let whole = Folder::with(&[phrase(1.0)]);
    whole.run(line).succeeds();
    for signal in ["-INT", "-KILL"] {
        let folder = Folder::with(&[phrase(1.0)]);
        let mut child = common::command(folder.path()).args(line.split(' ')).spawn().unwrap();
        while !folder.path().join("out-seed0.wav").exists() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        std::process::Command::new("kill")
            .args([signal, &child.id().to_string()])
            .status()
            .unwrap();
        let stopped = Run::from(child.wait_with_output().unwrap());
        if signal == "-INT" {
            assert_eq!(stopped.code, Some(130), "{}", stopped.stderr);
            assert!(level_db(&folder.audio("out-seed1.wav").channels[0]) > -30.0);
        }
        assert!(folder.run(line).succeeds().stderr.contains("resuming"));
        assert!(!folder.path().join("out.wav.resume").exists());
        for name in ["out-seed0.wav", "out-seed1.wav", "out-seed2.wav"] {
            assert_eq!(folder.audio(name).channels, whole.audio(name).channels);
        }
    }
}
