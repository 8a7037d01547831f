//! Kymatio's arguments, read from text and written back.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// The value of T or F.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Width {
    Local(f64),
    Global,
}

/// What only `Scattering1D` takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct TimeOnly {
    pub max_order: u32,
    /// The octaves by which every output is sampled more densely.
    pub oversampling: u32,
}

/// Kymatio's arguments, which select its convention. Parse them from text:
///
/// ```
/// let arguments: timbrel::Kymatio = "J=8, Q=(8,1), J_fr=3".parse()?;
/// let plan = timbrel::Plan::new(&arguments.into(), 22_050)?;
/// assert_eq!(plan.paths().len(), 279);
/// # Ok::<(), timbrel::Error>(())
/// ```
///
/// `J`, `Q` and `J_fr` are required. The others are `Q_fr`, `T`, `F` (a number or `global`),
/// `stride`, `stride_fr`, and `format=joint`, which keeps the padded rows along frequency as
/// Kymatio's joint array does.
///
/// `Scattering1D(J=8, Q=12)` is scattering along time alone, on the scale of Kymatio 0.3.0. It
/// requires `J`, and takes `Q`, `T`, `max_order`, and `oversampling` or `stride`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Kymatio {
    pub(super) octaves: u32,
    pub(super) per_octave: (u32, u32),
    pub(super) scale_octaves: u32,
    pub(super) scales_per_octave: u32,
    pub(super) window: Option<Width>,
    pub(super) transposition: Option<Width>,
    pub(super) stride: Option<u32>,
    pub(super) scale_stride: Option<u32>,
    pub(super) padded_rows: bool,
    /// If set, the fields for filtering along frequency do not apply.
    pub(super) time_only: Option<TimeOnly>,
}

const NAMES: [&str; 9] = ["J", "Q", "J_fr", "Q_fr", "T", "F", "stride", "stride_fr", "format"];
const TIME_NAMES: [&str; 6] = ["J", "Q", "T", "stride", "max_order", "oversampling"];

fn refuse<T>(cause: impl fmt::Display) -> Result<T> {
    Err(Error::Settings(format!("Kymatio's arguments: {cause}")))
}

/// A number, which may be written as a power: `2**13`.
fn number(text: &str) -> Option<f64> {
    match text.split_once("**").or_else(|| text.split_once('^')) {
        Some((base, power)) => {
            Some(base.trim().parse::<f64>().ok()?.powf(power.trim().parse().ok()?))
        }
        None => text.trim().parse().ok(),
    }
}

fn whole(name: &str, text: &str, least: u32, most: u32) -> Result<u32> {
    let range = f64::from(least)..=f64::from(most);
    match number(text).filter(|value| value.fract() == 0.0 && range.contains(value)) {
        Some(value) => Ok(value as u32),
        None => refuse(format!("{name} is {text:?}; give a whole number from {least} to {most}")),
    }
}

fn stride(name: &str, text: &str, most: u32) -> Result<u32> {
    match whole(name, text, 1, most)? {
        value if value.is_power_of_two() => Ok(value),
        value => refuse(format!("{name} is {value}; give a power of two")),
    }
}

fn width(name: &str, text: &str, most: u32) -> Result<Width> {
    match number(text) {
        _ if text == "global" => Ok(Width::Global),
        Some(0.0) if name == "F" => Ok(Width::Local(0.0)),
        Some(value) if (1.0..=f64::from(most)).contains(&value) => Ok(Width::Local(value)),
        _ => refuse(format!("{name} is {text:?}; give a number from 1 to {most}, or global")),
    }
}

/// The members of `(8, 1)`, `[8, 1]`, `(8,)` or `8`.
fn tuple(text: &str) -> Vec<&str> {
    let inner = text.trim_matches(['(', ')', '[', ']', ' ']);
    inner.split(',').map(str::trim).filter(|member| !member.is_empty()).collect()
}

fn per_octave(text: &str) -> Result<(u32, u32)> {
    match tuple(text)[..] {
        [first] => Ok((whole("Q", first, 1, 96)?, 1)),
        [first, second] => {
            Ok((whole("Q", first, 1, 96)?, whole("Q's second value", second, 1, 16)?))
        }
        _ => refuse(format!("Q is {text:?}; give one number or two")),
    }
}

/// What stands between the brackets of `name(…)`.
fn call<'a>(name: &str, text: &'a str) -> Option<&'a str> {
    text.trim().strip_prefix(name)?.trim_start().strip_prefix('(')?.strip_suffix(')')
}

/// Each argument's value, in the order of `names`.
fn values<'a, const N: usize>(text: &'a str, names: [&str; N]) -> Result<[Option<&'a str>; N]> {
    let mut values = [None; N];
    let mut depth = 0_i64;
    let separates = |letter: char| {
        depth += i64::from(matches!(letter, '(' | '[')) - i64::from(matches!(letter, ')' | ']'));
        letter == ',' && depth == 0
    };
    let items = text.trim().trim_matches(['{', '}']).split(separates);
    for item in items.filter(|item| !item.trim().is_empty()) {
        let Some((name, value)) = item.split_once(['=', ':']) else {
            return refuse(format!(
                "cannot read {:?}; write them as in \"J=8, Q=(8,1), J_fr=3\"",
                item.trim()
            ));
        };
        let [name, value] = [name, value].map(|word| word.trim().trim_matches(['"', '\'']));
        let Some(index) = names.iter().position(|known| *known == name) else {
            return refuse(format!("{name:?} is not one of {}", names.join(", ")));
        };
        if values[index].replace(value).is_some() {
            return refuse(format!("{name} is given twice"));
        }
    }
    Ok(values.map(|value| value.filter(|value| !matches!(*value, "None" | "null"))))
}

impl Kymatio {
    fn parse_time_only(text: &str) -> Result<Self> {
        let [Some(j), q, t, step, max_order, oversampling] = values(text, TIME_NAMES)? else {
            return refuse("J is required, as in \"Scattering1D(J=8, Q=12)\"");
        };
        let oversampling = whole("oversampling", oversampling.unwrap_or("0"), 0, 64)?;
        if step.is_some() && oversampling > 0 {
            return refuse("stride and oversampling are incompatible; give one of them");
        }
        let max_order = whole("max_order", max_order.unwrap_or("2"), 1, 2)?;
        Ok(Self {
            octaves: whole("J", j, 0, 20)?,
            per_octave: per_octave(q.unwrap_or("1"))?,
            scale_octaves: 0,
            scales_per_octave: 1,
            window: t.map(|text| width("T", text, 1 << 20)).transpose()?,
            transposition: None,
            stride: step.map(|text| stride("stride", text, 1 << 20)).transpose()?,
            scale_stride: None,
            padded_rows: false,
            time_only: Some(TimeOnly { max_order, oversampling }),
        })
    }

    fn parse_joint(text: &str) -> Result<Self> {
        let [Some(j), Some(q), Some(j_fr), q_fr, t, f, step, step_fr, format] =
            values(text, NAMES)?
        else {
            return refuse(
                "J, Q and J_fr are required, as in \"J=8, Q=(8,1), J_fr=3\"; for scattering along \
                 time alone, write \"Scattering1D(J=8, Q=12)\"",
            );
        };
        let arguments = Self {
            octaves: whole("J", j, 1, 20)?,
            per_octave: per_octave(q)?,
            scale_octaves: whole("J_fr", j_fr, 0, 8)?,
            scales_per_octave: whole("Q_fr", &tuple(q_fr.unwrap_or("1")).join(","), 1, 8)?,
            window: t.map(|text| width("T", text, 1 << 20)).transpose()?,
            transposition: f.map(|text| width("F", text, 1 << 10)).transpose()?,
            stride: step.map(|text| stride("stride", text, 1 << 20)).transpose()?,
            scale_stride: step_fr.map(|text| stride("stride_fr", text, 1 << 10)).transpose()?,
            padded_rows: match format {
                None | Some("time") => false,
                Some("joint") => true,
                Some(other) => return refuse(format!("format is {other:?}; give time or joint")),
            },
            time_only: None,
        };
        if step_fr.is_some()
            && matches!(arguments.transposition, Some(Width::Global | Width::Local(0.0)))
        {
            return refuse("stride_fr has no meaning with F=0 or F=global; leave it out");
        }
        Ok(arguments)
    }
}

impl FromStr for Kymatio {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let arguments = match call("Scattering1D", text) {
            Some(inner) => Self::parse_time_only(inner)?,
            None => Self::parse_joint(call("TimeFrequencyScattering", text).unwrap_or(text))?,
        };
        if arguments.stride.is_some() && arguments.is_global() {
            return refuse("stride is incompatible with T=global; leave it out");
        }
        Ok(arguments)
    }
}

impl fmt::Display for Kymatio {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, second) = self.per_octave;
        let name = if self.time_only.is_some() { "Scattering1D(" } else { "" };
        write!(out, "{name}J={}, Q=({first},{second})", self.octaves)?;
        if self.time_only.is_none() {
            write!(out, ", J_fr={}, Q_fr={}", self.scale_octaves, self.scales_per_octave)?;
        }
        for (name, width) in [("T", self.window), ("F", self.transposition)] {
            match width {
                Some(Width::Local(value)) => write!(out, ", {name}={value}")?,
                Some(Width::Global) => write!(out, ", {name}=global")?,
                None => {}
            }
        }
        for (name, stride) in [("stride", self.stride), ("stride_fr", self.scale_stride)] {
            stride.map_or(Ok(()), |stride| write!(out, ", {name}={stride}"))?;
        }
        match self.time_only {
            Some(TimeOnly { max_order, oversampling }) => {
                write!(out, ", max_order={max_order}, oversampling={oversampling})")
            }
            None if self.padded_rows => write!(out, ", format=joint"),
            None => Ok(()),
        }
    }
}

impl TryFrom<String> for Kymatio {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Kymatio> for String {
    fn from(arguments: Kymatio) -> Self {
        arguments.to_string()
    }
}
