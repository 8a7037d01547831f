//! The figures of docs/structure.md: `cargo bench --bench structure [-- SECTION...]`.

#[path = "../tests/common/mod.rs"]
mod common;
#[path = "../tests/structure/material.rs"]
mod material;

use material::*;
use std::{ops::Range, time::Instant};
use timbrel::structure::{self, Method, Profile, SegmentOptions, seriate};

const METHODS: [Method; 2] = [Method::Fiedler, Method::Tsp];

fn main() {
    let sections: [(&str, fn()); 5] =
        [("music", music), ("other", other), ("noise", steady), ("order", order), ("speed", speed)];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    for (name, section) in sections {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            section();
        }
    }
}

/// Scores the default, other thresholds, and the true count on concatenations of ten excerpts.
fn joins(name: &str, sources: &[Vec<f32>], seeds: Range<u64>) {
    let scaled = |factor: f64| {
        let mut options = SegmentOptions::default();
        options.threshold_bits *= factor;
        (format!("threshold {}", options.threshold_bits), options)
    };
    let ways = [scaled(1.0), scaled(0.5), scaled(2.0), ("count 10".into(), counting(10))];
    let mut scores = [Score::default(); 4];
    for seed in seeds {
        let (sound, joins) = concatenation(sources, 10, seed);
        let frames = frames(&sound);
        for (score, (_, options)) in scores.iter_mut().zip(&ways) {
            score.add(&cuts(&frames, options), &joins);
        }
    }
    for (score, (way, _)) in scores.iter().zip(&ways) {
        println!("{name}, {way}: F {:.3}, {score:?}", score.f_measure());
    }
}

fn music() {
    let Some(shared) = common::shared() else { return };
    joins("music", &recordings(&shared.join("audio/music")), 1000..1040);
}

fn other() {
    let throbbing = |rate_hz| {
        let beat = tremolo(rate_hz, 0.0, 0.0, 9.0);
        noise(9.0, 4).iter().zip(beat).map(|(sample, beat)| sample * (0.3 + beat)).collect()
    };
    let textures = [
        noise(9.0, 1),
        dull_noise(9.0, 0.9, 2),
        dull_noise(9.0, 0.99, 3),
        throbbing(12.0),
        tremolo(440.0, 0.0, 0.0, 9.0),
        tremolo(440.0, 8.0, 0.9, 9.0),
        tremolo(1760.0, 30.0, 0.9, 9.0),
    ];
    joins("textures", &textures, 1000..1010);
    let Some(shared) = common::shared() else { return };
    let mut classes = Vec::from_iter(shared.join("audio/notes").read_dir().unwrap().flatten());
    classes.retain(|entry| entry.path().is_dir());
    classes.sort_by_key(std::fs::DirEntry::path);
    let runs: Vec<_> = classes.iter().map(|class| recordings(&class.path()).concat()).collect();
    joins("runs of notes", &runs, 1000..1010);
}

fn steady() {
    for pole in [0.0, 0.9, 0.995] {
        let cuts = cuts(&frames(&dull_noise(60.0, pole, 5)), &SegmentOptions::default());
        println!("a minute of noise with its pole at {pole}: {} cuts", cuts.len());
    }
}

fn order() {
    let (sound, ranks) = (morph(60.0), shuffled(60, 1000));
    let pieces: Vec<&[f32]> = sound.chunks(samples(1.0)).collect();
    let profiles: Vec<Profile> = ranks.iter().map(|&rank| profile(pieces[rank])).collect();
    for method in METHODS {
        let seriation = seriate(&profiles, method).unwrap();
        let found: Vec<usize> = seriation.order().iter().map(|&item| ranks[item]).collect();
        println!("a morph in 60 pieces, {method}: |tau| {:.3}", kendall(&found).abs());
    }
    let excess = |seed: u64| {
        let tour =
            seriate(&random_profiles(12, 3 + seed as usize % 60, seed), Method::Tsp).unwrap();
        tour.length_after() / shortest_path(12, |one, other| tour.divergence(one, other)) - 1.0
    };
    let worst = (1000..1200).map(excess).fold(0.0, f64::max);
    println!("200 tours of 12 items: at worst {:.3}% over the optimum", 100.0 * worst);
}

fn speed() {
    let (left, right) = (noise(120.0, 1), noise(120.0, 2));
    let mut paths = 0;
    for channels in [&[&left[..]][..], &[&left, &right]] {
        let began = Instant::now();
        let frames = frames_with(&structure::settings(), channels);
        cuts(&frames, &SegmentOptions::default());
        let pace = 120.0 / began.elapsed().as_secs_f64();
        println!("segmenting {} channel(s): {pace:.0} times real time", channels.len());
        paths = frames[0].energies().len();
    }
    let profiles = random_profiles(2000, paths, 0);
    for method in METHODS {
        let began = Instant::now();
        seriate(&profiles, method).unwrap();
        println!("2000 items of {paths} paths, {method}: {:.2?}", began.elapsed());
    }
}
