//! The second order's energy by rate and scale.

use super::axis::{self, Axis};
use super::canvas::{Anchor, Area, Canvas, TICK_SIZE};
use super::heat::{Colours, Heat};
use super::panel::Panel;
use super::{Figure, Style};
use crate::{Coefficients, Device, Error, Plan, Result, Settings};

const RANGE_DB: f64 = 30.0;

/// The energy of the second order on the rate–scale plane, summed over time and frequency.
#[derive(Clone, Debug, PartialEq)]
pub struct RateScale {
    rates_hz: Vec<f64>,
    scales_cpo: Vec<f64>,
    energies: Vec<f64>,
}

impl RateScale {
    /// Below this rate in hertz, a note's own rise and fall outweigh any modulation within it.
    pub const USUAL_MIN_RATE_HZ: f64 = 2.0;

    /// Settings that resolve the plane finely: four rates and two scales to the octave.
    pub fn settings() -> Settings {
        Settings {
            sample_rate_hz: None,
            window_s: 2.0,
            rates_per_octave: 4,
            scales_per_octave: 2,
            max_rate_hz: Some(64.0),
            ..Settings::default()
        }
    }

    /// Analyses a sound with [`RateScale::settings`], from [`RateScale::USUAL_MIN_RATE_HZ`] up.
    pub fn of_samples(samples: &[f32], sample_rate: u32, device: &Device) -> Result<Self> {
        let coefficients = Plan::new(&Self::settings(), sample_rate)?.scatter(samples, device)?;
        Ok(Self::of_coefficients(&coefficients)?.above(Self::USUAL_MIN_RATE_HZ))
    }

    /// Sums the squares of coefficients, which must have a second order.
    pub fn of_coefficients(coefficients: &Coefficients) -> Result<Self> {
        super::check(coefficients)?;
        let second =
            || coefficients.rows().filter(|(path, _)| path.order == 2 && path.rate_hz > 0.0);
        let rates_hz = axis::distinct(second().map(|(path, _)| path.rate_hz));
        let scales_cpo = axis::distinct(second().map(|(path, _)| path.scale_cpo));
        if rates_hz.is_empty() {
            return Err(Error::Signal(super::NO_SECOND_ORDER.into()));
        }
        if rates_hz.len() * scales_cpo.len() > 1 << 22 {
            return Err(Error::Signal("the rates and scales do not lie on a grid".into()));
        }
        let mut energies = vec![0.0; rates_hz.len() * scales_cpo.len()];
        for (path, row) in second() {
            let cell = axis::rank(&scales_cpo, path.scale_cpo) * rates_hz.len()
                + axis::rank(&rates_hz, path.rate_hz);
            energies[cell] += row.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>();
        }
        Ok(Self { rates_hz, scales_cpo, energies })
    }

    /// The plane without the rates below this one. The highest rate always stays.
    #[must_use]
    pub fn above(self, min_rate_hz: f64) -> Self {
        let count = self.rates_hz.len();
        let first = axis::rank(&self.rates_hz, min_rate_hz * (1.0 - 1e-6)).min(count - 1);
        let energies = self.energies.chunks(count).flat_map(|row| &row[first..]).copied().collect();
        Self { rates_hz: self.rates_hz[first..].to_vec(), energies, ..self }
    }

    /// The rates in hertz, rising.
    pub fn rates_hz(&self) -> &[f64] {
        &self.rates_hz
    }

    /// The scales in cycles per octave, rising. A positive scale is a rising pitch.
    pub fn scales_cpo(&self) -> &[f64] {
        &self.scales_cpo
    }

    /// For each scale in turn, the energy at each rate.
    pub fn energies(&self) -> &[f64] {
        &self.energies
    }

    /// The rate and the scale that hold the most energy, or `None` for silence.
    pub fn peak(&self) -> Option<(f64, f64)> {
        let cells = self.energies.iter().enumerate().filter(|(_, energy)| **energy > 0.0);
        let (cell, _) = cells.max_by(|a, b| a.1.total_cmp(b.1))?;
        let rates = self.rates_hz.len();
        Some((self.rates_hz[cell % rates], self.scales_cpo[cell / rates]))
    }

    /// The plane, with rising pitch above and falling pitch below, and its peak marked.
    pub fn figure(&self, style: &Style) -> Result<Figure> {
        let mut canvas = Canvas::default();
        let panel = self.panel(Area::new(80.0, 34.0, 540.0, 380.0), 12, [axis::RATE, axis::SCALE]);
        let colours = self.draw(&mut canvas, &panel, style.range_or(RANGE_DB)?)?;
        colours.draw_bar(&mut canvas, panel.area)?;
        if let Some((rate, scale)) = self.peak() {
            let (x, y) = (panel.x(rate), panel.y(axis::rank(&self.scales_cpo, scale) as f64));
            canvas.line(&[(x - 4.0, y), (x + 4.0, y)], "black", 1.2);
            canvas.line(&[(x, y - 4.0), (x, y + 4.0)], "black", 1.2);
            let (rate, scale) = (axis::number(rate), self.scale_name(scale));
            let note = format!("Peak (+) at {rate} Hz and {scale} cycles per octave");
            canvas.text((panel.area.centre().0, 20.0), &note, TICK_SIZE, Anchor::Middle);
        }
        if self.has_spins() {
            let Area { top, height, .. } = panel.area;
            canvas.text((20.0, top + 34.0), "rising →", TICK_SIZE, Anchor::Upright);
            canvas.text((20.0, top + height - 34.0), "← falling", TICK_SIZE, Anchor::Upright);
        }
        Ok(canvas.finish(720.0, panel.area.bottom() + 54.0, &style.title))
    }

    /// The plane alone with a few ticks, to stand beside a line of text.
    pub(crate) fn thumbnail(&self) -> Result<Figure> {
        let mut canvas = Canvas::default();
        let panel = self.panel(Area::new(32.0, 6.0, 148.0, 90.0), 4, ["", ""]);
        self.draw(&mut canvas, &panel, RANGE_DB)?;
        Ok(canvas.finish(190.0, 120.0, ""))
    }

    fn draw(&self, canvas: &mut Canvas, panel: &Panel, range_db: f64) -> Result<Colours> {
        let peak = self.energies.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let rows: Vec<f64> = (0..self.scales_cpo.len()).map(|row| row as f64).collect();
        let heat = Heat {
            column_edges: axis::log_edges(&self.rates_hz),
            row_edges: axis::edges(&rows),
            values: self.energies.iter().map(|energy| (energy / peak) as f32).collect(),
        };
        let colours = Colours::Decibels { peak: 1.0, range_db };
        heat.draw(canvas, panel, &colours)?;
        panel.draw_axes(canvas);
        Ok(colours)
    }

    /// The scales are a row each, since no one logarithmic axis holds both signs and zero.
    fn panel(&self, area: Area, most_ticks: usize, [x_label, y_label]: [&str; 2]) -> Panel {
        let (low, high) = axis::ends(&axis::log_edges(&self.rates_hz));
        let rows = || self.scales_cpo.iter().copied().enumerate();
        let round = |scale: f64| scale == 0.0 || scale.abs().log2().fract() == 0.0;
        let mut ticks: Vec<_> = rows().filter(|(_, scale)| round(*scale)).collect();
        if ticks.len() < 3 {
            ticks = rows().collect();
        }
        let (zero, step) =
            (ticks.partition_point(|tick| tick.1 < 0.0), ticks.len().div_ceil(most_ticks));
        let kept = ticks.iter().skip(zero % step).step_by(step);
        let ticks = kept.map(|&(row, scale)| (row as f64, self.scale_name(scale))).collect();
        Panel {
            area,
            x_axis: Axis::octaves(low, high, most_ticks, x_label),
            y_axis: Axis::cells(self.scales_cpo.len(), ticks, y_label),
        }
    }

    fn has_spins(&self) -> bool {
        self.scales_cpo[0] < 0.0
    }

    fn scale_name(&self, scale: f64) -> String {
        if self.has_spins() { axis::signed(scale) } else { axis::number(scale) }
    }
}
