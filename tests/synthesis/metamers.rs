//! Metamers through the library.

use crate::common::relative_error;
use crate::measure::{band_db, correlation, level_db, swings, track};
use crate::signals::{RATE, mix, noise, phrase, sampled, scaled};
use std::ops::ControlFlow::{Break, Continue};
use timbrel::synthesis::{Checkpoints, Job, Optimizer, Options, Report, Sound, metamer};
use timbrel::{Coefficients, Device, Plan, Settings, Transform};

pub fn options(iterations: usize) -> Options {
    let mut options = Options::default();
    options.iterations = iterations;
    options
}

fn settings() -> Settings {
    let mut settings = Settings::preset("metamer").unwrap();
    settings.window_s = 0.1;
    settings
}

/// A transform cheap enough for minutes of sound.
fn cheap_settings() -> Settings {
    let mut settings = settings();
    settings.transform = Transform::Scalogram;
    settings
}

fn make(channels: &[Vec<f32>], settings: &Settings, options: &Options) -> (Vec<Vec<f32>>, Report) {
    metamer(channels, RATE, settings, options, &Device::cpu(), |_| Continue(())).unwrap()
}

fn mono(signal: &[f32], options: &Options) -> (Vec<f32>, Report) {
    let (mut channels, report) = make(&[signal.to_vec()], &settings(), options);
    (channels.remove(0), report)
}

fn distance(result: &[f32], source: &[f32], settings: &Settings) -> f64 {
    let plan = Plan::new(settings, RATE).unwrap();
    let scatter = |signal| plan.scatter(signal, &Device::cpu()).unwrap().into_values();
    relative_error(&scatter(result), &scatter(source))
}

#[test]
fn both_optimizers_match_the_coefficients_and_not_the_waveform() {
    let source = phrase(2.0);
    for (optimizer, bound) in [(Optimizer::Lbfgs, 0.04), (Optimizer::BoldDriver, 0.15)] {
        let mut options = options(60);
        options.optimizer = optimizer;
        let (result, report) = mono(&source, &options);
        let error = distance(&result, &source, &settings());
        assert!(error < bound, "{optimizer}: {error}");
        assert!((report.error.overall - error).abs() < 1e-4, "{report:?}");
        assert_eq!((result.len(), report.iterations.len()), (source.len(), 61));
        assert!(correlation(&result, &source).abs() < 0.5);
        assert!((level_db(&result) - level_db(&source)).abs() < 0.3);
    }
}

#[test]
fn partials_are_found_under_an_octave_of_averaging() {
    let pitches = [82.0, 247.0, 370.0, 587.0];
    let source = sampled(2.0, |time| {
        let chord: f64 =
            pitches.iter().map(|hertz| (std::f64::consts::TAU * hertz * time).sin()).sum();
        0.2 * chord * (time * 1.57).sin()
    });
    let (_, report) = make(&[source], &Settings::preset("metamer").unwrap(), &options(40));
    assert!(report.error.overall < 0.03, "{:?}", report.error);
}

#[test]
fn quiet_bands_are_not_left_behind() {
    let hum = sampled(2.0, |time| {
        0.5 * (std::f64::consts::TAU * 80.0 * time).sin() * (time * 1.57).sin()
    });
    let source = mix(&hum, 0.02, &noise(2.0, 2));
    let (result, _) = mono(&source, &options(60));
    for band in [250.0..500.0, 500.0..1000.0, 1000.0..2000.0] {
        let gap = band_db(&result, band.clone()) - band_db(&source, band.clone());
        assert!(gap.abs() < 2.0, "{band:?}: {gap} dB");
    }
}

#[test]
fn clicks_keep_their_share_of_the_spectrum() {
    let mut source = scaled(&drone(2.0), 0.3);
    source.iter_mut().skip(500).step_by(1300).for_each(|sample| *sample += 0.5);
    let (result, _) =
        make(std::slice::from_ref(&source), &Settings::preset("metamer").unwrap(), &options(30));
    let gap = band_db(&result[0], 707.0..1414.0) - band_db(&source, 707.0..1414.0);
    assert!(gap.abs() < 2.0, "{gap} dB");
}

#[test]
fn the_seed_picks_the_metamer_and_the_threads_do_not() {
    let source = phrase(1.0);
    let with = |seed, threads| {
        let mut options = options(5);
        options.seed = seed;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| mono(&source, &options).0)
    };
    assert_eq!(with(7, 1), with(7, 3));
    assert!(correlation(&with(7, 1), &with(8, 1)).abs() < 0.3);
}

#[test]
fn a_quieter_input_scales_the_result_and_nothing_else() {
    let (source, gain) = (phrase(1.0), 2_f32.powi(-10));
    for optimizer in [Optimizer::Lbfgs, Optimizer::BoldDriver] {
        let mut options = options(5);
        options.optimizer = optimizer;
        let (loud, quiet) = (mono(&source, &options), mono(&scaled(&source, gain), &options));
        assert_eq!(scaled(&loud.0, gain), quiet.0);
        assert_eq!(loud.1.error, quiet.1.error);
    }
}

#[test]
fn silence_gives_silence_and_tiny_inputs_stay_finite() {
    let (result, report) = mono(&[0.0; 3000], &options(5));
    assert_eq!((result, report.error.overall), (vec![0.0; 3000], 0.0));
    let mut click = vec![0.0; 8000];
    click[4000] = 1.0;
    for source in [vec![0.5], vec![0.5, -0.5, 0.25], click, vec![0.5; 1000]] {
        let (result, report) = mono(&source, &options(5));
        assert_eq!(result.len(), source.len());
        assert!(result.iter().all(|x| x.is_finite()) && report.error.overall.is_finite());
    }
}

#[test]
fn an_offset_is_carried_over() {
    let source: Vec<f32> = phrase(1.0).iter().map(|sample| sample + 0.5).collect();
    let (result, _) = mono(&source, &options(5));
    assert!((result.iter().sum::<f32>() / 4000.0 - 0.5).abs() < 0.01);
}

#[test]
fn the_stereo_image_stays() {
    let (centre, spread) = (phrase(1.0), noise(1.0, 3));
    let sources = [
        vec![mix(&centre, 0.1, &spread), mix(&centre, -0.1, &spread)],
        vec![centre.clone(), mix(&scaled(&centre, -0.1), 0.02, &spread)],
        vec![centre.clone(), mix(&centre, 0.5, &spread), scaled(&spread, 0.1)],
    ];
    let width =
        |c: &[Vec<f32>]| level_db(&mix(&c[0], -1.0, &c[1])) - level_db(&mix(&c[0], 1.0, &c[1]));
    for source in sources {
        let (result, _) = make(&source, &settings(), &options(15));
        assert_eq!(result.len(), source.len());
        assert!(result.iter().zip(&source).all(|(a, b)| (level_db(a) - level_db(b)).abs() < 0.5));
        assert!((width(&result) - width(&source)).abs() < 1.5, "{}", width(&result));
    }
}

#[test]
fn twin_channels_stay_twins_and_a_silent_one_stays_silent() {
    let (twins, _) = make(&[phrase(0.5), phrase(0.5)], &settings(), &options(5));
    assert!(relative_error(&twins[0], &twins[1]) < 1e-3);
    let (panned, _) = make(&[phrase(0.5), vec![0.0; 2000]], &settings(), &options(5));
    assert!(panned[1].iter().all(|&sample| sample == 0.0) && level_db(&panned[0]) > -30.0);
}

/// A steady low tone, in which a click would stand out.
fn drone(seconds: f64) -> Vec<f32> {
    sampled(seconds, |time| 0.5 * (std::f64::consts::TAU * 60.0 * time).sin())
}

/// The largest third difference, which is tiny in a low tone, relative to the level.
fn sharpest_step_db(signal: &[f32]) -> f64 {
    let steps = signal.windows(4).map(|x| (x[0] - 3.0 * x[1] + 3.0 * x[2] - x[3]).abs());
    20.0 * f64::from(steps.fold(0.0, f32::max)).log10() - level_db(signal)
}

#[test]
fn a_long_piece_has_no_seam_and_loops() {
    let source = drone(140.0);
    let mut options = options(8);
    options.looped = true;
    let (mut fractions, device) = (Vec::new(), Device::cpu());
    let mut settings = cheap_settings();
    settings.max_frequency_hz = Some(250.0);
    let (result, report) = metamer(&[&source], RATE, &settings, &options, &device, |progress| {
        fractions.push(progress.fraction);
        Continue(())
    })
    .unwrap();
    assert!(fractions.len() >= 18 && fractions.is_sorted(), "there must be several blocks");
    assert!(sharpest_step_db(&result[0].repeat(2)) < -40.0);
    let last = report.iterations[8].error.overall;
    assert!(
        report.error.overall < 1.2 * last,
        "the joints add nothing: {:?}, {last}",
        report.error
    );
}

#[test]
fn a_short_loop_closes() {
    let mut options = options(10);
    options.looped = true;
    let (result, _) = mono(&drone(1.05), &options);
    assert!(sharpest_step_db(&result.repeat(2)) < -40.0);
}

#[test]
fn a_texture_is_steady_and_as_long_as_asked() {
    let source = [noise(0.5, 4), vec![0.0; 2000]].concat();
    let mut options = options(15);
    options.duration_s = Some(3.0);
    let (result, _) = mono(&source, &options);
    assert_eq!(result.len(), 12_000);
    assert!(result.chunks(1000).all(|part| (level_db(part) - level_db(&source)).abs() < 1.5));
}

#[test]
fn the_tolerance_stops_the_descent() {
    let mut options = options(100);
    options.tolerance = 0.15;
    let errors: Vec<f64> =
        mono(&phrase(1.0), &options).1.iterations.iter().map(|at| at.error.overall).collect();
    assert!(
        matches!(errors[..], [.., before, last] if before > 0.15 && last <= 0.15),
        "{errors:?}"
    );
}

#[test]
fn an_interrupted_job_resumes_to_the_same_bits() {
    let (folder, device) = (tempfile::tempdir().unwrap(), Device::cpu());
    let source = Sound::from_channels(&[phrase(1.0)], RATE).unwrap();
    for optimizer in [Optimizer::Lbfgs, Optimizer::BoldDriver] {
        let checkpoints = Checkpoints::new(folder.path().join("saved"));
        let mut options = options(12);
        (options.optimizer, options.snapshots) = (optimizer, vec![2, 9]);
        let job = || Job::new(&options, &device);
        let whole = job().metamer(&source, &settings()).unwrap();
        let stopping =
            job().on_progress(|at| if at.iteration < 5 { Continue(()) } else { Break(()) });
        let part = stopping.with_checkpoints(&checkpoints).metamer(&source, &settings()).unwrap();
        assert!(part.report.interrupted && part.report.iterations.len() == 6);

        let mut seen = Vec::new();
        let resuming = job().with_checkpoints(&checkpoints).on_progress(|at| {
            seen.push(at.iteration);
            Continue(())
        });
        let rest = resuming.metamer(&source, &settings()).unwrap();
        assert_eq!(seen, (5..=12).collect::<Vec<_>>());
        let samples = |sound: &Sound| sound.to_channels().unwrap();
        assert_eq!(samples(&rest.sound), samples(&whole.sound));
        assert_eq!(samples(&rest.snapshots[0].1), samples(&whole.snapshots[0].1));
        checkpoints.clear().unwrap();
        assert!(!folder.path().join("saved").exists());
    }
}

#[test]
fn a_given_start_is_where_the_descent_begins() {
    let (source, start) = (phrase(1.0), scaled(&noise(0.5, 5), 1e-3));
    let sound = |signal: &[f32]| Sound::from_channels(&[signal], RATE).unwrap();
    let mut options = options(10);
    options.snapshots = vec![0];
    let (device, opening) = (Device::cpu(), sound(&start));
    let job = Job::new(&options, &device).starting_from(&opening);
    let outcome = job.metamer(&sound(&source), &settings()).unwrap();
    let first = &outcome.snapshots[0].1.to_channels().unwrap()[0];
    assert!(correlation(first, &start.repeat(2)) > 0.999);
    assert!(outcome.report.error.overall < 0.5 * outcome.report.iterations[0].error.overall);
}

#[test]
fn every_transform_can_be_matched() {
    use Transform::{Scalogram, Separable, Spiral, Time};
    for transform in [Separable, Time, Scalogram, Spiral] {
        let mut settings = settings();
        settings.transform = transform;
        let (_, report) = make(&[phrase(1.0)], &settings, &options(20));
        assert!(report.error.overall < 0.5 * report.iterations[0].error.overall, "{report:?}");
    }
}

#[test]
fn bad_samples_are_errors() {
    let (options, device) = (options(1), Device::cpu());
    for channels in [vec![], vec![vec![]], vec![vec![f32::NAN]], vec![vec![0.0], vec![0.0; 2]]] {
        assert!(
            metamer(&channels, RATE, &settings(), &options, &device, |_| Continue(())).is_err()
        );
    }
}

#[test]
fn a_metamer_that_strays_loses_the_pitches_and_keeps_the_bands() {
    let pitches = [311.0, 415.0, 523.0, 698.0, 932.0];
    let source = sampled(2.0, |time| {
        let tones = pitches.iter().map(|hertz| (std::f64::consts::TAU * hertz * time).sin());
        0.15 * tones.sum::<f64>() * (time * 1.57).sin()
    });
    let mut settings = Settings::preset("metamer").unwrap();
    settings.transposition_oct = 2.0;
    let on_pitch = |stray: f64| {
        let mut options = options(30);
        options.stray = stray;
        let result = make(std::slice::from_ref(&source), &settings, &options).0.remove(0);
        let gap = band_db(&result, 354.0..707.0) - band_db(&source, 354.0..707.0);
        assert!(gap.abs() < 2.0, "{gap} dB");
        let power = |band| 10_f64.powf(band_db(&result, band) / 10.0);
        let near: f64 = pitches.iter().map(|hertz| power(0.97 * hertz..1.03 * hertz)).sum();
        near / power(0.0..2000.0)
    };
    let (kept, lost) = (on_pitch(0.0), on_pitch(1.0));
    assert!(kept > 0.85 && lost < 0.6, "{kept}, {lost}");
}

#[test]
fn a_texture_from_coefficients_does_not_throb() {
    let (source, settings) = (noise(6.0, 6), Settings::preset("metamer").unwrap());
    let (plan, device) = (Plan::new(&settings, RATE).unwrap(), Device::cpu());
    let frames = plan.scatter(&source, &device).unwrap();
    let mean = |row: &[f32]| row.iter().sum::<f32>() / row.len() as f32;
    let means = frames.rows().map(|(_, row)| mean(row)).collect();
    let pooled = Coefficients::new(means, plan.paths(), vec![0.0]).unwrap();
    let slow_swing = |signal: &[f32]| -> f64 {
        let bins = swings(&track(signal, 128).1).into_iter();
        bins.filter(|bin| (2.0..6.0).contains(&bin.0)).map(|bin| bin.1).sum()
    };
    let mut options = options(20);
    options.duration_s = Some(6.0);
    for target in [frames, pooled] {
        let outcome = Job::new(&options, &device).resynthesise(&[target], &plan, source.len());
        let result = outcome.unwrap().sound.to_channels().unwrap().remove(0);
        assert!((level_db(&result) - level_db(&source)).abs() < 1.0);
        let growth = slow_swing(&result) / slow_swing(&source);
        assert!(growth < 2.0, "{growth}");
    }
}
