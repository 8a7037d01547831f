//! Maps values to places along a side, and picks the ticks.

pub(super) const TIME: &str = "Time (s)";
pub(super) const FREQUENCY: &str = "Frequency (Hz)";
pub(super) const RATE: &str = "Rate (Hz)";
pub(super) const SCALE: &str = "Scale (cycles per octave)";

#[derive(Clone, Debug)]
pub(super) struct Axis {
    /// The two ends, as logarithms if the axis is logarithmic.
    ends: (f64, f64),
    logarithmic: bool,
    pub ticks: Vec<(f64, String)>,
    pub label: String,
}

impl Axis {
    /// An even axis with at most about `most` round ticks.
    pub fn linear(low: f64, high: f64, most: usize, label: &str) -> Self {
        let high = if high > low { high } else { low + low.abs().max(1.0) };
        let rough = (high - low) / most as f64;
        let decade = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= rough * 0.999);
        let step = step.unwrap_or(10.0) * decade;
        let decimals = (-step.log10() - 1e-9).ceil().clamp(0.0, 12.0) as usize;
        let first = (low / step - 1e-6).ceil();
        // Adding zero turns a negative zero into a plain one.
        let values = (0..=most).map(|index| (first + index as f64) * step + 0.0);
        let ticks = values
            .take_while(|value| *value <= high + step * 1e-6)
            .map(|value| (value, format!("{value:.decimals$}").replace('-', "−")))
            .collect();
        Self { ends: (low, high), logarithmic: false, ticks, label: label.into() }
    }

    /// A logarithmic axis with ticks at 1, 2 and 5 times the powers of ten, or fewer.
    pub fn decades(low: f64, high: f64, most: usize, label: &str) -> Self {
        let powers = low.log10().floor() as i32..=high.log10().ceil() as i32;
        let within = |factors: &[f64]| -> Vec<f64> {
            let all =
                powers.clone().flat_map(|power| factors.iter().map(move |f| f * 10f64.powi(power)));
            all.filter(|value| (low * 0.999..=high * 1.001).contains(value)).collect()
        };
        let choices: [&[f64]; 3] = [&[1.0, 1.5, 2.0, 3.0, 5.0, 7.0], &[1.0, 2.0, 5.0], &[1.0]];
        let found = choices.into_iter().map(within).find(|values| values.len() <= most);
        Self::logarithmic(low, high, found.unwrap_or_else(|| within(&[1.0])), most, label)
    }

    /// A logarithmic axis with ticks at powers of two.
    pub fn octaves(low: f64, high: f64, most: usize, label: &str) -> Self {
        let powers = low.log2().ceil() as i32..=high.log2().floor() as i32;
        Self::logarithmic(low, high, powers.map(|power| 2f64.powi(power)).collect(), most, label)
    }

    fn logarithmic(low: f64, high: f64, mut values: Vec<f64>, most: usize, label: &str) -> Self {
        if values.len() < 2 {
            values = Self::linear(low, high, 4, "").ticks.into_iter().map(|tick| tick.0).collect();
        }
        let kept = values.iter().step_by(values.len().div_ceil(most).max(1));
        let ticks = kept.map(|&value| (value, number(value))).collect();
        Self { ends: (low.log2(), high.log2()), logarithmic: true, ticks, label: label.into() }
    }

    /// Cells at 0, 1, 2… below `count`, with these ticks.
    pub fn cells(count: usize, ticks: Vec<(f64, String)>, label: &str) -> Self {
        Self { ends: (-0.5, count as f64 - 0.5), logarithmic: false, ticks, label: label.into() }
    }

    /// The same axis, running the other way.
    pub fn reversed(self) -> Self {
        Self { ends: (self.ends.1, self.ends.0), ..self }
    }

    /// The same axis with tick marks but no words, for a panel that shares its neighbour's.
    pub fn mute(&self) -> Self {
        let ticks = self.ticks.iter().map(|(value, _)| (*value, String::new())).collect();
        Self { ticks, label: String::new(), ..*self }
    }

    /// 0 at the start of the axis and 1 at its end.
    pub fn fraction(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.log2() } else { value };
        (value - self.ends.0) / (self.ends.1 - self.ends.0)
    }
}

/// A number to three significant digits, or as a whole number if it has more.
pub(super) fn number(value: f64) -> String {
    let text = match value.abs() {
        0.0 => "0".to_owned(),
        size if !(1e-4..1e6).contains(&size) => format!("{value:.0e}"),
        size if size >= 100.0 => format!("{value:.0}"),
        size => {
            let decimals = (2.0 - size.log10().floor()) as usize;
            format!("{value:.decimals$}").trim_end_matches('0').trim_end_matches('.').to_owned()
        }
    };
    text.replace('-', "−")
}

/// A scale with its sign, which is its spin.
pub(super) fn signed(value: f64) -> String {
    if value > 0.0 { format!("+{}", number(value)) } else { number(value) }
}

/// The bounds of cells round rising centres: halfway between them, and as far again at the ends.
pub(super) fn edges(centres: &[f64]) -> Vec<f64> {
    let inner: Vec<f64> = centres.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
    let (Some(first), Some(last)) = (centres.first(), centres.last()) else { return inner };
    let start = inner.first().map_or(first - 0.5, |edge| 2.0 * first - edge);
    let end = inner.last().map_or(last + 0.5, |edge| 2.0 * last - edge);
    [start].into_iter().chain(inner).chain([end]).collect()
}

/// [`edges`] for a logarithmic axis.
pub(super) fn log_edges(centres: &[f64]) -> Vec<f64> {
    let logarithms: Vec<f64> = centres.iter().map(|centre| centre.log2()).collect();
    edges(&logarithms).into_iter().map(f64::exp2).collect()
}

/// The first and last of some edges, which are never fewer than two.
pub(super) fn ends(edges: &[f64]) -> (f64, f64) {
    (edges[0], edges[edges.len() - 1])
}

/// The values in rising order, each once.
pub(super) fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.map(|value| value + 0.0).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// Where a value stands among those that [`distinct`] gave.
pub(super) fn rank(values: &[f64], value: f64) -> usize {
    values.partition_point(|other| *other < value)
}
