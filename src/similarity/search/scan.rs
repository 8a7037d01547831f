//! One pass over a library's vectors for the exact nearest neighbours of a query.

use crate::Result;
use crate::kernels::dot;
use crate::similarity::matrix::add_scaled;
use crate::similarity::neighbors::Shortlist;
use crate::similarity::{Library, Matrix, Model};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

/// Notes read at once: few enough to stay in the cache.
const BLOCK: usize = 96;
/// The distance along a metric's first rows is a lower bound of the whole, so the other rows
/// are applied only to the notes that it leaves in the running.
pub(in crate::similarity) const HEAD: usize = 24;

pub(super) struct Scan<'a> {
    pub library: &'a Library,
    pub model: &'a Model,
    /// Compressed.
    pub query: &'a [f32],
    /// Paths that do not count. With any, the metric is left out too.
    pub ignored: &'a [usize],
}

impl Scan<'_> {
    /// Squared distances and notes, nearest first.
    pub fn nearest(
        &self,
        count: usize,
        allowed: &(dyn Fn(usize) -> bool + Sync),
    ) -> Result<Vec<(f32, usize)>> {
        let (notes, tasks) = (self.library.len(), rayon::current_num_threads());
        let probe = self.probe()?;
        let task = |task: usize| {
            let mut list = Shortlist::new(count);
            let (mut buffer, mut scratch) = (vec![0.0; BLOCK * self.query.len()], Vec::new());
            for first in (task * BLOCK..notes).step_by(tasks * BLOCK) {
                let chosen =
                    Vec::from_iter((first..notes.min(first + BLOCK)).filter(|&it| allowed(it)));
                if !chosen.is_empty() {
                    let differences = self.differences(&chosen, &mut buffer, &mut scratch)?;
                    self.offer(&chosen, differences, &probe, &mut list);
                }
            }
            Ok(list.into_entries())
        };
        let lists = (0..tasks).into_par_iter().map(task).collect::<Result<Vec<_>>>()?;
        let mut all = Shortlist::new(count);
        lists.into_iter().flatten().for_each(|(distance, note)| all.offer(distance, note));
        Ok(all.into_entries())
    }

    /// A unit combination of the rows after the head, which therefore bounds their share of a
    /// distance from below. It points from the middle of the library at the query, so that the
    /// bound stays useful for a query that is far from every note.
    fn probe(&self) -> Result<Vec<f32>> {
        let notes = self.library.len();
        let sample = Vec::from_iter((0..notes).step_by(notes.div_ceil(BLOCK).max(1)));
        let mut away =
            self.model.compression.applied(self.library.vectors(&sample)?).column_means();
        add_scaled(&mut away, -1.0, self.query);
        let mut probe = vec![0.0; self.query.len()];
        let mut length = 0.0_f32;
        for row in self.model.components().iter().flat_map(|it| it.each_row().skip(HEAD)) {
            let share = dot(row, &away);
            add_scaled(&mut probe, share, row);
            length += share * share;
        }
        // A little short, so that rounding cannot push the bound past the distance.
        let scale = 0.9999 / length.sqrt().max(1e-12);
        Ok(probe.iter().map(|value| value * scale).collect())
    }

    /// Each note less the query. Subtracting before projecting keeps small distances exact.
    fn differences<'a>(
        &self,
        notes: &[usize],
        buffer: &'a mut [f32],
        scratch: &mut Vec<f32>,
    ) -> Result<&'a mut [f32]> {
        let (first, width) = (notes[0], self.query.len());
        self.library.read_rows(
            first,
            &mut buffer[..(notes[notes.len() - 1] + 1 - first) * width],
            scratch,
        )?;
        let rows = gather(buffer, width, notes.iter().map(|note| note - first));
        self.model.compression.apply_in_place(rows);
        for row in rows.chunks_exact_mut(width) {
            add_scaled(row, -1.0, self.query);
            self.ignored.iter().for_each(|&path| row[path] = 0.0);
        }
        Ok(rows)
    }

    fn offer(&self, notes: &[usize], differences: &mut [f32], probe: &[f32], list: &mut Shortlist) {
        let width = self.query.len();
        let Some(components) = self.model.components().filter(|_| self.ignored.is_empty()) else {
            let rows = differences.chunks_exact(width).zip(notes);
            return rows.for_each(|(row, &note)| list.offer(dot(row, row), note));
        };
        let (head, tail) = components.view().split_at_row(HEAD.min(components.rows()));
        let mut distances = squared_lengths(differences, head);
        if tail.nrows() == 0 {
            return distances.into_iter().zip(notes).for_each(|(it, &note)| list.offer(it, note));
        }
        let least =
            |at: usize| distances[at] + dot(&differences[at * width..][..width], probe).powi(2);
        let running = Vec::from_iter((0..notes.len()).filter(|&at| least(at) <= list.bound()));
        if !running.is_empty() {
            let rest = squared_lengths(gather(differences, width, running.iter().copied()), tail);
            running.iter().zip(rest).for_each(|(&at, rest)| distances[at] += rest);
        }
        running.into_iter().for_each(|at| list.offer(distances[at], notes[at]));
    }
}

/// Moves the chosen rows, which are in order, to the front.
fn gather(
    rows: &mut [f32],
    width: usize,
    chosen: impl ExactSizeIterator<Item = usize>,
) -> &mut [f32] {
    let count = chosen.len();
    for (place, row) in chosen.enumerate().filter(|(place, row)| place != row) {
        rows.copy_within(row * width..(row + 1) * width, place * width);
    }
    &mut rows[..count * width]
}

/// ‖components · row‖² for each row, on this thread.
fn squared_lengths(rows: &[f32], components: MatRef<'_, f32>) -> Vec<f32> {
    let (rank, width) = components.shape();
    let rows = MatRef::from_row_major_slice(rows, rows.len() / width, width);
    let mut projected = Matrix::zeros(rows.nrows(), rank);
    let result = MatMut::from_row_major_slice_mut(projected.values_mut(), rows.nrows(), rank);
    matmul(result, Accum::Replace, rows, components.transpose(), 1.0, Par::Seq);
    projected.squared_norms()
}
