//! The features file.

use crate::{assert_refused, common, listing};
use timbrel::{
    Coefficients, ScatteringPath, Settings, Transform,
    formats::{Features, FeaturesWriter, NpzWriter, SignalInfo},
};

/// Frames in which every value tells its channel, path and time.
fn numbered(channel: usize, paths: usize, frames: std::ops::Range<usize>) -> Coefficients {
    let value = |path, frame| (channel * 8_000_000 + path * 4000 + frame) as f32;
    let values = (0..paths).flat_map(|path| frames.clone().map(move |frame| value(path, frame)));
    let paths: Vec<_> =
        (0..paths).map(|row| ScatteringPath::new(1, row as f64, 0.0, 0.0)).collect();
    Coefficients::new(values.collect(), paths, frames.map(|frame| frame as f64).collect()).unwrap()
}

#[test]
fn frames_that_went_through_the_disk_come_back_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.npz");
    let mut writer = FeaturesWriter::new(&path);
    for start in (0..3000).step_by(500) {
        for channel in 0..2 {
            writer.push(channel, numbered(channel, 1500, start..start + 500)).unwrap();
        }
    }
    writer.commit(&Settings::default(), &SignalInfo::new(8000, 1)).unwrap();
    let features = Features::read(&path).unwrap();
    assert!(features.channels == [0, 1].map(|channel| numbered(channel, 1500, 0..3000)));
    assert!(features.signal.separate_channels);
    assert_eq!(listing(&folder), ["long.npz"]);
}

#[test]
fn spiral_paths_keep_their_scale_across_octaves() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("spiral.npz");
    let (mut settings, mut path) = (Settings::default(), ScatteringPath::new(2, 440.0, 8.0, -1.0));
    (settings.transform, path.octave_scale_cpo) = (Transform::Spiral, 0.25);
    let channels = vec![Coefficients::new(vec![1.0], [path], vec![0.0]).unwrap()];
    let features = Features::new(settings, SignalInfo::new(8000, 1), channels);
    features.write(&file).unwrap();
    assert!(Features::is_file(&file));
    assert_eq!(Features::read(&file).unwrap(), features);
}

#[test]
fn a_file_of_version_1_still_opens() {
    let features = Features::read(common::fixture("features_v1.npz")).unwrap();
    assert_eq!((features.settings.window_s, features.settings.sample_rate_hz), (0.1, Some(8000)));
    assert_eq!((features.signal.samples, features.signal.file_sample_rate_hz), (1815, 22_050));
    let [coefficients] = features.channels.as_slice() else { panic!("there is one channel") };
    assert_eq!(coefficients.times(), [0.0, 0.05, 0.1, 0.15, 0.2, 0.25]);
    assert!(coefficients.paths().iter().any(|path| path.order == 2 && path.scale_cpo < 0.0));
    assert!(coefficients.energy() > 0.0);
}

#[test]
fn other_archives_and_newer_features_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.npz");
    NpzWriter::create(&path).unwrap().commit().unwrap();
    assert_refused(Features::read(&path), "not a features file");
    let mut writer = NpzWriter::create(&path).unwrap();
    writer.vector("coefficients", &[0.0_f32]).unwrap();
    writer.json("settings", 2, &Settings::default()).unwrap();
    writer.commit().unwrap();
    assert_refused(Features::read(&path), "version 2");
}
