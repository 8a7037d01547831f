//! Numbers and quantities as people type them. The parsers check form and not range, so a sign
//! is accepted everywhere.

use crate::{Error, Result};

/// A finite number with a decimal point or a decimal comma.
pub(super) fn parse_number(text: &str) -> Option<f64> {
    let text = text.trim().replace('\u{2212}', "-").replace(',', ".");
    text.parse().ok().filter(|number: &f64| number.is_finite() && !text.ends_with('.'))
}

/// Each unit is its spellings, and the fraction of the base unit that it stands for.
type Units<'a> = &'a [(&'a [&'a str], f64, f64)];

fn parse_quantity(text: &str, units: Units, what: &str) -> Result<f64> {
    let lowercase = text.trim().to_lowercase();
    let number = lowercase.trim_end_matches(|letter: char| letter.is_alphabetic() || letter == '/');
    let unit = units.iter().find(|(spellings, ..)| spellings.contains(&&lowercase[number.len()..]));
    if could_be_thousands(number.trim()) {
        return Err(Error::Settings(format!(
            "the comma in {text:?} could mark decimals or thousands; write a point or leave it out"
        )));
    }
    let value =
        parse_number(number).zip(unit).map(|(value, (_, over, under))| value * over / under);
    value
        .filter(|value| value.is_finite())
        .ok_or_else(|| Error::Settings(format!("{text:?} is not {what}")))
}

/// Whether this is of the form `1,234`.
pub(super) fn could_be_thousands(number: &str) -> bool {
    number.trim_start_matches(['+', '-']).split_once(',').is_some_and(|(whole, rest)| {
        let digits = whole.bytes().chain(rest.bytes()).all(|byte| byte.is_ascii_digit());
        digits && (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    })
}

/// A duration in seconds, from `500ms`, `1.5s`, `2min`, `1h`, `1:30.5` or a bare number.
pub fn parse_seconds(text: &str) -> Result<f64> {
    const UNITS: Units = &[
        (&["", "s", "sec", "second", "seconds"], 1.0, 1.0),
        (&["ms"], 1.0, 1e3),
        (&["min"], 60.0, 1.0),
        (&["h"], 3600.0, 1.0),
    ];
    let what = "a duration such as 500ms, 1.5s, 2min or 1:30";
    parse_clock(text).map_or_else(|| parse_quantity(text, UNITS, what), Ok)
}

fn parse_clock(text: &str) -> Option<f64> {
    let (larger, seconds) = text.trim().rsplit_once(':')?;
    let seconds = parse_number(seconds).filter(|seconds| (0.0..60.0).contains(seconds))?;
    let whole = |text: &str| text.parse::<u32>().ok().map(f64::from);
    let minutes = match larger.split_once(':') {
        Some((hours, minutes)) => 60.0 * whole(hours)? + whole(minutes).filter(|&m| m < 60.0)?,
        None => whole(larger)?,
    };
    Some(60.0 * minutes + seconds)
}

/// A frequency in hertz, from `50Hz`, `16kHz` or a bare number.
pub fn parse_hertz(text: &str) -> Result<f64> {
    const UNITS: Units = &[(&["", "hz"], 1.0, 1.0), (&["khz", "k"], 1e3, 1.0)];
    parse_quantity(text, UNITS, "a frequency such as 50Hz or 16kHz")
}

/// A whole, positive number of hertz, from `44100` or `44.1kHz`.
pub fn parse_sample_rate(text: &str) -> Result<u32> {
    let hertz = parse_hertz(text)?;
    if (1.0..=f64::from(u32::MAX)).contains(&hertz) && (hertz - hertz.round()).abs() < 1e-6 {
        return Ok(hertz.round() as u32);
    }
    Err(Error::Settings(format!("{text:?} is not a sample rate such as 44100 or 48kHz")))
}

/// An interval in octaves, from `2oct`, `3st` or `50cents`. Only 0 may go without a unit.
pub fn parse_octaves(text: &str) -> Result<f64> {
    const UNITS: Units = &[
        (&["oct", "octave", "octaves"], 1.0, 1.0),
        (&["st", "semitone", "semitones"], 1.0, 12.0),
        (&["ct", "cent", "cents"], 1.0, 1200.0),
    ];
    if parse_number(text) == Some(0.0) {
        return Ok(0.0);
    }
    parse_quantity(text, UNITS, "an interval with its unit, such as 2oct, 3st or 50cents")
}

/// A level in decibels, from `-6dB` or a bare number.
pub fn parse_decibels(text: &str) -> Result<f64> {
    parse_quantity(text, &[(&["", "db"], 1.0, 1.0)], "a level such as 6dB")
}

/// A scale in cycles per octave, from `2cpo`, `2c/o` or a bare number.
pub fn parse_cycles_per_octave(text: &str) -> Result<f64> {
    parse_quantity(text, &[(&["", "cpo", "c/o"], 1.0, 1.0)], "a scale such as 2cpo")
}
