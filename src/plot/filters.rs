//! The filterbanks of a plan, with their Littlewood–Paley sums.

use super::axis::{self, Axis};
use super::canvas::{Anchor, Area, Canvas, FAINT, INK, TICK_SIZE, WIDTH, text_width};
use super::panel::Panel;
use super::{Figure, Style};
use crate::Plan;
use crate::scattering::{Axis as Along, Filterbank};

const WAVELET: &str = "#3b75af";
const LOWPASS: &str = "#e0701a";
const PANEL_HEIGHT: f64 = 140.0;
const PANEL_STEP: f64 = 222.0;

/// One panel for each filterbank that the plan uses.
///
/// The curves are squared responses, so that those of the wavelets and of the low-pass add up to
/// the Littlewood–Paley sum above them.
pub fn filters(plan: &Plan, style: &Style) -> Figure {
    let mut canvas = Canvas::default();
    let mut top = 56.0;
    for bank in plan.filterbanks().iter().filter(|bank| bank.positions.len() > 1) {
        draw_bank(&mut canvas, Area::new(72.0, top, WIDTH - 102.0, PANEL_HEIGHT), bank);
        top += PANEL_STEP;
    }
    let mut x = 250.0;
    for (name, colour) in
        [("Wavelets", WAVELET), ("Low-pass", LOWPASS), ("Littlewood–Paley sum", INK)]
    {
        canvas.line(&[(x, 16.0), (x + 22.0, 16.0)], colour, 2.0);
        canvas.text((x + 28.0, 16.0), name, TICK_SIZE, Anchor::Start);
        x += text_width(name, TICK_SIZE) + 50.0;
    }
    canvas.finish(WIDTH, top - 28.0, &style.title)
}

fn draw_bank(canvas: &mut Canvas, area: Area, bank: &Filterbank) {
    let (low, high) = axis::ends(&bank.positions);
    let (x_axis, name) = match bank.axis {
        Along::Frequency => {
            (Axis::decades(low, high, 14, axis::FREQUENCY), "First order, along time")
        }
        Along::Rate => (Axis::octaves(low, high, 16, axis::RATE), "Second order, along time"),
        Along::Scale => (Axis::octaves(low, high, 14, axis::SCALE), "Along frequency"),
    };
    let highest = bank.littlewood_paley.iter().copied().fold(1.0, f64::max);
    let panel = Panel { area, x_axis, y_axis: Axis::linear(0.0, 1.1 * highest, 4, "Squared gain") };
    panel.draw_level(canvas, 1.0, FAINT);
    for wavelet in &bank.wavelets {
        panel.draw_curve(canvas, squared(bank, wavelet), WAVELET, 0.9);
    }
    panel.draw_curve(canvas, squared(bank, &bank.lowpass), LOWPASS, 1.6);
    let sum = bank.positions.iter().copied().zip(bank.littlewood_paley.iter().copied());
    panel.draw_curve(canvas, sum, INK, 1.4);
    panel.draw_axes(canvas);
    panel.draw_heading(canvas, &format!("{name}: {} wavelets", bank.wavelets.len()));
}

/// A filter's squared response, without the long tails that would only thicken the axis.
fn squared<'a>(bank: &'a Filterbank, gains: &'a [f64]) -> impl Iterator<Item = (f64, f64)> + 'a {
    let visible = |gain: &f64| *gain > 0.02;
    let start = gains.iter().position(visible).unwrap_or(0).saturating_sub(1);
    let end = gains.iter().rposition(visible).map_or(0, |last| last + 2);
    bank.positions.iter().zip(gains).take(end).skip(start).map(|(at, gain)| (*at, gain * gain))
}
