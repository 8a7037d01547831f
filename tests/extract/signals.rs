//! Mixing, resampling and writing sound.

use crate::{assert_refused, common, listing};
use proptest::prelude::*;
use timbrel::audio::{self, Audio, Resampler, SampleFormat, WavWriter, resample};

const RATES: [u32; 7] = [8000, 11_025, 22_050, 44_100, 44_101, 48_000, 96_000];

#[test]
fn a_resampled_tone_is_the_same_tone_with_no_delay() {
    for (from, to) in RATES.into_iter().flat_map(|rate| [(rate, 44_100), (48_000, rate)]) {
        let frequency_hz = 0.45 * f64::from(from.min(to));
        let resampled = resample(&common::tone(frequency_hz, 4.0, from), from, to).unwrap();
        let expected = common::tone(frequency_hz, 4.0, to);
        assert_eq!(resampled.len(), expected.len());
        let middle = 3 * expected.len() / 8..5 * expected.len() / 8;
        let error = common::relative_error(&resampled[middle.clone()], &expected[middle]);
        assert!(error < 1e-4, "{from} to {to}: {error}");
    }
}

#[test]
fn what_the_lower_rate_cannot_hold_does_not_fold_back() {
    let resampled = resample(&common::tone(11_100.0, 1.0, 48_000), 48_000, 22_050).unwrap();
    assert!(resampled[5000..17_000].iter().all(|sample| sample.abs() < 1e-5));
}

#[test]
fn absurd_rates_are_refused() {
    assert_refused(resample(&[0.0], 0, 44_100), "0 Hz");
    assert_refused(resample(&[0.0], 1, 44_100), "ratio");
}

#[test]
fn only_channels_in_opposition_count_as_cancelled() {
    let tone = |frequency_hz| common::tone(frequency_hz, 0.1, 8000);
    let cancelled = |channels| Audio::new(channels, 8000).mono().cancelled;
    assert!(cancelled(vec![tone(440.0), tone(-440.0)]));
    assert!(!cancelled(vec![tone(440.0), tone(0.0)]));
    assert!(!cancelled(vec![tone(0.0), tone(0.0)]));
    assert!(!cancelled((1..=16).map(|harmonic| tone(100.0 * f64::from(harmonic))).collect()));
    assert_eq!(Audio::new(vec![vec![1.0], vec![0.5]], 8000).mono().samples, [0.75]);
}

#[test]
fn written_sound_reads_back_and_clipping_is_counted() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/out.wav");
    let formats = [(SampleFormat::Float32, 0), (SampleFormat::Int24, 1), (SampleFormat::Int16, 1)];
    for (format, clipped) in formats {
        let mut writer = WavWriter::create(&path, 8000, 3, format).unwrap();
        writer.write(&[[0.5], [0.25], [-1.5]]).unwrap();
        writer.write(&[[0.0], [-0.5], [0.125]]).unwrap();
        assert_eq!(writer.clipped(), clipped);
        writer.commit().unwrap();
        let lowest = if clipped == 0 { -1.5 } else { -1.0 };
        assert_eq!(
            audio::read(&path).unwrap().channels,
            [[0.5, 0.0], [0.25, -0.5], [lowest, 0.125]]
        );
    }
}

#[test]
fn an_abandoned_file_leaves_the_older_one_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.wav");
    audio::write_wav(&path, &[[0.5]], 8000).unwrap();
    assert_refused(audio::write_wav(&path, &[[0.1, f32::NAN]], 8000), "NaN");
    assert_eq!(audio::read(&path).unwrap().channels, [[0.5]]);
    assert_eq!(listing(&folder), ["out.wav"]);
}

proptest! {
    #![proptest_config(common::seeded(24))]

    #[test]
    fn resampling_does_not_depend_on_the_blocks(
        from in prop::sample::select(&RATES),
        to in prop::sample::select(&RATES),
        signal in prop::collection::vec(-1.0..1.0_f32, 0..6000),
        block in 1..3000_usize,
    ) {
        let mut resampler = Resampler::new(from, to).unwrap();
        let mut pieces: Vec<f32> = signal.chunks(block).flat_map(|part| resampler.push(part)).collect();
        pieces.extend(resampler.finish());
        prop_assert_eq!(pieces.len(), (signal.len() * to as usize).div_ceil(from as usize));
        prop_assert_eq!(pieces, resample(&signal, from, to).unwrap());
    }
}
