//! Finding files and running them through the library.

use crate::{assert_refused, common};
use std::{fs, ops::ControlFlow};
use timbrel::{
    Coefficients, Device, Error, Plan, Settings, audio,
    batch::{Consumer, Event, InputFile, Mean, Runner, Shard, find_files},
    formats::SignalInfo,
};

fn light_settings() -> Settings {
    let mut settings = Settings::default();
    (settings.sample_rate_hz, settings.window_s) = (Some(8000), 0.25);
    (settings.frequencies_per_octave, settings.max_rate_hz) = (2, Some(16.0));
    (settings.min_frequency_hz, settings.max_frequency_hz) = (200.0, Some(1000.0));
    settings
}

fn names(files: &[InputFile]) -> Vec<String> {
    files.iter().map(InputFile::name).collect()
}

#[test]
fn a_folder_yields_its_recordings_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name| folder.path().join(name);
    for name in ["b/LOUD.WAV", "a.wav", "no extension", "._a.wav", ".trash/c.wav", "__MACOSX/d.wav"]
    {
        common::write_wav(at(name), &[[0.0]], 8000);
    }
    let others: [(_, &[u8]); 5] = [
        ("cover.jpg", b"\xFF\xD8\xFF\xE0"),
        ("cover.heic", b"\0\0\0\x18ftypheic"),
        ("notes.txt", b"\xFF\xFEa\0b\0"),
        ("vector.npy", b"\x93NUMPY"),
        ("broken.flac", b""),
    ];
    others.iter().for_each(|(name, bytes)| fs::write(at(name), bytes).unwrap());
    #[cfg(unix)]
    std::os::unix::fs::symlink(folder.path(), at("b/loop")).unwrap();

    let found = find_files(&[at(""), at("absent.wav")], false);
    assert_eq!(names(&found.files), ["a.wav", "b/LOUD.WAV", "broken.flac", "no extension"]);
    assert!(matches!(&found.problems[..], [Error::Io { path, .. }] if *path == at("absent.wav")));
    assert_eq!(find_files(&[at("")], true).files.last().unwrap().name(), "vector.npy");
}

#[test]
fn shards_are_even_and_cover_the_batch_whatever_its_order() {
    let folder = tempfile::tempdir().unwrap();
    let mut paths: Vec<_> =
        (0..7).map(|index| folder.path().join(format!("{index}.wav"))).collect();
    paths.iter().for_each(|path| fs::write(path, "").unwrap());
    let mut all = Vec::new();
    for number in 1..=3 {
        paths.rotate_left(2);
        let own = Shard::new(number, 3).unwrap().select(find_files(&paths, false).files);
        assert!(matches!(own.len(), 2 | 3));
        all.extend(names(&own));
    }
    all.sort();
    assert_eq!(all, names(&find_files(&[folder.path()], false).files));
    assert_refused("0/3".parse::<Shard>(), "from 1/N to N/N");
}

struct Collector(Vec<Coefficients>);

impl Consumer for Collector {
    type Output = Coefficients;

    fn frames(&mut self, _channel: usize, frames: Coefficients) -> timbrel::Result<()> {
        self.0.push(frames);
        Ok(())
    }

    fn finish(self, _signal: SignalInfo) -> timbrel::Result<Coefficients> {
        Coefficients::concat(&self.0)
    }
}

#[test]
fn short_and_long_files_give_what_the_plan_gives_for_the_whole_signal() {
    let folder = tempfile::tempdir().unwrap();
    let sounds = [(0.3, 44_100), (450.0, 11_025), (1.0, 8000)];
    let paths = [0, 1, 2].map(|index| folder.path().join(format!("{index}.wav")));
    for (path, (seconds, rate)) in paths.iter().zip(sounds) {
        let (carrier, beat) =
            (common::tone(440.0, seconds, rate), common::tone(0.7, seconds, rate));
        let signal: Vec<f32> = carrier.iter().zip(beat).map(|(a, b)| a * b).collect();
        common::write_wav(path, &[signal], rate);
    }
    let (device, plan) = (Device::cpu(), Plan::new(&light_settings(), 8000).unwrap());
    let (mut results, mut fractions) = (Vec::new(), Vec::new());
    let report = |event| {
        match event {
            Event::Done { index, output, .. } => results.push((index, output)),
            Event::Progress(progress) => fractions.push(progress.fraction),
            other => panic!("{other:?}"),
        }
        ControlFlow::Continue(())
    };
    let runner = Runner::new(&light_settings(), &device).unwrap();
    runner.run(&paths, |_| Ok(Some(Collector(Vec::new()))), report).unwrap();

    assert!(fractions.is_sorted() && fractions.last() == Some(&1.0), "{fractions:?}");
    assert!(fractions.iter().any(|fraction| (0.1..0.9).contains(fraction)), "{fractions:?}");
    assert_eq!(results.len(), 3);
    for (index, output) in results {
        let signal = audio::read_mono(&paths[index], Some(8000), &Default::default()).unwrap();
        let whole = plan.scatter(&signal.samples, &device).unwrap();
        assert_eq!(output.times(), whole.times());
        assert!(common::relative_error(output.values(), whole.values()) < 1e-3);
    }
}

#[test]
fn the_callback_stops_a_batch() {
    let paths = vec![common::fixture("audio/chirp.flac"); 1000];
    let mut done = 0;
    let report = |event| {
        done += usize::from(matches!(event, Event::Done { .. }));
        if done > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let runner = Runner::new(&light_settings(), &Device::cpu()).unwrap();
    let outcome = runner.run(&paths, |_| Ok(Some(Mean::default())), report);
    assert!(matches!(outcome, Err(Error::Interrupted)));
    assert!((1..1000).contains(&done));
}
