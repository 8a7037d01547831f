//! What the built-in model hears, and what it does not.

use crate::{
    common, phrase,
    phrases::{
        self, Phrase, Random, SAMPLE_RATE, room,
        sampler::Sampler,
        score::{Score, Slide, Tone},
        synthesiser::Synthesiser,
    },
};
use rand::SeedableRng;
use std::sync::LazyLock;
use timbrel::{
    Device,
    audio::{ReadOptions, read_mono, resample},
    technique::{Direction, Event, Model},
};

static STARTER: LazyLock<Model> = LazyLock::new(|| Model::starter().unwrap());

fn detect(samples: &[f32]) -> Vec<Event> {
    STARTER.detect(samples, SAMPLE_RATE, &Device::cpu()).unwrap()
}

fn play(tones: Vec<Tone>, voice: &dyn phrases::Voice) -> Vec<f32> {
    let seconds = tones.last().map_or(0.0, |tone| tone.start + tone.seconds) + 0.5;
    let score = Score { tones, labels: Vec::new(), seconds };
    let mut samples = phrases::perform(&score, voice, &mut Random::seed_from_u64(1));
    room::set_peak(&mut samples, 0.5);
    samples
}

/// Rises by a fourth from 1.2 s to 1.9 s.
fn slide(voice: &dyn phrases::Voice) -> Vec<f32> {
    let slide = Some(Slide { start: 0.7, seconds: 0.7, semitones: 5.0, easing: 0.5 });
    let midi_pitch = voice.range().0 + 10.0;
    play(vec![Tone { start: 0.5, seconds: 2.1, midi_pitch, slide, ..Tone::default() }], voice)
}

/// Rises in eight steps from 1.2 s to 1.76 s.
fn run(voice: &dyn phrases::Voice) -> Vec<f32> {
    let (mut tones, mut start) = (Vec::new(), 0.5);
    for step in [0.0, 2.0, 4.0, 5.0, 7.0, 9.0, 11.0, 12.0, 14.0, 16.0] {
        let seconds = if step == 0.0 || step == 16.0 { 0.7 } else { 0.07 };
        let midi_pitch = voice.range().0 + 6.0 + step;
        tones.push(Tone { start, seconds, midi_pitch, slurred: true, ..Tone::default() });
        start += seconds;
    }
    play(tones, voice)
}

fn assert_reversal_swaps_direction(voice: &dyn phrases::Voice) {
    for (technique, mut sound, end_s) in
        [("portamento", slide(voice), 1.9), ("glissando", run(voice), 1.76)]
    {
        let [event] = &detect(&sound)[..] else { panic!("{technique}: {:?}", detect(&sound)) };
        assert_eq!((&*event.technique, event.direction), (technique, Some(Direction::Rising)));
        assert!(
            (event.start_s - 1.2).abs() < 0.2 && (event.end_s - end_s).abs() < 0.2,
            "{event:?}"
        );
        sound.reverse();
        let [event] = &detect(&sound)[..] else { panic!("{technique}: {:?}", detect(&sound)) };
        assert_eq!((&*event.technique, event.direction), (technique, Some(Direction::Falling)));
    }
}

#[test]
fn a_slide_or_a_run_is_one_event_whose_direction_turns_with_time() {
    assert_reversal_swaps_direction(&Synthesiser::new(9000));
}

#[test]
fn the_same_holds_on_a_real_saxophone() {
    let Some(shared) = common::shared() else { return };
    let note = |number| {
        let path = shared.join(format!("audio/notes/alto-sax_sustain/{number:02}.ogg"));
        read_mono(path, Some(SAMPLE_RATE), &ReadOptions::default()).unwrap().samples
    };
    assert_reversal_swaps_direction(&Sampler::new((0..12).map(note)).unwrap());
}

#[test]
fn silence_noise_and_held_notes_give_no_event() {
    let random = &mut Random::seed_from_u64(7);
    let mut sounds = vec![vec![0.0; 30_000], vec![0.5], vec![0.25; 30_000]];
    sounds.extend([0.0, 0.9, 0.995].map(|darkness| room::noise(60_000, darkness, random)));
    sounds.extend([110.0, 440.0, 2000.0].map(|hertz| common::tone(hertz, 2.0, SAMPLE_RATE)));
    sounds.extend(
        (9000..9003).map(|seed| Phrase::held_note(&Synthesiser::new(seed), 2.0, seed).samples),
    );
    for (index, sound) in sounds.iter().enumerate() {
        assert_eq!(detect(sound), [], "sound {index}");
    }
}

#[track_caller]
fn assert_alike(actual: &[Event], expected: &[Event], delay_s: f64) {
    assert!(!expected.is_empty());
    assert_eq!(actual.len(), expected.len(), "{actual:?}\n{expected:?}");
    for (a, b) in actual.iter().zip(expected) {
        assert_eq!((&a.technique, a.direction), (&b.technique, b.direction));
        let errors = [a.start_s - delay_s - b.start_s, a.end_s - delay_s - b.end_s];
        assert!(errors.iter().all(|error| error.abs() < 0.02), "{a:?}\n{b:?}");
    }
}

#[test]
fn level_and_sample_rate_change_nothing() {
    let sound = phrase(0, 8.0).samples;
    let quiet: Vec<f32> = sound.iter().map(|sample| sample / 10.0).collect();
    let faster = resample(&quiet, SAMPLE_RATE, 48_000).unwrap();
    assert_alike(&STARTER.detect(&faster, 48_000, &Device::cpu()).unwrap(), &detect(&sound), 0.0);
}

#[test]
fn the_seams_between_blocks_change_nothing() {
    // The first block ends at 47.6 s, and gives its frames up to a few seconds before that.
    let (lead, delay) = (vec![0.0; 8 * 4096], 210 * 4096);
    let sound = [lead, phrase(1, 9.0).samples].concat();
    let late = detect(&[vec![0.0; delay], sound.clone()].concat());
    assert_alike(&late, &detect(&sound), delay as f64 / phrases::RATE);
}

#[test]
fn sound_that_is_not_sound_is_an_error() {
    for samples in [&[][..], &[0.0, f32::NAN], &[f32::MAX; 4000]] {
        assert!(STARTER.detect(samples, SAMPLE_RATE, &Device::cpu()).is_err());
    }
}
