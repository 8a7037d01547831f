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
}

const NAMES: [&str; 9] = ["J", "Q", "J_fr", "Q_fr", "T", "F", "stride", "stride_fr", "format"];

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

/// Each argument's value, in the order of [`NAMES`].
fn values(text: &str) -> Result<[Option<&str>; NAMES.len()]> {
    let mut values = [None; NAMES.len()];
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
        let Some(index) = NAMES.iter().position(|known| *known == name) else {
            return refuse(format!("{name:?} is not one of {}", NAMES.join(", ")));
        };
        if values[index].replace(value).is_some() {
            return refuse(format!("{name} is given twice"));
        }
    }
    Ok(values.map(|value| value.filter(|value| !matches!(*value, "None" | "null"))))
}

impl FromStr for Kymatio {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let [Some(j), Some(q), Some(j_fr), q_fr, t, f, step, step_fr, format] = values(text)?
        else {
            return refuse("J, Q and J_fr are required, as in \"J=8, Q=(8,1), J_fr=3\"");
        };
        let arguments = Self {
            octaves: whole("J", j, 1, 20)?,
            per_octave: match tuple(q)[..] {
                [first] => (whole("Q", first, 1, 96)?, 1),
                [first, second] => {
                    (whole("Q", first, 1, 96)?, whole("Q's second value", second, 1, 16)?)
                }
                _ => return refuse(format!("Q is {q:?}; give one number or two")),
            },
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
        };
        if step.is_some() && arguments.window == Some(Width::Global) {
            return refuse("stride has no meaning with T=global; leave it out");
        }
        if step_fr.is_some()
            && matches!(arguments.transposition, Some(Width::Global | Width::Local(0.0)))
        {
            return refuse("stride_fr has no meaning with F=0 or F=global; leave it out");
        }
        Ok(arguments)
    }
}

impl fmt::Display for Kymatio {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, second) = self.per_octave;
        write!(out, "J={}, Q=({first},{second}), J_fr={}", self.octaves, self.scale_octaves)?;
        write!(out, ", Q_fr={}", self.scales_per_octave)?;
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
        if self.padded_rows { write!(out, ", format=joint") } else { Ok(()) }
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
