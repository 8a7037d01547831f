//! An amount from −1 to 1 that may change over time.

use crate::formats::{Row, Table};
use crate::synthesis::vector::Between;
use crate::{Error, Result};
use std::path::Path;

/// The sigmoid's time constant when none is given, as a share of the sound's length.
const SIGMOID_SHARE: f64 = 1.0 / 16.0;

/// An amount from −1 to 1 over time: a constant, a sigmoid or breakpoints.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve(Shape);

#[derive(Clone, Debug, PartialEq)]
enum Shape {
    Sigmoid { time_constant_s: Option<f64> },
    Breakpoints { times: Vec<f64>, amounts: Vec<f32> },
}

impl Curve {
    /// The same amount throughout.
    pub fn constant(amount: f64) -> Result<Self> {
        Self::breakpoints(&[(0.0, amount)])
    }

    /// (1 − e^(t/τ))/(1 + e^(t/τ)) with t measured from the middle, which falls from 1 to −1.
    /// By default τ is a sixteenth of the sound's length.
    pub fn sigmoid(time_constant_s: Option<f64>) -> Result<Self> {
        match time_constant_s {
            Some(bad) if !(bad > 0.0 && bad.is_finite()) => Err(Error::Settings(format!(
                "the sigmoid's time constant must be above 0 s, not {bad} s"
            ))),
            _ => Ok(Self(Shape::Sigmoid { time_constant_s })),
        }
    }

    /// Straight lines between pairs of seconds and amount, level before and after them.
    /// Two points at one time make a jump.
    pub fn breakpoints(points: &[(f64, f64)]) -> Result<Self> {
        if points.is_empty() {
            return Err(Error::Settings("a curve needs a time and an amount".into()));
        }
        if let Some((_, cause)) = first_fault(points) {
            return Err(Error::Settings(cause));
        }
        let (times, amounts) = points.iter().map(|&(time, amount)| (time, amount as f32)).unzip();
        Ok(Self(Shape::Breakpoints { times, amounts }))
    }

    /// Reads breakpoints from a text file with a time and an amount on each line. Under a header,
    /// they are the columns `time` and `amount` (or `value`), or else the first two.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let table = Table::read(&path)?;
        let is_data = |row: &Row| (0..row.cells.len()).any(|at| table.seconds(row, at).is_ok());
        let first = table.rows().iter().position(is_data).unwrap_or(table.rows().len());
        let (headings, rows) = table.rows().split_at(first);
        let column = |names: &[&str]| headings.last().and_then(|header| header.column(names));
        let (time, amount) = (column(&["time", "time_s", "seconds"]), column(&["amount", "value"]));
        let time = time.unwrap_or(usize::from(amount == Some(0)));
        let amount = amount.unwrap_or(usize::from(time == 0));
        let point = |row: &Row| {
            // "0,5,1" could be a decimal comma on either side.
            if headings.is_empty() && row.cells.len() > 2 {
                return Err(table.error(row, "expected only a time and an amount"));
            }
            Ok((table.seconds(row, time)?, table.number(row, amount)?))
        };
        let points = rows.iter().map(point).collect::<Result<Vec<_>>>()?;
        match first_fault(&points) {
            Some((index, cause)) => Err(table.error(&rows[index], cause)),
            None => Self::breakpoints(&points).map_err(|error| error.in_file(path)),
        }
    }

    pub(super) fn lowest(&self) -> f32 {
        match &self.0 {
            Shape::Sigmoid { .. } => -1.0,
            Shape::Breakpoints { amounts, .. } => amounts.iter().copied().fold(1.0, f32::min),
        }
    }

    /// The amount at a time, in a sound that lasts `duration_s`.
    pub fn at(&self, time_s: f64, duration_s: f64) -> f64 {
        match &self.0 {
            Shape::Sigmoid { time_constant_s } => {
                let time_constant_s = time_constant_s.unwrap_or(duration_s * SIGMOID_SHARE);
                ((duration_s / 2.0 - time_s) / (2.0 * time_constant_s)).tanh()
            }
            Shape::Breakpoints { times, amounts } => {
                f64::from(Between::locate(times, time_s).mix(|index| amounts[index]))
            }
        }
    }
}

fn first_fault(points: &[(f64, f64)]) -> Option<(usize, String)> {
    points.iter().enumerate().find_map(|(index, &(time, amount))| {
        if !(-1.0..=1.0).contains(&amount) {
            Some((index, format!("a curve's amount lies from -1 to 1, not at {amount}")))
        } else if !time.is_finite() || points[..index].last().is_some_and(|last| time < last.0) {
            Some((index, format!("a curve's times must rise, and {time} s does not")))
        } else {
            None
        }
    })
}
