//! Refuses settings that are impossible, before anything is built from them.

use crate::scattering::Settings;
use crate::{Error, Result};
use std::ops::RangeInclusive;

fn within(name: &str, value: f64, range: RangeInclusive<f64>, unit: &str) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    let short = |number: f64| format!("{number:.3e}").parse().unwrap_or(number);
    let (low, high) = (short(*range.start()), short(*range.end()));
    Err(Error::Settings(format!(
        "{name} is {value}{unit}; give a value from {low}{unit} to {high}{unit}"
    )))
}

pub fn check(settings: &Settings, sample_rate: u32) -> Result<()> {
    let rate = f64::from(sample_rate);
    let count = |name, value: u32, most| within(name, f64::from(value), 1.0..=most, "");
    count("the number of frequencies per octave", settings.frequencies_per_octave, 96.0)?;
    count("the number of rates per octave", settings.rates_per_octave, 16.0)?;
    count("the number of scales per octave", settings.scales_per_octave, 8.0)?;
    within("the window", settings.window_s, 16.0 / rate..=60.0, " s")?;
    let row = (1.0 - 1e-6) / f64::from(settings.frequencies_per_octave);
    if settings.transposition_oct != 0.0 {
        within("the transposition (0 for none)", settings.transposition_oct, row..=12.0, " oct")?;
    }
    within("the lowest frequency", settings.min_frequency_hz, 0.0..=rate / 2.0, " Hz")?;
    let optional = [
        ("the hop", settings.hop_s, 0.5 / rate..=60.0, " s"),
        (
            "the highest frequency",
            settings.max_frequency_hz,
            settings.min_frequency_hz..=1e7,
            " Hz",
        ),
        ("the highest rate", settings.max_rate_hz, 0.0..=1e7, " Hz"),
        ("the highest scale", settings.max_scale_cpo, 0.0..=1e3, " c/o"),
        ("the span of scales", settings.scale_span_oct, row..=12.0, " oct"),
    ];
    optional.into_iter().try_for_each(|(name, value, range, unit)| {
        value.map_or(Ok(()), |value| within(name, value, range, unit))
    })
}
