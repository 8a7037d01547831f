//! Choosing a GPU, what it is sent, and what follows when it fails.

use crate::common::{self, Run, relative_error, timbrel};
use serde_json::Value;
use std::path::Path;
use timbrel::formats::Features;

/// Extracts three tones of different lengths, so that each is a batch of its own.
fn extract(folder: &Path, device: &str, fault: Option<&str>) -> Run {
    for (name, seconds) in [("a", 0.3), ("b", 1.0), ("c", 2.0)] {
        let tone = common::tone(300.0 * seconds + 200.0, seconds, 4_000);
        common::write_wav(folder.join(format!("in/{name}.wav")), &[tone], 4_000);
    }
    let mut command = common::command(folder);
    command.args(["extract", "in", "-o", device, "--device", device]);
    command.args(["--preset", "metamer"]).envs(fault.map(|fault| ("TIMBREL_GPU_FAULT", fault)));
    command.output().unwrap().into()
}

fn assert_same_features(folder: &Path, devices: [&str; 2]) {
    for name in ["a", "b", "c"] {
        let [found, expected] = devices.map(|device| {
            let features = Features::read(folder.join(format!("{device}/{name}.wav.npz"))).unwrap();
            features.channels[0].values().to_vec()
        });
        assert!(relative_error(&found, &expected) < 1e-5, "{name}");
    }
}

#[test]
fn a_gpu_that_fails_under_auto_leaves_the_batch_to_the_cpu_with_one_warning() {
    let Some(_) = common::gpu() else { return };
    for fault in ["lost:20", "memory:20"] {
        let folder = tempfile::tempdir().unwrap();
        let run = extract(folder.path(), "auto", Some(fault)).succeeds();
        assert_eq!(run.stderr.matches("going on with the CPU").count(), 1, "{}", run.stderr);
        assert!(!run.stderr.contains("panicked"), "{}", run.stderr);
        extract(folder.path(), "cpu", None).succeeds();
        assert_same_features(folder.path(), ["auto", "cpu"]);
    }
}

#[test]
fn a_gpu_that_fails_when_it_was_asked_for_is_a_clear_error() {
    let Some(_) = common::gpu() else { return };
    for (fault, words) in [("lost:3", "the GPU failed"), ("memory:3", "it ran out of memory")] {
        let folder = tempfile::tempdir().unwrap();
        extract(folder.path(), "gpu", Some(fault)).fails_with(words);
        assert!(!folder.path().join("gpu/a.wav.npz").exists());
    }
}

#[test]
fn a_descent_outlives_a_gpu_that_fails_in_either_pass() {
    let Some(_) = common::gpu() else { return };
    let folder = tempfile::tempdir().unwrap();
    common::write_wav(folder.path().join("a.wav"), &[common::tone(400.0, 0.5, 4_000)], 4_000);
    for dispatch in [45, 60, 75] {
        let mut command = common::command(&folder);
        command.args(["metamer", "a.wav", "-o", &format!("{dispatch}.wav"), "--iterations", "4"]);
        command.env("TIMBREL_GPU_FAULT", format!("lost:{dispatch}"));
        let run = Run::from(command.output().unwrap()).succeeds();
        assert_eq!(run.stderr.matches("going on with the CPU").count(), 1, "{}", run.stderr);
        assert!(!run.stderr.contains("panicked"), "{}", run.stderr);
    }
}

#[test]
fn adapters_are_picked_by_their_numbers_in_the_list() {
    let Some(gpu) = common::gpu() else { return };
    let folder = tempfile::tempdir().unwrap();
    let listed = timbrel(&folder, ["devices"]).succeeds().stdout;
    assert!(listed.contains(&format!("gpu:0    {}", gpu.description())), "{listed}");
    extract(folder.path(), "gpu:99", None).fails_with("there is no gpu:99");
    extract(folder.path(), "gpu:x", None).fails_with("choose auto, cpu, gpu, gpu:N or ndarray");
    assert_eq!("gpu:0".parse::<timbrel::Device>().unwrap().description(), gpu.description());
    ["gpu", "cpu"]
        .into_iter()
        .for_each(|device| drop(extract(folder.path(), device, None).succeeds()));
    assert_same_features(folder.path(), ["gpu", "cpu"]);
}

fn bench(device: &str) -> Value {
    let run = timbrel(".", ["bench", "timbre", "--json", "--device", device]).succeeds();
    let [row]: [Value; 1] = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!([&row["workload"], &row["device"]], ["timbre", device]);
    assert!(row["seconds"].as_f64().unwrap() > 0.0);
    row
}

#[test]
fn a_note_takes_at_most_twenty_dispatches_and_200_megabytes() {
    assert!(bench("cpu").get("dispatches").is_none());
    timbrel(".", ["bench", "opera"]).fails_with("there is no workload \"opera\"");
    let Some(_) = common::gpu() else { return };
    let row = bench("gpu");
    // Five operations take at least a dispatch each, and the second order alone is over 10 MB.
    assert!((5..=20).contains(&row["dispatches"].as_u64().unwrap()), "{row}");
    assert!((10_000_000..=200_000_000).contains(&row["bytes_moved"].as_u64().unwrap()), "{row}");
}
