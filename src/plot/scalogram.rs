//! Energy by time and frequency.

use super::axis::{self, Axis};
use super::canvas::{Area, Canvas, WIDTH};
use super::heat::{Colours, Heat};
use super::panel::Panel;
use super::spans::Lanes;
use super::{Figure, Span, Style};
use crate::job::{Task, stream::scatter_recording};
use crate::{Coefficients, Device, Error, Plan, Result, ScatteringPath, Settings, Transform};
use std::path::Path;

pub(super) const RANGE_DB: f64 = 60.0;
/// About one frame to each pixel of the figure.
const FRAMES: f64 = 1400.0;

/// Energy by time and frequency.
#[derive(Clone, Debug)]
pub struct Scalogram {
    pub(super) heat: Heat,
    seconds: (f64, f64),
}

impl Scalogram {
    /// Settings that draw a sound of this many seconds as sharply as a figure can show it.
    pub fn settings(duration_s: f64) -> Settings {
        // The transform's memory grows with the window, so long sounds get more frames instead.
        let hop_s = (duration_s / FRAMES).clamp(0.002, 0.5);
        Settings {
            transform: Transform::Scalogram,
            sample_rate_hz: None,
            window_s: (duration_s / 50.0).clamp(0.01, 0.04).max(2.0 * hop_s),
            hop_s: Some(hop_s),
            frequencies_per_octave: 24,
            ..Settings::default()
        }
    }

    /// Analyses a sound with [`Scalogram::settings`].
    pub fn of_samples(samples: &[f32], sample_rate: u32, device: &Device) -> Result<Self> {
        let settings = Self::settings(samples.len() as f64 / f64::from(sample_rate.max(1)));
        Self::of_coefficients(&Plan::new(&settings, sample_rate)?.scatter(samples, device)?)
    }

    /// Analyses a recording that lasts about `duration_s`, block by block.
    pub fn of_file(path: impl AsRef<Path>, duration_s: f64, device: &Device) -> Result<Self> {
        Self::of_recording(path.as_ref(), duration_s, &Task::new(device))
    }

    pub(super) fn of_recording(path: &Path, duration_s: f64, task: &Task) -> Result<Self> {
        let reader = task.open(path, &Default::default())?;
        let plan = Plan::new(&Self::settings(duration_s), reader.sample_rate());
        let plan = plan.map_err(|error| error.in_file(path))?;
        Self::of_coefficients(&scatter_recording(reader, &plan, task)?)
    }

    /// Takes the first order of any transform, at the resolution that its averaging left.
    pub fn of_coefficients(coefficients: &Coefficients) -> Result<Self> {
        super::check(coefficients)?;
        Self::of_paths(coefficients, |path| path.order == 1)
            .ok_or_else(|| Error::Signal("there are no first-order coefficients to draw".into()))
    }

    /// The energy of the chosen paths, if there are any, summed over those of one frequency.
    pub(super) fn of_paths(
        coefficients: &Coefficients,
        chosen: impl Fn(&ScatteringPath) -> bool,
    ) -> Option<Self> {
        let rows =
            || coefficients.rows().filter(|(path, _)| path.frequency_hz > 0.0 && chosen(path));
        let frequencies = axis::distinct(rows().map(|(path, _)| path.frequency_hz));
        if frequencies.is_empty() {
            return None;
        }
        let frames = coefficients.frames();
        let mut values = vec![0.0; frequencies.len() * frames];
        for (path, row) in rows() {
            let sums = &mut values[axis::rank(&frequencies, path.frequency_hz) * frames..];
            sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += value * value);
        }
        let column_edges = axis::edges(coefficients.times());
        let seconds = axis::ends(if frames > 1 { coefficients.times() } else { &column_edges });
        let heat = Heat { column_edges, row_edges: axis::log_edges(&frequencies), values };
        Some(Self { heat, seconds })
    }

    /// The scalogram, with any `spans` named above it and their bounds drawn across it.
    pub fn figure(&self, spans: &[Span], style: &Style) -> Result<Figure> {
        let range_db = style.range_or(RANGE_DB)?;
        let colours = Colours::Decibels { peak: self.heat.peak(), range_db };
        let lanes = Lanes::new(spans);
        let panel = self.panel(Area::new(80.0, 14.0 + lanes.height(), 722.0, 340.0), 12);
        let mut canvas = Canvas::default();
        self.heat.draw(&mut canvas, &panel, &colours)?;
        lanes.draw(&mut canvas, &panel);
        panel.draw_axes(&mut canvas);
        colours.draw_bar(&mut canvas, panel.area)?;
        Ok(canvas.finish(WIDTH, panel.area.bottom() + 54.0, &style.title))
    }

    pub(super) fn panel(&self, area: Area, most_times: usize) -> Panel {
        let (low, high) = axis::ends(&self.heat.row_edges);
        let mut x_axis = Axis::linear(self.seconds.0, self.seconds.1, most_times, axis::TIME);
        if let [start, end] = self.heat.column_edges[..] {
            // A lone frame, such as a mean, has a time but no known length.
            x_axis.ticks = vec![((start + end) / 2.0, "one frame".into())];
        }
        Panel { area, x_axis, y_axis: Axis::decades(low, high, 11, axis::FREQUENCY) }
    }
}
