//! Segmentation through the library.

use crate::{assert_near, common, material::*, three_textures};
use proptest::prelude::*;
use timbrel::structure::{self, Frame, SegmentOptions, Segmenter};

/// Frames with all their energy on the path that `path_at` gives for their time.
fn pure_frames(seconds: f64, hop_s: f64, path_at: impl Fn(f64) -> usize) -> Vec<Frame> {
    let frame = |index: u32| {
        let start_s = f64::from(index) * hop_s;
        let energies = (0..3).map(|path| f64::from(path == path_at(start_s + hop_s / 2.0)));
        Frame::new(start_s, start_s + hop_s, energies.collect()).unwrap()
    };
    (0..(seconds / hop_s).round() as u32).map(frame).collect()
}

#[test]
fn the_gain_is_seconds_times_bits_at_any_frame_rate() {
    for hop_s in [0.5, 0.125, 0.01] {
        let frames = pure_frames(8.0, hop_s, |time| usize::from(time > 4.0));
        let found = segments(&frames, &counting(2)).unwrap();
        assert_near(&[found[0].end_s, found[0].gain_bits.unwrap()], &[4.0, 8.0], 1e-9);
        assert_near(&cuts(&frames, &SegmentOptions::default()), &[4.0], 0.04);
    }
}

#[test]
fn a_count_keeps_its_precision_in_a_long_recording() {
    let joins = [700.125, 702.5, 1900.875];
    let frames = pure_frames(2500.0, 0.125, |time| joins.partition_point(|&at| at < time) % 3);
    assert_near(&cuts(&frames, &counting(4)), &joins, 1e-9);
}

#[test]
fn a_count_is_met_whenever_there_is_room() {
    let frames = pure_frames(10.0, 0.125, |time| (time / 1.5) as usize % 3);
    for count in 1..=10 {
        assert_eq!(segments(&frames, &counting(count)).unwrap().len(), count);
    }
    let error = segments(&frames, &counting(11)).unwrap_err().to_string();
    assert!(error.contains("room for 10 segments"), "{error}");
}

#[test]
fn cuts_depend_on_neither_loudness_nor_frame_rate() {
    let mut settings = structure::settings();
    for (gain, hop_s) in [(1.0, None), (1e-5, None), (1e3, Some(0.02))] {
        settings.hop_s = hop_s;
        let sound: Vec<f32> = three_textures().iter().map(|sample| gain * sample).collect();
        let frames = frames_with(&settings, &[&sound]);
        assert_near(&cuts(&frames, &SegmentOptions::default()), &[3.0, 6.0], 0.2);
    }
}

#[test]
fn silence_is_a_segment() {
    let silence = vec![0.0; samples(3.0)];
    let sound = [&silence[..], &noise(3.0, 1), &silence].concat();
    let found = segments(&frames(&sound), &SegmentOptions::default()).unwrap();
    assert_near(&Vec::from_iter(found.iter().map(|part| part.end_s)), &[3.0, 6.0, 9.0], 0.2);
    assert_eq!(Vec::from_iter(found.iter().map(|part| part.silent)), [true, false, true]);
    for offset in [0.0, 0.3] {
        let found = segments(&frames(&[offset; 100_000]), &SegmentOptions::default()).unwrap();
        assert!(found.len() == 1 && found[0].silent, "{found:?}");
    }
}

#[test]
fn a_minute_of_steady_noise_is_cut_nowhere() {
    assert_near(&cuts(&frames(&dull_noise(60.0, 0.99, 2)), &SegmentOptions::default()), &[], 0.0);
}

#[test]
fn the_default_finds_the_joins_between_recordings() {
    let Some(shared) = common::shared() else { return };
    let sources = recordings(&shared.join("audio/music"));
    let mut score = Score::default();
    for seed in 500..512 {
        let (sound, joins) = concatenation(&sources, 10, seed);
        score.add(&cuts(&frames(&sound), &SegmentOptions::default()), &joins);
    }
    assert!(score.f_measure() >= 0.85, "{score:?}");
}

#[test]
fn faulty_frames_are_refused() {
    let frame = |end_s, paths| Frame::new(0.0, end_s, vec![1.0; paths]).unwrap();
    for second in [frame(1.0, 1), frame(f64::NAN, 1), frame(2.0, 2)] {
        assert!(segments(&[frame(1.0, 1), second], &SegmentOptions::default()).is_err());
    }
    assert!([f64::NAN, -1.0].iter().all(|&energy| Frame::new(0.0, 1.0, vec![energy]).is_err()));
}

#[test]
fn strong_changes_are_cut_however_closely_they_follow() {
    let frames = pure_frames(6.0, 0.125, |time| time as usize % 3);
    assert_near(&cuts(&frames, &SegmentOptions::default()), &[1.0, 2.0, 3.0, 4.0, 5.0], 1e-9);
}

proptest! {
    #![proptest_config(common::seeded(64))]

    #[test]
    fn segments_tile_the_sound_and_keep_their_length_and_delay(
        runs in prop::collection::vec(0..4_usize, 1..30),
        min_length_s in prop_oneof![Just(0.0), 0.0..3.0],
        threshold_bits in 0.01..4.0,
        count in prop::option::of(1..6_usize),
    ) {
        let duration_s = runs.len() as f64 * 0.7;
        let frames = pure_frames(duration_s, 0.1, |time| runs[(time / 0.7) as usize]);
        let mut options = SegmentOptions::default();
        (options.min_length_s, options.threshold_bits) = (min_length_s, threshold_bits);
        options.count = count.filter(|&count| count as f64 * (min_length_s + 0.1) <= duration_s);
        let mut segmenter = Segmenter::new(&options).unwrap();
        let mut found = Vec::new();
        for frame in &frames {
            if let Some(segment) = segmenter.push(frame).unwrap() {
                prop_assert!(frame.start_s - segment.end_s <= segmenter.delay_s().unwrap() + 1e-9);
                found.push(segment);
            }
        }
        found.extend(segmenter.finish().unwrap());
        prop_assert_eq!(found.len(), options.count.unwrap_or(found.len()));
        let mut reached_s = 0.0;
        for segment in &found {
            prop_assert_eq!(segment.start_s, reached_s);
            prop_assert!(segment.end_s - reached_s > min_length_s.min(duration_s) - 1e-6);
            reached_s = segment.end_s;
        }
        prop_assert!((reached_s - duration_s).abs() < 1e-6);
    }
}
