//! The second order over time and frequency, one panel for each rate and scale.

use super::axis::{self, Axis};
use super::canvas::{Anchor, Area, Canvas, FAINT, LABEL_SIZE, TICK_SIZE, WIDTH};
use super::heat::Colours;
use super::{Figure, Scalogram, Style};
use crate::{Coefficients, Error, Result, ScatteringPath, Settings};

const RANGE_DB: f64 = 40.0;
const MOST_PANELS_A_SIDE: usize = 9;
const GAP: f64 = 10.0;

/// Time–frequency slices of the second order, for a few rates and scales.
#[derive(Clone, Debug)]
pub struct Slices {
    rates_hz: Vec<f64>,
    /// Falling, as the rows of panels are.
    scales_cpo: Vec<f64>,
    /// For each scale, each rate's slice, if the transform has one.
    slices: Vec<Option<Scalogram>>,
}

impl Slices {
    /// Settings that average little, for a sound of this many seconds.
    pub fn settings(duration_s: f64) -> Settings {
        let hop_s = (duration_s / 280.0).clamp(0.01, 1.0);
        Settings {
            sample_rate_hz: None,
            window_s: (2.0 * hop_s).max(0.25),
            hop_s: Some(hop_s),
            transposition_oct: 0.25,
            scale_span_oct: Some(2.0),
            max_rate_hz: Some(64.0),
            ..Settings::default()
        }
    }

    /// Takes the slices nearest to these rates and signed scales, nine of each at most.
    /// An empty list picks about five, spread over all that the coefficients have.
    pub fn of_coefficients(
        coefficients: &Coefficients,
        rates_hz: &[f64],
        scales_cpo: &[f64],
    ) -> Result<Self> {
        super::check(coefficients)?;
        let second = || coefficients.paths().iter().filter(|path| path.order == 2);
        let rates = axis::distinct(second().map(|path| path.rate_hz));
        let scales = axis::distinct(second().map(|path| path.scale_cpo));
        if rates.is_empty() {
            return Err(Error::Signal(super::NO_SECOND_ORDER.into()));
        }
        let rates_hz = nearest(&rates, rates_hz, "rates")?.unwrap_or_else(|| spread(&rates, 5));
        let mut scales_cpo =
            nearest(&scales, scales_cpo, "scales")?.unwrap_or_else(|| mirrored(&scales));
        scales_cpo.reverse();
        let mut slices = Vec::new();
        for &scale in &scales_cpo {
            for &rate in &rates_hz {
                let chosen = |path: &ScatteringPath| {
                    (path.order, path.rate_hz, path.scale_cpo) == (2, rate, scale)
                };
                slices.push(Scalogram::of_paths(coefficients, chosen));
            }
        }
        Ok(Self { rates_hz, scales_cpo, slices })
    }

    /// A grid of panels in the same colours: rates across, and scales upward.
    pub fn figure(&self, style: &Style) -> Result<Figure> {
        let heats = || self.slices.iter().flatten().map(|slice| &slice.heat);
        let peak = heats().map(|heat| heat.peak()).fold(0.0, f32::max);
        let colours = Colours::Decibels { peak, range_db: style.range_or(RANGE_DB)? };
        let edges = axis::distinct(heats().flat_map(|heat| heat.row_edges.iter().copied()));
        if edges.is_empty() {
            return Err(Error::Signal("no path has any of these rates at these scales".into()));
        }
        let (low, high) = axis::ends(&edges);
        let (columns, rows) = (self.rates_hz.len(), self.scales_cpo.len());
        let grid = Area::new(80.0, 50.0, 680.0, (rows as f64 * 108.0).max(320.0));
        let mut canvas = Canvas::default();
        for (index, slice) in self.slices.iter().enumerate() {
            let (column, row) = (index % columns, index / columns);
            let area = self.cell(grid, column, row);
            let Some(slice) = slice else {
                canvas.fill(area, FAINT);
                continue;
            };
            let mut panel = slice.panel(area, (area.width / 36.0) as usize + 1);
            panel.x_axis.label.clear();
            // A number at the right edge would run into the next panel's first.
            let last_x = if column + 1 < columns { area.right() - 12.0 } else { f64::MAX };
            let clear = panel.x_axis.ticks.iter().filter(|tick| panel.x(tick.0) < last_x);
            panel.x_axis.ticks = clear.cloned().collect();
            panel.y_axis = Axis::decades(low, high, (area.height / 24.0) as usize, "");
            slice.heat.draw(&mut canvas, &panel, &colours)?;
            panel.x_axis = if row + 1 < rows { panel.x_axis.mute() } else { panel.x_axis };
            panel.y_axis = if column > 0 { panel.y_axis.mute() } else { panel.y_axis };
            panel.draw_axes(&mut canvas);
        }
        self.draw_headings(&mut canvas, grid);
        colours.draw_bar(&mut canvas, Area { width: grid.width + 44.0, ..grid })?;
        Ok(canvas.finish(WIDTH, grid.bottom() + 54.0, &style.title))
    }

    fn cell(&self, grid: Area, column: usize, row: usize) -> Area {
        let width = ((grid.width + GAP) / self.rates_hz.len() as f64).floor();
        let height = ((grid.height + GAP) / self.scales_cpo.len() as f64).floor();
        let (left, top) = (grid.left + column as f64 * width, grid.top + row as f64 * height);
        Area::new(left, top, width - GAP, height - GAP)
    }

    fn draw_headings(&self, canvas: &mut Canvas, grid: Area) {
        for (column, rate) in self.rates_hz.iter().enumerate() {
            let x = self.cell(grid, column, 0).centre().0;
            canvas.text((x, grid.top - 11.0), &axis::number(*rate), TICK_SIZE, Anchor::Middle);
        }
        let spins = self.scales_cpo.iter().any(|scale| *scale < 0.0);
        for (row, &scale) in self.scales_cpo.iter().enumerate() {
            let name = match scale {
                0.0 => axis::number(scale),
                ..0.0 => format!("{} falling", axis::signed(scale)),
                _ if spins => format!("{} rising", axis::signed(scale)),
                _ => axis::number(scale),
            };
            let y = self.cell(grid, 0, row).centre().1;
            canvas.text((grid.right() + 12.0, y), &name, TICK_SIZE, Anchor::Upright);
        }
        let (x, y) = grid.centre();
        canvas.text((x, grid.top - 32.0), axis::RATE, LABEL_SIZE, Anchor::Middle);
        canvas.text((x, grid.bottom() + 36.0), axis::TIME, LABEL_SIZE, Anchor::Middle);
        canvas.text((grid.left - 60.0, y), axis::FREQUENCY, LABEL_SIZE, Anchor::Upright);
        canvas.text((grid.right() + 33.0, y), axis::SCALE, LABEL_SIZE, Anchor::Upright);
    }
}

/// The available values nearest to those wanted, or `None` if none is wanted.
fn nearest(available: &[f64], wanted: &[f64], noun: &str) -> Result<Option<Vec<f64>>> {
    if wanted.len() > MOST_PANELS_A_SIDE || wanted.iter().any(|value| !value.is_finite()) {
        return Err(Error::Settings(format!("give at most {MOST_PANELS_A_SIDE} finite {noun}")));
    }
    let closest = |wanted: &f64| {
        available.iter().copied().min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()))
    };
    Ok(Some(axis::distinct(wanted.iter().filter_map(closest))).filter(|found| !found.is_empty()))
}

/// At most `count` of the values, each from the middle of an equal share of them.
fn spread(values: &[f64], count: usize) -> Vec<f64> {
    let count = count.min(values.len());
    (0..count).map(|part| values[(2 * part + 1) * values.len() / (2 * count)]).collect()
}

/// Zero and a few scales, each with both spins if there are spins.
fn mirrored(scales: &[f64]) -> Vec<f64> {
    let positive = &scales[scales.partition_point(|scale| *scale <= 0.0)..];
    let sizes = spread(positive, if scales[0] < 0.0 { 2 } else { 4 });
    let kept = |scale: &f64| sizes.is_empty() || *scale == 0.0 || sizes.contains(&scale.abs());
    scales.iter().copied().filter(kept).take(MOST_PANELS_A_SIDE).collect()
}
