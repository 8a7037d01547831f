//! The files made from public bug reports give what their README says.

use crate::{common, support::*};
use std::{fs, path::PathBuf};
use timbrel::audio::Audio;

fn path(name: &str) -> Option<PathBuf> {
    Some(common::shared()?.join("audio/reported").join(name))
}

fn file(name: &str) -> Vec<u8> {
    fs::read(path(name).unwrap()).unwrap()
}

#[test]
fn lossless_files_give_the_clean_samples() {
    let Some(_) = path("") else { return };
    let clean = read(&file("clean.wav")).silently();
    assert_eq!(clean.frames(), 66_150);
    for name in ["mov_s24be.mov", "alac.caf", "flac_id3v1_end.flac", "wav_44_too_long.wav"] {
        assert!(read(&file(name)).silently() == clean, "{name}");
    }
    assert!(read(&file("wav_crash_stale.wav")).warning("more samples follow") == clean);
    let padded = read(&file("wave64.w64")).silently();
    assert!(padded.frames() - clean.frames() <= 2 && distance(&padded, &clean) == 0.0);
}

#[test]
fn lossy_files_give_what_ffmpeg_gives() {
    let (Some(ffmpeg), Some(folder)) = (Ffmpeg::new(), path("")) else { return };
    let clean = read(&file("clean.wav")).silently();
    // AAC's decoders each make up their own noise for the bands that substitution leaves out.
    for (name, tolerance) in [
        ("tones51.ogg", 1e-5),
        ("mp3_in_wav.wav", 1e-4),
        ("opus.opus", 1e-4),
        ("video_aac.mp4", 0.02),
    ] {
        let (ours, theirs) = (read(&file(name)).silently(), ffmpeg.decode(&folder.join(name)));
        assert!(distance(&ours, &theirs) < tolerance, "{name}: {}", distance(&ours, &theirs));
        assert!(ours.frames().abs_diff(theirs.frames()) < 1024, "{name}");
    }
    assert_eq!(read(&file("opus.opus")).silently().frames(), 72_000);
    assert_eq!(read(&file("video_aac.mp4")).silently().frames(), clean.frames());
    for (name, codec) in [("heaac_noise.m4a", "HE-AAC"), ("surround.m4a", "5.1 AAC")] {
        let ours = read(&file(name)).warning(&format!("{codec} is decoded by ffmpeg"));
        assert!(ours.sample_rate == 44_100 && ours == ffmpeg.decode(&folder.join(name)), "{name}");
    }
    let joined = read(&file("mp3_joined_mono_stereo.mp3")).silently().mono().samples;
    assert_eq!(joined.len(), 2 * clean.frames());
    for part in joined.chunks(clean.frames()) {
        let level = |samples: &[f32]| samples.iter().map(|x| x * x).sum::<f32>().sqrt();
        let scaled = part.iter().map(|x| x * level(&clean.channels[0]) / level(part)).collect();
        assert!(distance(&Audio::new(vec![scaled], 44_100), &clean) < 0.05);
    }
}

#[test]
fn he_aac_is_known_in_every_container() {
    let (Some(ffmpeg), Some(source)) = (Ffmpeg::new(), path("heaac_noise.m4a")) else { return };
    fs::copy(source, ffmpeg.path("he.m4a")).unwrap();
    ffmpeg.run("-i he.m4a -c copy he.aac -c copy he.mka -ss 0.4 -c copy late.aac");
    for name in ["he.aac", "he.mka", "late.aac"] {
        let sound = read(&fs::read(ffmpeg.path(name)).unwrap()).warning("HE-AAC");
        assert_eq!(sound.sample_rate, 44_100);
    }
}

#[test]
fn a_bad_page_is_placed_and_the_rest_keeps_its_times() {
    let Some(_) = path("") else { return };
    read(&file("vorbis_bad_page.ogg")).refused("damaged or missing, from 0.");
    let salvaged = salvage(&file("vorbis_bad_page.ogg")).warning("damaged or missing");
    let mut clean = read(&file("clean.wav")).silently();
    let pairs = clean.channels[0].iter_mut().zip(&salvaged.channels[0]);
    let silenced = pairs.filter(|(_, kept)| **kept == 0.0).map(|(sample, _)| *sample = 0.0).count();
    assert!(salvaged.frames() == 66_150 && (13_000..16_000).contains(&silenced), "{silenced}");
    assert!(distance(&salvaged, &clean) < 0.05, "{}", distance(&salvaged, &clean));
}

#[test]
fn without_ffmpeg_only_the_two_rare_codecs_and_the_damaged_file_fail() {
    let Some(folder) = path("") else { return };
    let out = tempfile::tempdir().unwrap();
    let mut command = common::command(&out);
    command.env("PATH", "").args(["extract", "--transform", "scalogram", "-o", "."]).arg(folder);
    let run = common::Run::from(command.output().unwrap())
        .fails_with("heaac_noise.m4a: HE-AAC needs ffmpeg")
        .fails_with("surround.m4a: 5.1 AAC needs ffmpeg")
        .fails_with("wav_crash_stale.wav: more samples follow")
        .fails_with("--salvage");
    assert!(run.stdout.contains("3 failed"), "{}", run.stdout);
    assert_eq!(fs::read_dir(&out).unwrap().count(), 12);
    assert!(out.path().join("video_aac.mp4.npz").exists());
}
