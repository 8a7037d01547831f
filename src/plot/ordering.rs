//! A distance matrix before and after its items are put in order.

use super::axis::{self, Axis};
use super::canvas::{Area, Canvas, WIDTH};
use super::heat::{Colours, Heat};
use super::panel::Panel;
use super::{Figure, Style};
use crate::{Error, Result};

/// The distances between `order.len()` segments as they came, beside the same in that order.
///
/// `distance(a, b)` takes places in the original order, from 0. `measure` labels the colour bar,
/// as in "Divergence (bits)".
pub fn ordering(
    distance: impl Fn(usize, usize) -> f64,
    order: &[usize],
    measure: &str,
    style: &Style,
) -> Result<Figure> {
    let original: Vec<usize> = (0..order.len()).collect();
    let mut sorted = order.to_vec();
    sorted.sort_unstable();
    if order.is_empty() || sorted != original {
        return Err(Error::Signal("an order must name each of one or more segments once".into()));
    }
    let (before, after) = (matrix(&distance, &original), matrix(&distance, order));
    let colours = Colours::Linear { peak: before.peak().max(after.peak()), label: measure.into() };
    let mut canvas = Canvas::default();
    let left = panel(Area::new(72.0, 34.0, 326.0, 326.0), order.len(), "Segment");
    let right = panel(Area::new(476.0, 34.0, 326.0, 326.0), order.len(), "Place in the new order");
    for (heat, panel, name) in [(before, &left, "Before"), (after, &right, "After")] {
        heat.draw(&mut canvas, panel, &colours)?;
        panel.draw_axes(&mut canvas);
        panel.draw_heading(&mut canvas, name);
    }
    colours.draw_bar(&mut canvas, right.area)?;
    Ok(canvas.finish(WIDTH, left.area.bottom() + 54.0, &style.title))
}

fn matrix(distance: &impl Fn(usize, usize) -> f64, order: &[usize]) -> Heat {
    // Two or three cells to a pixel are all that can be seen, however many segments there are.
    let step = order.len().div_ceil(2000);
    let shown = || order.iter().step_by(step);
    let places: Vec<f64> = (0..order.len()).step_by(step).map(|place| place as f64).collect();
    let values = shown().flat_map(|&a| shown().map(move |&b| distance(a, b) as f32)).collect();
    Heat { column_edges: axis::edges(&places), row_edges: axis::edges(&places), values }
}

fn panel(area: Area, count: usize, label: &str) -> Panel {
    let numbers = Axis::linear(0.0, count as f64, count.min(7), "").ticks.into_iter();
    let ticks = numbers.filter(|tick| tick.0 >= 1.0).map(|(number, text)| (number - 1.0, text));
    let x_axis = Axis::cells(count, ticks.collect(), label);
    Panel { area, y_axis: x_axis.clone().reversed(), x_axis }
}
