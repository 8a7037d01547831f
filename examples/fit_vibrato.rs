//! Fits a synthesiser's vibrato to a target sound, with the scattering distance as the loss.
//!
//!     cargo run --release --example fit_vibrato
//!
//! The target's vibrato is out of phase with the model's, so their waveforms never agree and a
//! loss on samples would lead nowhere.

use std::f32::consts::TAU;
use timbrel::burn::tensor::{Tensor, TensorData};
use timbrel::synthesis::ScatteringLoss;
use timbrel::{Device, Plan, Settings};

const SAMPLE_RATE: u32 = 4_000;
const SAMPLES: usize = 8_192;
const PITCH_HZ: f32 = 440.0;
const STEPS: usize = 60;

/// A tone whose vibrato has the rate and depth, in hertz, whose logarithms are given.
fn synthesise(parameters: Tensor<2>, vibrato_phase: f32) -> Tensor<2> {
    let from_middle = |i: usize| (i as f32 - SAMPLES as f32 / 2.0) / SAMPLE_RATE as f32;
    let time = TensorData::new((0..SAMPLES).map(from_middle).collect(), [1, SAMPLES]);
    let time = Tensor::<2>::from_data(time, &parameters.device());
    // The tone fades in and out, so that where the vibrato stands at the ends matters little.
    let fade = (time.clone() * (TAU / 2.0 * SAMPLE_RATE as f32 / SAMPLES as f32)).cos();
    let hertz = parameters.exp();
    let (rate, depth) = (hertz.clone().narrow(1, 0, 1), hertz.narrow(1, 1, 1));
    let swing = (time.clone() * rate.clone() * TAU + vibrato_phase).sin() * depth / rate;
    (time * (TAU * PITCH_HZ) + swing).sin() * fade
}

fn main() -> anyhow::Result<()> {
    let device = Device::cpu().burn().autodiff();
    let tensor = |values: [f32; 2]| Tensor::<2>::from_data([values], &device);
    let mut settings = Settings::default();
    settings.transposition_oct = 0.5;
    let plan = Plan::new(&settings, SAMPLE_RATE)?;

    let wanted = [6.5_f32, 20.0];
    let loss = ScatteringLoss::new(&plan, synthesise(tensor(wanted.map(f32::ln)), 1.0))?;

    // Resilient propagation: each step grows while its gradient keeps its sign.
    let mut parameters = [3.0_f32, 8.0].map(f32::ln);
    let mut steps = [0.05_f32; 2];
    for step in 0..STEPS {
        let variable = tensor(parameters).require_grad();
        let distance = loss.forward(synthesise(variable.clone(), 0.0))?;
        let gradient = variable.grad(&distance.backward()).expect("the loss depends on it");
        if step % 10 == 0 {
            let [rate, depth] = parameters.map(f32::exp);
            eprintln!("step {step:2}: rate {rate:.2} Hz, depth {depth:.2} Hz");
        }
        for (index, slope) in gradient.into_data().iter::<f32>().enumerate() {
            steps[index] *= if steps[index] * slope < 0.0 { 1.2 } else { -0.5 };
            parameters[index] += steps[index];
        }
    }

    let ([rate, depth], [wanted_rate, wanted_depth]) = (parameters.map(f32::exp), wanted);
    eprintln!("fitted:  rate {rate:.2} Hz, depth {depth:.2} Hz");
    eprintln!("target:  rate {wanted_rate:.2} Hz, depth {wanted_depth:.2} Hz");
    anyhow::ensure!(
        (rate / wanted_rate - 1.0).abs() < 0.05 && (depth / wanted_depth - 1.0).abs() < 0.05,
        "the fit is more than 5% off"
    );
    Ok(())
}
