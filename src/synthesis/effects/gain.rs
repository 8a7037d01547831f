//! An equaliser over frequency, rate and scale.

use super::remap::amplify;
use super::{Effect, Recipe, Sketch};
use crate::formats::{parse_cycles_per_octave, parse_decibels, parse_hertz};
use crate::{Coefficients, Error, Result, ScatteringPath};
use std::mem::replace;
use std::ops::RangeInclusive;
use std::str::FromStr;

const MAX_DECIBELS: f64 = 60.0;
/// Lets a range that ends on a path's label include that path.
const ROUNDING: f64 = 1e-6;

/// Raises or lowers the paths in a region. Parse it from text such as `rate=4..8Hz:+6dB`.
///
/// Before the colon stand any of `frequency=A..BHz`, `rate=A..BHz`, `scale=A..Bcpo` and
/// `spin=rising|falling`, with commas between them. Either end of a range may be left out.
/// A rate or a spin confines the gain to the second order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Gain {
    frequency_hz: Option<RangeInclusive<f64>>,
    rate_hz: Option<RangeInclusive<f64>>,
    scale_cpo: Option<RangeInclusive<f64>>,
    /// The sign of the scale.
    spin: Option<f64>,
    decibels: f64,
    text: String,
}

impl Gain {
    fn factor(&self) -> f64 {
        10_f64.powf(self.decibels / 20.0)
    }

    fn covers(&self, path: &ScatteringPath) -> bool {
        let within = |range: &Option<RangeInclusive<f64>>, value: f64| {
            range.as_ref().is_none_or(|range| range.contains(&value))
        };
        (path.order == 2 || (self.rate_hz.is_none() && self.spin.is_none()))
            && within(&self.frequency_hz, path.frequency_hz)
            && within(&self.rate_hz, path.rate_hz)
            && within(&self.scale_cpo, path.scale_cpo.abs())
            && self.spin.is_none_or(|spin| spin * path.scale_cpo > 0.0)
    }

    fn parse(text: &str) -> Result<Self> {
        let lower = text.to_lowercase();
        let (region, level) = lower.rsplit_once(':').ok_or(fault("the colon is missing"))?;
        let decibels = parse_decibels(level)?;
        if decibels.abs() > MAX_DECIBELS {
            return Err(fault(format!("the level must lie within ±{MAX_DECIBELS} dB")));
        }
        let mut gain = Self { decibels, text: text.to_owned(), ..Self::default() };
        for condition in region.split(',') {
            let (name, value) =
                condition.split_once('=').ok_or(fault("a condition lacks its ="))?;
            let span = |unit| range(value, unit).map(Some);
            let repeated = match (name.trim(), value.trim()) {
                ("frequency", _) => replace(&mut gain.frequency_hz, span(parse_hertz)?).is_some(),
                ("rate", _) => replace(&mut gain.rate_hz, span(parse_hertz)?).is_some(),
                ("scale", _) => {
                    replace(&mut gain.scale_cpo, span(parse_cycles_per_octave)?).is_some()
                }
                ("spin", "rising") => gain.spin.replace(1.0).is_some(),
                ("spin", "falling") => gain.spin.replace(-1.0).is_some(),
                ("spin", _) => return Err(fault("the spin is rising or falling")),
                _ => return Err(fault("the conditions are frequency, rate, scale and spin")),
            };
            if repeated {
                return Err(fault(format!("{} is given twice", name.trim())));
            }
        }
        Ok(gain)
    }
}

fn fault(cause: impl Into<String>) -> Error {
    Error::Settings(cause.into())
}

/// Reads `A..B`. The upper end's unit also serves a lower end that has none.
fn range(text: &str, parse: fn(&str) -> Result<f64>) -> Result<RangeInclusive<f64>> {
    let not_a_range = || fault(format!("{text:?} is not a rising range"));
    let (low, high) = text.split_once("..").ok_or_else(not_a_range)?;
    let (low, high) = (low.trim(), high.trim());
    let unit = &high[high.trim_end_matches(|c: char| c.is_alphabetic() || c == '/').len()..];
    let low = match low {
        "" => 0.0,
        _ if low.ends_with(char::is_alphabetic) => parse(low)?,
        _ => parse(&format!("{low}{unit}"))?,
    };
    let high = if high.is_empty() { f64::INFINITY } else { parse(high)? };
    let widened = low * (1.0 - ROUNDING)..=high * (1.0 + ROUNDING);
    (0.0 <= low && low <= high).then_some(widened).ok_or_else(not_a_range)
}

impl FromStr for Gain {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text).map_err(|cause| {
            fault(format!("{text:?} is not a gain such as rate=4..8Hz:+6dB: {cause}"))
        })
    }
}

impl Effect for Gain {
    fn apply(&self, source: Coefficients, _duration_s: f64) -> Result<Coefficients> {
        if !source.paths().iter().any(|path| self.covers(path)) {
            return Err(fault(format!("no path lies in {:?}; widen it", self.text)));
        }
        Ok(amplify(source, |path| if self.covers(path) { self.factor() } else { 1.0 }))
    }

    fn recipe(&self) -> Recipe {
        Recipe { keeps_loudness: false, ..Recipe::retouching() }
    }

    fn sketch(&self) -> Option<Sketch> {
        let is_filter = self.rate_hz.is_none() && self.scale_cpo.is_none() && self.spin.is_none();
        let band_hz = self.frequency_hz.clone().filter(|_| is_filter)?;
        Some(Sketch::equaliser(band_hz, self.factor()))
    }
}
