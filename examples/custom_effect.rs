//! An effect of one's own: keeps a sound's slow movements and smooths away its fast ones.
//!
//!     cargo run --release --example custom_effect -- INPUT OUTPUT.wav

use std::ops::ControlFlow;
use timbrel::synthesis::{Options, apply_effects};
use timbrel::{Coefficients, Device, audio};

fn blur(coefficients: &mut Coefficients) {
    let (paths, frames) = (coefficients.paths().to_vec(), coefficients.frames());
    for (path, row) in paths.iter().zip(coefficients.values_mut().chunks_mut(frames)) {
        let gain = 1.0 / (1.0 + path.rate_hz as f32 / 4.0);
        row.iter_mut().for_each(|value| *value *= gain);
    }
}

fn main() -> anyhow::Result<()> {
    let [_, input, output] = &std::env::args_os().collect::<Vec<_>>()[..] else {
        anyhow::bail!("usage: custom_effect INPUT OUTPUT.wav");
    };
    let sound = audio::read(input)?;
    let (channels, report) = apply_effects(
        &sound.channels,
        sound.sample_rate,
        &[&blur],
        &Options::default(),
        &Device::cpu(),
        |_| ControlFlow::Continue(()),
    )?;
    audio::write_wav(output, &channels, sound.sample_rate)?;
    let start = report.iterations[0].error.overall;
    eprintln!("the error went from {start:.3} to {:.3}", report.error.overall);
    Ok(())
}
