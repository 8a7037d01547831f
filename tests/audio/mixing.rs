//! Mixing to mono loses no sound whose channels cancel, and leaves all other sound alone.

use crate::{common, support::*};
use std::sync::mpsc;
use timbrel::audio::{
    Audio, Channels, Mono, ReadOptions, Reader, SampleFormat, SignalReader, wav_bytes,
};

fn open(channels: &[Vec<f32>]) -> (Reader, mpsc::Receiver<String>) {
    let bytes = wav_bytes(channels, RATE, SampleFormat::Float32).unwrap();
    let reader = Reader::from_bytes("take", bytes, &ReadOptions::default()).unwrap();
    let (sender, warnings) = mpsc::channel();
    (reader.on_warning(move |warning| sender.send(warning.to_owned()).unwrap()), warnings)
}

fn mix(channels: &[Vec<f32>]) -> (Mono, Vec<String>) {
    let (reader, warnings) = open(channels);
    (reader.read_mono(RATE).unwrap(), warnings.try_iter().collect())
}

fn scaled(samples: &[f32], gain: f32) -> Vec<f32> {
    samples.iter().map(|sample| gain * sample).collect()
}

fn sound(seconds: f64) -> Vec<f32> {
    glide(seconds, RATE).channels.remove(0)
}

#[test]
fn opposed_channels_give_their_sound_and_one_warning() {
    for (pause, seconds) in [(0, 0.05), (0, 5.0), (70_000, 0.4), (9000, 3.0)] {
        let left = [vec![0.0; pause], sound(seconds)].concat();
        for gains in [&[1.0, -1.0][..], &[1.0, -0.75], &[1.0, 1.0, -1.0, -1.0, 0.0, 0.0]] {
            let channels: Vec<_> = gains.iter().map(|&gain| scaled(&left, gain)).collect();
            let (mono, warnings) = mix(&channels);
            let gain = gains.iter().map(|gain| gain.abs()).sum::<f32>() / gains.len() as f32;
            assert!(common::relative_error(&mono.samples, &scaled(&left, gain)) < 1e-6);
            assert!(mono.cancelled);
            assert!(matches!(&warnings[..], [only] if only.contains("polarity is matched")));
        }
    }
}

#[test]
fn the_polarity_may_change_within_a_recording() {
    let (part, whole) = (sound(6.0), sound(6.0).repeat(3));
    let (mono, warnings) = mix(&[whole.clone(), [&part[..], &scaled(&part, -1.0), &part].concat()]);
    assert_eq!((mono.samples.len(), warnings.len()), (whole.len(), 1));
    for start in [0, 6, 12].map(|seconds| (seconds + 1) * RATE as usize) {
        let middle = start..start + 4 * RATE as usize;
        assert_eq!(mono.samples[middle.clone()], whole[middle]);
    }
}

#[test]
fn wide_sound_and_a_passing_opposition_get_the_plain_mean() {
    let left = sound(9.0);
    let mut passing = left.clone();
    passing[50_000..83_000].iter_mut().for_each(|sample| *sample = -*sample);
    for right in [common::tone(555.0, 9.0, RATE), vec![0.0; left.len()], passing] {
        let channels = vec![left.clone(), right];
        assert_eq!(mix(&channels), (Audio::new(channels, RATE).mono(), Vec::new()));
    }
}

#[test]
fn opposed_hum_in_a_pause_does_not_invert_what_follows() {
    let (hum, note) = (scaled(&common::tone(50.0, 3.0, RATE), 0.002), sound(2.0));
    let (mono, warnings) =
        mix(&[1.0, -1.0].map(|sign| [scaled(&hum, sign), note.clone()].concat()));
    assert_eq!(warnings, [""; 0]);
    assert_eq!(mono.samples[hum.len() + 300..], note[300..]);
}

#[test]
fn whoever_reads_only_the_beginning_is_warned() {
    let (reader, warnings) = open(&[sound(9.0), scaled(&sound(9.0), -0.5)]);
    SignalReader::new(reader, RATE, Channels::Mean).unwrap().read_at_least(100).unwrap();
    assert!(warnings.try_recv().unwrap().contains("out of phase"));
}

#[test]
fn an_offset_neither_hides_opposition_nor_passes_for_it() {
    let quiet = scaled(&sound(1.0), 0.002);
    let shifted = |gain: f32, by: f32| quiet.iter().map(|sample| gain * sample + by).collect();
    let (mono, warnings) = mix(&[shifted(1.0, 0.01), shifted(-1.0, 0.01)]);
    assert!(warnings.len() == 1 && common::relative_error(&mono.samples, &quiet) < 1e-4);
    let (mono, warnings) = mix(&[shifted(1.0, 0.01), shifted(1.0, -0.01)]);
    assert!(warnings.is_empty() && common::relative_error(&mono.samples, &quiet) < 1e-4);
}
