//! A rectangle with two axes.

use super::axis::Axis;
use super::canvas::{Anchor, Area, Canvas, INK, LABEL_SIZE, TICK_SIZE, text_width};

const TICK_LENGTH: f64 = 4.0;

pub(super) struct Panel {
    pub area: Area,
    pub x_axis: Axis,
    pub y_axis: Axis,
}

impl Panel {
    pub fn x(&self, value: f64) -> f64 {
        self.area.left + self.x_axis.fraction(value).clamp(0.0, 1.0) * self.area.width
    }

    pub fn y(&self, value: f64) -> f64 {
        self.area.bottom() - self.y_axis.fraction(value).clamp(0.0, 1.0) * self.area.height
    }

    /// The frame, with ticks and labels below and to the left.
    pub fn draw_axes(&self, canvas: &mut Canvas) {
        let (left, bottom, centre) = (self.area.left, self.area.bottom(), self.area.centre());
        canvas.outline(self.area, INK, 0.8);
        for (value, text) in &self.x_axis.ticks {
            let x = self.x(*value);
            canvas.line(&[(x, bottom), (x, bottom + TICK_LENGTH)], INK, 0.8);
            canvas.text((x, bottom + 14.0), text, TICK_SIZE, Anchor::Middle);
        }
        let mut widest = 0f64;
        for (value, text) in &self.y_axis.ticks {
            let y = self.y(*value);
            canvas.line(&[(left - TICK_LENGTH, y), (left, y)], INK, 0.8);
            canvas.text((left - 7.0, y), text, TICK_SIZE, Anchor::End);
            widest = widest.max(text_width(text, TICK_SIZE));
        }
        canvas.text((centre.0, bottom + 36.0), &self.x_axis.label, LABEL_SIZE, Anchor::Middle);
        canvas.text(
            (left - widest - 22.0, centre.1),
            &self.y_axis.label,
            LABEL_SIZE,
            Anchor::Upright,
        );
    }

    /// A line of text above the panel.
    pub fn draw_heading(&self, canvas: &mut Canvas, text: &str) {
        canvas.text((self.area.centre().0, self.area.top - 13.0), text, LABEL_SIZE, Anchor::Middle);
    }

    /// A line across the whole panel at this height.
    pub fn draw_level(&self, canvas: &mut Canvas, value: f64, colour: &str) {
        let y = self.y(value);
        canvas.line(&[(self.area.left, y), (self.area.right(), y)], colour, 0.8);
    }

    /// A curve through points given in the axes' units.
    pub fn draw_curve(
        &self,
        canvas: &mut Canvas,
        points: impl Iterator<Item = (f64, f64)>,
        colour: &str,
        width: f64,
    ) {
        let points: Vec<_> = points.map(|(x, y)| (self.x(x), self.y(y))).collect();
        canvas.line(&points, colour, width);
    }
}
