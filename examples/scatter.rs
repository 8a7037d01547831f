//! Prints the five strongest modulations of a tone with a tremolo.

use std::f32::consts::TAU;
use timbrel::{Device, DeviceKind, Plan, Settings};

fn main() -> timbrel::Result<()> {
    let times = (0..3 * 44_100).map(|sample| sample as f32 / 44_100.0);
    let tone: Vec<f32> =
        times.map(|t| (1.0 + (TAU * 8.0 * t).sin()) * (TAU * 440.0 * t).sin()).collect();

    let mut settings = Settings::default();
    settings.window_s = 0.5;
    let plan = Plan::new(&settings, 44_100)?;
    let coefficients = plan.scatter(&tone, &Device::new(DeviceKind::Auto)?)?;

    let means = coefficients.paths().iter().zip(coefficients.mean());
    let mut modulations: Vec<_> = means.filter(|(path, _)| path.order == 2).collect();
    modulations.sort_by(|a, b| b.1.total_cmp(&a.1));
    for (path, mean) in &modulations[..5] {
        println!(
            "{mean:.3} at {} Hz, rate {} Hz, scale {} c/o",
            path.frequency_hz, path.rate_hz, path.scale_cpo
        );
    }
    Ok(())
}
