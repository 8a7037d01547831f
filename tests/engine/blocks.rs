//! The result does not depend on how a signal is cut, batched or spread over threads.

use crate::common::{self, relative_error};
use crate::sounds::*;
use timbrel::{Coefficients, Device, Kymatio, Padding, Plan, Settings, Stream, Transform};

fn streamed(mut stream: Stream, signal: &[f32], step: usize) -> Coefficients {
    let mut parts = Vec::new();
    for samples in signal.chunks(step) {
        stream.push(samples).unwrap();
        parts.extend(std::iter::from_fn(|| stream.pull().unwrap()));
    }
    stream.close().unwrap();
    parts.extend(std::iter::from_fn(|| stream.pull().unwrap()));
    Coefficients::concat(&parts).unwrap()
}

fn check_cuts(settings: &Settings, signal: &[f32], rate: u32, tolerance: f64) {
    let (plan, cpu) = (Plan::new(settings, rate).unwrap(), Device::cpu());
    let whole = plan.scatter(signal, &cpu).unwrap();
    assert_eq!(whole.times(), plan.frame_times(signal.len()));
    assert!(streamed(plan.stream(&cpu), signal, 777) == whole);
    for frames in [5, 12] {
        let error = error_by_order(
            &streamed(plan.stream(&cpu).with_block_frames(frames), signal, 333),
            &whole,
        );
        println!("T = {}, {frames} frames a block: {error:.1e}", settings.window_s);
        assert!(error < tolerance);
    }
}

#[test]
fn cuts_do_not_show_under_any_padding() {
    for padding in [Padding::Zero, Padding::Reflect, Padding::Wrap] {
        let mut settings = small(Transform::Joint);
        settings.padding = padding;
        check_cuts(&settings, &mixture(3.01, 2_000), 2_000, 1e-3);
        check_cuts(&settings, &mixture(20.0, 2_000), 2_000, 1e-3);
    }
}

#[test]
fn cuts_do_not_show_in_kymatios_convention() {
    let arguments: Kymatio = "J=6, Q=(4,1), J_fr=2".parse().unwrap();
    check_cuts(&arguments.into(), &mixture(2.5, 2_000), 2_000, 1e-4);
}

#[test]
fn cuts_do_not_show_in_music() {
    let Some(shared) = common::shared() else { return };
    for name in ["brahms_strings", "loop_tabla", "guit_em9"] {
        let audio = timbrel::audio::read(shared.join(format!("audio/music/{name}.flac"))).unwrap();
        let samples = &audio.channels[0][..audio.frames().min(6 * audio.sample_rate as usize)];
        check_cuts(&Settings::default(), samples, audio.sample_rate, 1e-3);
        let short =
            settings(|settings| (settings.window_s, settings.transposition_oct) = (0.05, 0.0));
        check_cuts(&short, &samples[..40_000], audio.sample_rate, 1e-3);
    }
}

#[test]
fn a_stream_gives_each_frame_within_its_stated_delay() {
    let plan = Plan::new(&small(Transform::Time), 2_000).unwrap();
    let mut stream = plan.stream(&Device::cpu()).with_block_frames(3);
    let mut given = 0;
    for (index, sample) in noise(3_000, 3).into_iter().enumerate() {
        stream.push(&[sample]).unwrap();
        given += stream.pull().unwrap().map_or(0, |part| part.frames());
        assert!(given * plan.hop() + stream.delay() > index);
    }
}

#[test]
fn a_wrapped_loop_equals_the_middle_of_its_repeats() {
    let (sound, mut wrapped) = (mixture(1.0, 2_000), small(Transform::Joint));
    let repeats = scatter(&wrapped, &sound.repeat(3), 2_000);
    wrapped.padding = Padding::Wrap;
    let middle: Vec<f32> = repeats.rows().flat_map(|(_, row)| row[20..=40].to_vec()).collect();
    assert!(relative_error(scatter(&wrapped, &sound, 2_000).values(), &middle) < 1e-3);
}

#[test]
fn a_batch_of_unequal_lengths_equals_its_signals_one_by_one() {
    let plan = Plan::new(&small(Transform::Joint), 2_000).unwrap();
    let signals = [noise(900, 1), noise(40_000, 2), noise(1, 3), noise(950, 4), noise(900, 5)];
    for device in [Device::cpu()].into_iter().chain(common::gpu()) {
        for (signal, batched) in signals.iter().zip(plan.scatter_batch(&signals, &device).unwrap())
        {
            assert!(
                error_by_order(&batched, &plan.scatter(signal, &Device::cpu()).unwrap()) < 2e-5
            );
        }
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let run = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let plan = Plan::new(&Settings::preset("metamer").unwrap(), 8_000).unwrap();
            let trace = plan.trace(&[mixture(2.0, 8_000)], &Device::cpu()).unwrap();
            let values = trace.coefficients()[0].values().to_vec();
            (trace.backward(&[&values]).unwrap(), values)
        })
    };
    assert!(run(1) == run(3));
}
