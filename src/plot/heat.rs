//! Tables of numbers as colours, with their colour bar.

use super::axis::Axis;
use super::canvas::{Anchor, Area, Canvas, INK, LABEL_SIZE, TICK_SIZE};
use super::figure::{PIXELS_PER_UNIT, undrawable};
use super::panel::Panel;
use crate::Result;
use resvg::tiny_skia::{IntSize, Pixmap};
use std::ops::Range;

/// The colour where there is no cell, which no value takes.
const ABSENT: [u8; 4] = [228, 228, 228, 255];

/// Cells between edges in the units of a panel's axes. NaN marks a cell that does not exist.
#[derive(Clone, Debug)]
pub(super) struct Heat {
    pub column_edges: Vec<f64>,
    pub row_edges: Vec<f64>,
    /// Row after row.
    pub values: Vec<f32>,
}

impl Heat {
    pub fn peak(&self) -> f32 {
        self.values.iter().copied().fold(0.0, f32::max)
    }

    /// Paints the panel. A pixel that covers several cells shows their mean, so none is skipped.
    pub fn draw(&self, canvas: &mut Canvas, panel: &Panel, colours: &Colours) -> Result<()> {
        let columns = cells_by_pixel(&self.column_edges, &panel.x_axis, panel.area.width);
        let rows = cells_by_pixel(&self.row_edges, &panel.y_axis, panel.area.height);
        let palette = palette();
        let mut pixels = Vec::with_capacity(4 * columns.len() * rows.len());
        for rows in rows.iter().rev() {
            for columns in &columns {
                pixels.extend(match self.mean(rows, columns) {
                    value if value.is_nan() => ABSENT,
                    value => palette[(colours.fraction(value) * 255.0).round() as usize],
                });
            }
        }
        canvas.picture(panel.area, &encode(pixels, columns.len(), rows.len())?);
        Ok(())
    }

    fn mean(&self, rows: &Range<usize>, columns: &Range<usize>) -> f32 {
        let width = self.column_edges.len() - 1;
        let cells = rows.clone().flat_map(|row| &self.values[row * width..][columns.clone()]);
        cells.sum::<f32>() / (rows.len() * columns.len()) as f32
    }
}

/// For each pixel along an axis, the cells whose centres it holds, or else the one it lies in.
fn cells_by_pixel(edges: &[f64], axis: &Axis, length: f64) -> Vec<Range<usize>> {
    let pixels = (length * PIXELS_PER_UNIT).round().max(1.0);
    let mut edges: Vec<f64> = edges.iter().map(|edge| axis.fraction(*edge) * pixels).collect();
    let backward = edges.first() > edges.last();
    if backward {
        edges.iter_mut().for_each(|edge| *edge = pixels - *edge);
    }
    let centres: Vec<f64> = edges.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
    let before = |places: &[f64], place: f64| places.partition_point(|other| *other < place);
    let cells = |pixel: usize| {
        let start = pixel as f64;
        let held = before(&centres, start)..before(&centres, start + 1.0);
        match before(&edges, start + 0.5) {
            _ if !held.is_empty() => held,
            next if (1..edges.len()).contains(&next) => next - 1..next,
            _ => 0..0,
        }
    };
    let all = (0..pixels as usize).map(cells);
    if backward { all.rev().collect() } else { all.collect() }
}

/// Magma: perceptually uniform, and still in order when printed in grey.
fn palette() -> [[u8; 4]; 256] {
    std::array::from_fn(|step| {
        let colour = colorous::MAGMA.eval_rational(step, 256);
        [colour.r, colour.g, colour.b, 255]
    })
}

fn encode(pixels: Vec<u8>, width: usize, height: usize) -> Result<Vec<u8>> {
    let size = IntSize::from_wh(width as u32, height as u32);
    let picture = size.and_then(|size| Pixmap::from_vec(pixels, size));
    picture.ok_or_else(|| undrawable("a panel has no area"))?.encode_png().map_err(undrawable)
}

/// How values become colours.
pub(super) enum Colours {
    /// Energies, in decibels below a peak.
    Decibels { peak: f32, range_db: f64 },
    /// Plain values from 0 up.
    Linear { peak: f32, label: String },
}

impl Colours {
    fn fraction(&self, value: f32) -> f32 {
        let share = |peak: &f32| value / peak.max(f32::MIN_POSITIVE);
        match self {
            Self::Decibels { peak, range_db } => {
                1.0 + 10.0 * share(peak).log10() / *range_db as f32
            }
            Self::Linear { peak, .. } => share(peak),
        }
        .clamp(0.0, 1.0)
    }

    /// The colour bar, to the right of `beside` and as tall.
    pub fn draw_bar(&self, canvas: &mut Canvas, beside: Area) -> Result<()> {
        let axis = match self {
            Self::Decibels { range_db, .. } => {
                Axis::linear(-range_db, 0.0, 7, "Energy (dB relative to the peak)")
            }
            Self::Linear { peak, label } => Axis::linear(0.0, f64::from(*peak), 6, label),
        };
        let bar = Area::new(beside.right() + 16.0, beside.top, 14.0, beside.height);
        canvas.picture(bar, &encode(palette().into_iter().rev().flatten().collect(), 1, 256)?);
        canvas.outline(bar, INK, 0.8);
        for (value, text) in &axis.ticks {
            let y = bar.bottom() - axis.fraction(*value) * bar.height;
            canvas.line(&[(bar.right(), y), (bar.right() + 4.0, y)], INK, 0.8);
            canvas.text((bar.right() + 7.0, y), text, TICK_SIZE, Anchor::Start);
        }
        canvas.text((bar.right() + 52.0, bar.centre().1), &axis.label, LABEL_SIZE, Anchor::Upright);
        Ok(())
    }
}
