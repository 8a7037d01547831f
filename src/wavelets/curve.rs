//! A frequency response that is costly to evaluate, tabulated once.

const POINTS: f64 = 768.0;
/// The share of its peak under which a response counts as 0.
const FLOOR: f64 = 5e-5;

/// A real function, linear between evenly spaced nodes and 0 outside them.
#[derive(Clone, Debug)]
pub struct Curve {
    first: i64,
    step: f64,
    values: Vec<f64>,
}

impl Curve {
    /// Tabulates `function` where it matters within `support`. The nodes are multiples of their
    /// step, so that a wavelet stays exactly 0 at frequency 0.
    pub fn new((low, high): (f64, f64), function: impl Fn(f64) -> f64) -> Self {
        let step = (high - low) / POINTS;
        let first = (low / step).floor() as i64;
        let nodes = first..=(high / step).ceil() as i64;
        let values: Vec<f64> = nodes.map(|node| function(node as f64 * step)).collect();
        let floor = FLOOR * values.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
        let start = values.iter().position(|value| value.abs() >= floor).unwrap_or(0);
        let end = values.iter().rposition(|value| value.abs() >= floor).unwrap_or(0);
        Self { first: first + start as i64, step, values: values[start..=end].to_vec() }
    }

    pub fn support(&self) -> (f64, f64) {
        let last = self.first + self.values.len() as i64 - 1;
        (self.first as f64 * self.step, last as f64 * self.step)
    }

    /// The distance between its nodes, and its values there.
    pub fn nodes(&self) -> (f64, &[f64]) {
        (self.step, &self.values)
    }

    pub fn at(&self, frequency: f64) -> f64 {
        let position = frequency / self.step - self.first as f64;
        let node = position as usize;
        match self.values.get(node..node.saturating_add(2)) {
            Some([left, right]) if position >= 0.0 => {
                left + (right - left) * (position - node as f64)
            }
            _ => 0.0,
        }
    }

    /// This curve times `gain`.
    pub fn shaped(&self, gain: impl Fn(f64) -> f64) -> Self {
        let nodes = (self.first..).zip(&self.values);
        let values = nodes.map(|(node, value)| value * gain(node as f64 * self.step)).collect();
        Self { values, ..*self }
    }
}
