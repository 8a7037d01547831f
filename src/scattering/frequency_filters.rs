//! Turns filters along frequency, and the average that follows them, into banded matrices.

use crate::kernels::ops::MixRow;
use crate::wavelets::Complex;
use std::sync::Arc;

/// The taps of all filters along frequency, end to end.
#[derive(Default)]
pub struct Taps(Vec<[f32; 2]>);

/// One filter's place in [`Taps`].
#[derive(Clone, Copy)]
pub struct Kernel {
    start: usize,
    count: usize,
    /// The first tap's input row, less the filter's position.
    first: i64,
    floor: f32,
}

impl Taps {
    /// Adds an impulse response of odd length, whose middle is at distance 0. Taps at either end
    /// that are under `floor` times the peak are dropped.
    pub fn add(&mut self, impulse: &[Complex], floor: f64) -> Kernel {
        let floor = floor * impulse.iter().map(|tap| tap.norm()).fold(0.0, f64::max);
        let start = self.0.len();
        // A convolution meets the taps backwards.
        self.0.extend(impulse.iter().rev().map(|tap| [tap.re as f32, tap.im as f32]));
        let first = -(impulse.len() as i64 / 2);
        let mut kernel = Kernel { start, count: impulse.len(), first, floor: floor as f32 };
        let kept = self.trim(kernel, start..start + impulse.len());
        kernel.first += (kept.start - start) as i64;
        (kernel.start, kernel.count) = (kept.start, kept.len());
        kernel
    }

    fn trim(&self, kernel: Kernel, mut range: std::ops::Range<usize>) -> std::ops::Range<usize> {
        let faint = |index: usize| power(self.0[index]) < kernel.floor * kernel.floor;
        while !range.is_empty() && faint(range.start) {
            range.start += 1;
        }
        while !range.is_empty() && faint(range.end - 1) {
            range.end -= 1;
        }
        range
    }

    /// The kernel at `position`, over rows `0..inputs` with zeros around, unless it misses them.
    fn at(&self, kernel: Kernel, position: i64, inputs: usize) -> Option<MixRow> {
        let origin = position + kernel.first;
        let tap_of =
            |row: i64| kernel.start + (row - origin).clamp(0, kernel.count as i64) as usize;
        let taps = self.trim(kernel, tap_of(0)..tap_of(inputs as i64));
        let first = (origin + (taps.start - kernel.start) as i64) as usize;
        let middle = (kernel.start as i64 - kernel.first) as usize;
        (!taps.is_empty()).then_some(MixRow { first, count: taps.len(), taps: taps.start, middle })
    }

    /// The kernel's largest tap on the inputs at `position`, over its floor.
    pub fn strength(&self, kernel: Kernel, position: i64, inputs: usize) -> f64 {
        let taps = self
            .at(kernel, position, inputs)
            .map_or(&[][..], |row| &self.0[row.taps..][..row.count]);
        f64::from(taps.iter().copied().map(power).fold(0.0, f32::max).sqrt() / kernel.floor)
    }

    pub fn finish(self) -> Arc<[[f32; 2]]> {
        self.0.into()
    }
}

fn power([re, im]: [f32; 2]) -> f32 {
    re * re + im * im
}

/// For one output path, the rows of U2 that it sums, with their weights. The other spin of each
/// is the row after it.
pub type Terms = Vec<(usize, f32)>;

/// The terms of the spin whose taps are conjugated, if `conjugate`.
pub fn spin(terms: &Terms, conjugate: bool) -> impl Iterator<Item = (usize, f32)> {
    terms.iter().map(move |&(row, weight)| (row + usize::from(conjugate), weight))
}

/// Collects the filter positions of one group after another.
#[derive(Default)]
pub struct Sweeper {
    rows: Vec<MixRow>,
    /// The output rows of the groups that are finished.
    before: usize,
}

impl Sweeper {
    /// Outputs that are the filter's own, at each of `positions`, times `gain`.
    pub fn plain(
        &mut self,
        (taps, kernel): (&Taps, Kernel),
        inputs: usize,
        positions: impl Iterator<Item = i64>,
        gain: f64,
    ) -> Vec<Terms> {
        let terms = |position| {
            let row = taps.at(kernel, position, inputs);
            row.map(|row| (self.push(row), gain as f32)).into_iter().collect()
        };
        positions.map(terms).collect()
    }

    /// Outputs at `outputs` that average the filter's over `positions`, by `weight` of their
    /// distance. A position that no output needs costs nothing.
    pub fn averaged(
        &mut self,
        (taps, kernel): (&Taps, Kernel),
        inputs: usize,
        positions: impl Iterator<Item = i64>,
        outputs: &[f64],
        weight: impl Fn(f64) -> f64,
    ) -> Vec<Terms> {
        let mut terms = vec![Terms::new(); outputs.len()];
        for position in positions {
            let Some(row) = taps.at(kernel, position, inputs) else { continue };
            let mut index = None;
            for (terms, output) in terms.iter_mut().zip(outputs) {
                let weight = weight(output - position as f64);
                if weight > 0.0 {
                    terms.push((*index.get_or_insert_with(|| self.push(row)), weight as f32));
                }
            }
        }
        terms
    }

    fn push(&mut self, row: MixRow) -> usize {
        self.rows.push(row);
        self.before + 2 * (self.rows.len() - 1)
    }

    /// Ends a group and returns its rows.
    pub fn finish_group(&mut self) -> Arc<[MixRow]> {
        self.before += 2 * self.rows.len();
        std::mem::take(&mut self.rows).into()
    }
}
