//! Seeded solo phrases with playing techniques at known times.
//!
//! A [`Score`] says what is played, a [`Voice`] plays it, and a room adds reverberation and noise.

// The examples, the tests and the benchmark each use a part of this module.
#![allow(dead_code)]

pub mod room;
pub mod sampler;
pub mod score;
pub mod synthesiser;

use rand::{RngExt, SeedableRng};
use score::{Label, Score, Tone};
use std::{f64::consts::PI, fmt::Write, path::Path};

pub type Random = rand_pcg::Pcg64;

pub const SAMPLE_RATE: u32 = 22_050;
pub const RATE: f64 = SAMPLE_RATE as f64;

/// An instrument.
pub trait Voice {
    /// The lowest and highest MIDI pitch that it plays.
    fn range(&self) -> (f64, f64);
    /// So many samples of a tone, at about unit power and with no fade at either end.
    fn play(&self, tone: &Tone, samples: usize, random: &mut Random) -> Vec<f32>;
}

/// A recording and what happens in it.
pub struct Phrase {
    pub samples: Vec<f32>,
    pub labels: Vec<Label>,
}

impl Phrase {
    /// About `seconds` of music in a random room.
    pub fn new(voice: &dyn Voice, seconds: f64, seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let score = Score::compose(voice.range(), seconds, random);
        let mut samples = perform(&score, voice, random);
        room::record(&mut samples, random);
        Self { samples, labels: score.labels }
    }

    /// One plain note of a random pitch, with no room.
    pub fn held_note(voice: &dyn Voice, seconds: f64, seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let midi_pitch = random.random_range(voice.range().0..voice.range().1);
        let tones = vec![Tone { start: 0.2, seconds, midi_pitch, ..Tone::default() }];
        let mut samples =
            perform(&Score { tones, labels: Vec::new(), seconds: seconds + 0.5 }, voice, random);
        room::set_peak(&mut samples, 0.5);
        Self { samples, labels: Vec::new() }
    }

    /// Writes `STEM.wav` and its Audacity label track, `STEM.txt`.
    pub fn save(&self, folder: &Path, stem: &str) -> anyhow::Result<()> {
        std::fs::create_dir_all(folder)?;
        let format = hound::WavSpec {
            channels: 1,
            sample_rate: SAMPLE_RATE,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let mut sound = hound::WavWriter::create(folder.join(format!("{stem}.wav")), format)?;
        for sample in &self.samples {
            sound.write_sample((sample * 32_767.0).round() as i16)?;
        }
        sound.finalize()?;
        let mut track = String::new();
        for label in &self.labels {
            writeln!(track, "{:.6}\t{:.6}\t{}", label.start, label.end, label.technique)?;
        }
        Ok(std::fs::write(folder.join(format!("{stem}.txt")), track)?)
    }
}

/// Plays the tones, each fading in over the end of the one before.
pub fn perform(score: &Score, voice: &dyn Voice, random: &mut Random) -> Vec<f32> {
    let mut mix = vec![0.0; (score.seconds * RATE).ceil() as usize];
    let fade = |progress: f64| (progress.clamp(0.0, 1.0) * PI / 2.0).sin();
    for tone in &score.tones {
        let (attack, release) = (random.random_range(0.01..0.03), random.random_range(0.015..0.04));
        let sound = voice.play(tone, ((tone.seconds + release) * RATE) as usize, random);
        let place = mix.iter_mut().skip((tone.start * RATE) as usize);
        for (index, (slot, sample)) in place.zip(sound).enumerate() {
            let time = index as f64 / RATE;
            let envelope = fade(time / attack) * fade((tone.seconds + release - time) / release);
            *slot += sample * (envelope * tone.gain(time)) as f32;
        }
    }
    mix
}

pub fn hertz(midi_pitch: f64) -> f64 {
    440.0 * ((midi_pitch - 69.0) / 12.0).exp2()
}

pub fn root_mean_square(samples: &[f32]) -> f32 {
    (samples.iter().map(|sample| sample * sample).sum::<f32>() / samples.len() as f32).sqrt()
}
