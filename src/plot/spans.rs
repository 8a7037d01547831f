//! Labelled stretches of time, drawn in lanes above a panel.

use super::canvas::{Anchor, Area, Canvas, TICK_SIZE, shorten, text_width};
use super::panel::Panel;

const LANE_HEIGHT: f64 = 20.0;
/// Further overlapping spans share the last lane.
const MOST_LANES: usize = 8;
/// Paul Tol's light scheme, which suits colour-blind readers and takes black text.
const COLOURS: [&str; 8] =
    ["#77aadd", "#ee8866", "#eedd88", "#ffaabb", "#99ddff", "#44bb99", "#bbcc33", "#aaaa00"];

/// A stretch of time with a name, such as a detected event or a segment.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Span {
    /// Its start, in seconds.
    pub start_s: f64,
    /// Its end, in seconds.
    pub end_s: f64,
    /// Its name. Spans with one name have one colour.
    pub label: String,
}

impl Span {
    /// A span between two times in seconds.
    pub fn new(start_s: f64, end_s: f64, label: impl Into<String>) -> Self {
        Self { start_s, end_s, label: label.into() }
    }
}

/// Spans laid out so that those which overlap lie in different lanes.
pub(super) struct Lanes<'a> {
    placed: Vec<(&'a Span, usize)>,
    count: usize,
    /// The labels, if they are kinds that recur and few enough for a colour each.
    kinds: Vec<&'a str>,
}

impl<'a> Lanes<'a> {
    pub fn new(spans: &'a [Span]) -> Self {
        let drawable = |span: &&Span| span.start_s.is_finite() && span.end_s >= span.start_s;
        let mut spans: Vec<&Span> = spans.iter().filter(drawable).collect();
        spans.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        let mut lane_ends: Vec<f64> = Vec::new();
        let mut placed = Vec::new();
        for &span in &spans {
            let free = lane_ends.iter().position(|end| *end <= span.start_s + 1e-6);
            let lane = free.unwrap_or(lane_ends.len()).min(MOST_LANES - 1);
            lane_ends.resize(lane_ends.len().max(lane + 1), 0.0);
            lane_ends[lane] = span.end_s;
            placed.push((span, lane));
        }
        let mut kinds: Vec<&str> = spans.iter().map(|span| span.label.as_str()).collect();
        kinds.sort_unstable();
        kinds.dedup();
        let numbered = kinds.iter().all(|kind| kind.is_empty() || kind.parse::<u64>().is_ok());
        if kinds.len() > COLOURS.len() || numbered {
            kinds.clear();
        }
        Self { placed, count: lane_ends.len(), kinds }
    }

    /// The room needed above the panel.
    pub fn height(&self) -> f64 {
        (self.count + usize::from(!self.kinds.is_empty())) as f64 * LANE_HEIGHT
    }

    pub fn draw(&self, canvas: &mut Canvas, panel: &Panel) {
        // Past one bound every few units, the lines would hide the picture.
        let with_bounds = self.placed.len() as f64 <= panel.area.width / 6.0;
        for (index, (span, lane)) in self.placed.iter().enumerate() {
            let (left, right) = (panel.x(span.start_s), panel.x(span.end_s));
            let top = panel.area.top - (lane + 1) as f64 * LANE_HEIGHT;
            let bar = Area::new(left, top, (right - left).max(1.0), LANE_HEIGHT - 3.0);
            let kind = self.kinds.iter().position(|kind| *kind == span.label);
            let colour = kind.map_or(["#99ddff", "#77aadd"][index % 2], |kind| COLOURS[kind]);
            canvas.fill(bar, colour);
            if text_width(&span.label, 11.0) + 2.0 <= bar.width {
                canvas.text(bar.centre(), &span.label, 11.0, Anchor::Middle);
            }
            for x in [left, right].into_iter().filter(|_| with_bounds) {
                let colour = if kind.is_some() { colour } else { "white" };
                canvas.line(&[(x, panel.area.top), (x, panel.area.bottom())], colour, 0.8);
            }
        }
        self.draw_legend(canvas, panel);
    }

    fn draw_legend(&self, canvas: &mut Canvas, panel: &Panel) {
        let (mut x, y) = (panel.area.left, panel.area.top - self.height() + 6.0);
        let room = panel.area.width / self.kinds.len().max(1) as f64 - 24.0;
        for (kind, colour) in self.kinds.iter().zip(COLOURS) {
            let name = shorten(kind, TICK_SIZE, room);
            canvas.fill(Area::new(x, y - 5.0, 10.0, 10.0), colour);
            canvas.text((x + 14.0, y), &name, TICK_SIZE, Anchor::Start);
            x += text_width(&name, TICK_SIZE) + 24.0;
        }
    }
}
