//! `demo`, `devices` and `parity`, on the real binary.

use crate::common::{self, Run, timbrel};
use timbrel::formats::Features;

/// Runs with every graphics driver hidden.
#[cfg(target_os = "linux")]
fn without_gpu(arguments: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let mut command = common::command(&folder);
    for variable in ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "__EGL_VENDOR_LIBRARY_FILENAMES"] {
        command.env(variable, folder.path().join("none.json"));
    }
    command.args(arguments).output().unwrap().into()
}

#[test]
fn the_demo_writes_what_it_says_and_ends_with_a_metamer() {
    let folder = tempfile::tempdir().unwrap();
    let run = timbrel(&folder, ["demo"]).succeeds();
    let files: Vec<_> = run
        .stdout
        .lines()
        .map(|line| folder.path().join(line.split(": ").next().unwrap()))
        .collect();
    assert!(files.len() == 6 && files.iter().all(|file| file.is_file()), "{}", run.stdout);
    let features = Features::read(&files[1]).unwrap();
    let metamer = timbrel::audio::read(&files[5]).unwrap();
    let found =
        crate::sounds::scatter(&features.settings, &metamer.channels[0], metamer.sample_rate);
    assert!(common::relative_error(found.values(), features.channels[0].values()) < 0.1);
}

#[test]
fn parity_passes_on_every_device() {
    let Some(gpu) = common::gpu() else { return };
    let run: Run = timbrel(".", ["parity"]).succeeds();
    for device in ["cpu", "gpu"] {
        assert!(run.stdout.lines().any(|line| line.starts_with(device) && line.contains(" ok, ")));
    }
    let listed = timbrel(".", ["devices"]).succeeds().stdout;
    assert!(listed.contains(gpu.description()));
    assert_eq!(listed.ends_with("takes cpu\n"), gpu.is_software());
}

#[test]
fn parity_names_a_file_that_it_cannot_read() {
    timbrel(".", ["parity", "absent.wav"]).fails_with("absent.wav");
}

#[test]
#[cfg(target_os = "linux")]
fn asking_for_an_absent_gpu_is_a_clear_error() {
    without_gpu(&["demo", "--device", "gpu"]).fails_with("no GPU was found");
    assert!(without_gpu(&["devices"]).succeeds().stdout.ends_with("takes cpu\n"));
}
