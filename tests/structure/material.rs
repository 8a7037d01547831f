//! Sounds whose structure is known, and scores against it. The benchmark shares this file.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::{f32::consts::TAU, path::Path};
use timbrel::structure::{self, Analyser, Frame, Profile, Segment, SegmentOptions, Segmenter};
use timbrel::{Device, Plan, Settings, audio};

pub const RATE: u32 = 44_100;

pub fn samples(seconds: f64) -> usize {
    (seconds * f64::from(RATE)).round() as usize
}

pub fn random(seed: u64) -> Pcg64 {
    Pcg64::seed_from_u64(seed)
}

pub fn noise(seconds: f64, seed: u64) -> Vec<f32> {
    let mut random = random(seed);
    (0..samples(seconds)).map(|_| random.random_range(-0.3..0.3)).collect()
}

/// Noise with its highs taken off by one pole, which lies between 0 (white) and 1 (brown).
pub fn dull_noise(seconds: f64, pole: f32, seed: u64) -> Vec<f32> {
    let filter = |state: &mut f32, sample: f32| {
        *state = pole * *state + (1.0 - pole * pole).sqrt() * sample;
        Some(*state)
    };
    noise(seconds, seed).into_iter().scan(0.0, filter).collect()
}

/// A tone whose amplitude swings by `depth`, from 0 to 1.
pub fn tremolo(frequency_hz: f32, rate_hz: f32, depth: f32, seconds: f64) -> Vec<f32> {
    let sine = |hertz: f32, index: usize| {
        (TAU * (f64::from(hertz) * index as f64 / f64::from(RATE)).fract() as f32).sin()
    };
    let sample = |index| 0.3 * (1.0 + depth * sine(rate_hz, index)) * sine(frequency_hz, index);
    (0..samples(seconds)).map(sample).collect()
}

/// A dull tone that slowly brightens and gives way to noise, at one loudness.
pub fn morph(seconds: f64) -> Vec<f32> {
    let (hiss, length) = (noise(seconds, 7), samples(seconds) as f32);
    let partials: Vec<_> = (1..=8).map(|k| tremolo(220.0 * k as f32, 0.0, 0.0, seconds)).collect();
    let sample = |index: usize| {
        let along = index as f32 / length;
        let weighted = |sum, partial: &Vec<f32>| sum * (0.2 + 0.7 * along) + partial[index];
        (1.0 - 0.8 * along) * partials.iter().rev().fold(0.0, weighted) + along * hiss[index]
    };
    (0..hiss.len()).map(sample).collect()
}

pub fn shuffled(count: usize, seed: u64) -> Vec<usize> {
    let (mut order, mut random) = (Vec::from_iter(0..count), random(seed));
    (1..count).rev().for_each(|last| order.swap(last, random.random_range(0..=last)));
    order
}

/// Every recording in a folder, in the order of their names, as mono.
pub fn recordings(folder: &Path) -> Vec<Vec<f32>> {
    let files = timbrel::batch::find_files(&[folder], false).files;
    files
        .iter()
        .map(|file| audio::read_mono(&file.path, Some(RATE), &Default::default()).unwrap().samples)
        .collect()
}

/// Excerpts of 3 to 8 s at one loudness, no two neighbours from one source, and their joins.
pub fn concatenation(sources: &[Vec<f32>], excerpts: usize, seed: u64) -> (Vec<f32>, Vec<f64>) {
    let mut random = random(seed);
    let (mut sound, mut joins) = (Vec::new(), Vec::new());
    let mut source = random.random_range(0..sources.len());
    for _ in 0..excerpts {
        source = (source + random.random_range(1..sources.len())) % sources.len();
        let length = samples(random.random_range(3.0..8.0)).min(sources[source].len());
        let start = random.random_range(0..=sources[source].len() - length);
        let excerpt = &sources[source][start..][..length];
        let power = excerpt.iter().map(|sample| sample * sample).sum::<f32>() / length as f32;
        sound.extend(excerpt.iter().map(|sample| 0.05 * sample / power.sqrt()));
        joins.push(sound.len() as f64 / f64::from(RATE));
    }
    joins.pop();
    (sound, joins)
}

pub fn frames_with(settings: &Settings, channels: &[&[f32]]) -> Vec<Frame> {
    let plan = Plan::new(settings, settings.analysis_rate(RATE)).unwrap();
    let mut analyser = Analyser::new(&plan, &Device::cpu(), RATE, channels.len()).unwrap();
    let mut frames = analyser.push(channels).unwrap();
    frames.extend(analyser.finish().unwrap());
    frames
}

pub fn frames(sound: &[f32]) -> Vec<Frame> {
    frames_with(&structure::settings(), &[sound])
}

pub fn segments(frames: &[Frame], options: &SegmentOptions) -> timbrel::Result<Vec<Segment>> {
    let mut segmenter = Segmenter::new(options)?;
    let mut segments = Vec::new();
    for frame in frames {
        segments.extend(segmenter.push(frame)?);
    }
    segments.extend(segmenter.finish()?);
    Ok(segments)
}

pub fn counting(count: usize) -> SegmentOptions {
    let mut options = SegmentOptions::default();
    options.count = Some(count);
    options
}

pub fn cuts(frames: &[Frame], options: &SegmentOptions) -> Vec<f64> {
    segments(frames, options).unwrap()[1..].iter().map(|segment| segment.start_s).collect()
}

/// The profile of a sound taken whole.
pub fn profile(sound: &[f32]) -> Profile {
    segments(&frames(sound), &counting(1)).unwrap().remove(0).profile
}

/// Cuts against joins, within half a second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub hits: usize,
    pub cuts: usize,
    pub joins: usize,
}

impl Score {
    /// Joins lie over a second apart, so no cut can hit two.
    pub fn add(&mut self, cuts: &[f64], joins: &[f64]) {
        let is_hit = |join: &&f64| cuts.iter().any(|cut| (cut - *join).abs() <= 0.5);
        self.hits += joins.iter().filter(is_hit).count();
        self.cuts += cuts.len();
        self.joins += joins.len();
    }

    pub fn f_measure(self) -> f64 {
        2.0 * self.hits as f64 / (self.cuts + self.joins) as f64
    }
}

/// Kendall's τ between distinct ranks and their places.
pub fn kendall(ranks: &[usize]) -> f64 {
    let pairs = (0..ranks.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
    let signs =
        pairs.map(|(earlier, later)| if ranks[earlier] < ranks[later] { 1.0 } else { -1.0 });
    signs.sum::<f64>() / (ranks.len() * (ranks.len() - 1) / 2) as f64
}

/// Unrelated, peaky distributions.
pub fn random_profiles(count: usize, paths: usize, seed: u64) -> Vec<Profile> {
    let mut random = random(seed);
    let mut energies = || Vec::from_iter((0..paths).map(|_| random.random::<f64>().powi(4)));
    (0..count).map(|_| Profile::new(&energies()).unwrap()).collect()
}

/// The length of the shortest open path, by Held and Karp's recursion over subsets.
pub fn shortest_path(count: usize, distance: impl Fn(usize, usize) -> f64) -> f64 {
    let mut lengths = vec![vec![f64::INFINITY; count]; 1 << count];
    (0..count).for_each(|item| lengths[1 << item][item] = 0.0);
    for seen in 1..1_usize << count {
        for last in (0..count).filter(|last| seen >> last & 1 == 1) {
            for next in (0..count).filter(|next| seen >> next & 1 == 0) {
                let length = lengths[seen][last] + distance(last, next);
                let known = &mut lengths[seen | 1 << next][next];
                *known = known.min(length);
            }
        }
    }
    lengths[(1 << count) - 1].iter().copied().fold(f64::INFINITY, f64::min)
}
