//! An original beside its resynthesis, above the error of the descent.

use super::axis::Axis;
use super::canvas::{Area, Canvas, FAINT, WIDTH};
use super::heat::Colours;
use super::panel::Panel;
use super::{Figure, Scalogram, Style, scalogram};
use crate::Result;

/// Two scalograms in the same colours and, unless `errors` is empty, the error curve.
///
/// `errors[i]` is the relative error after `i` iterations, as a fraction.
pub fn comparison(
    original: &Scalogram,
    result: &Scalogram,
    errors: &[f64],
    style: &Style,
) -> Result<Figure> {
    let peak = original.heat.peak().max(result.heat.peak());
    let colours = Colours::Decibels { peak, range_db: style.range_or(scalogram::RANGE_DB)? };
    let mut canvas = Canvas::default();
    let left = original.panel(Area::new(80.0, 34.0, 342.0, 300.0), 6);
    let mut right = result.panel(Area::new(460.0, 34.0, 342.0, 300.0), 6);
    right.y_axis = left.y_axis.mute();
    for (scalogram, panel, name) in [(original, &left, "Original"), (result, &right, "Result")] {
        scalogram.heat.draw(&mut canvas, panel, &colours)?;
        panel.draw_axes(&mut canvas);
        panel.draw_heading(&mut canvas, name);
    }
    colours.draw_bar(&mut canvas, right.area)?;
    let curve = Area::new(80.0, 400.0, 722.0, 150.0);
    let last = if draw_errors(&mut canvas, curve, errors) { curve } else { left.area };
    Ok(canvas.finish(WIDTH, last.bottom() + 54.0, &style.title))
}

/// Says whether there was anything to draw.
fn draw_errors(canvas: &mut Canvas, area: Area, errors: &[f64]) -> bool {
    let points = errors.iter().enumerate().map(|(step, error)| (step as f64, 100.0 * error));
    let points = points.filter(|(_, percent)| percent.is_normal() && *percent > 0.0);
    let percents = || points.clone().map(|point| point.1);
    let (Some(low), Some(high)) = (percents().reduce(f64::min), percents().reduce(f64::max)) else {
        return false;
    };
    let steps = errors.len() - 1;
    let panel = Panel {
        area,
        x_axis: Axis::linear(0.0, steps as f64, steps.clamp(1, 10), "Iteration"),
        y_axis: Axis::decades(low / 1.25, high * 1.25, 7, "Error (%)"),
    };
    panel.y_axis.ticks.iter().for_each(|(value, _)| panel.draw_level(canvas, *value, FAINT));
    panel.draw_curve(canvas, points, "#b5367a", 2.0);
    panel.draw_axes(canvas);
    true
}
