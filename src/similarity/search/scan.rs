//! One pass over a library's vectors for the exact nearest neighbours of a query.

use crate::Result;
use crate::similarity::matrix::{add_scaled, dot, product};
use crate::similarity::neighbors::Shortlist;
use crate::similarity::{Library, Matrix, Model};
use faer::MatRef;
use rayon::prelude::*;

/// Notes read at once: few enough to stay in the cache.
const BLOCK: usize = 96;
/// The distance along a metric's first rows is a lower bound of the whole, so the other rows
/// are applied only to the notes that it leaves in the running.
pub(in crate::similarity) const HEAD: usize = 64;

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
        let task = |task: usize| {
            let mut list = Shortlist::new(count);
            let mut buffer = vec![0.0; BLOCK * self.query.len()];
            for first in (task * BLOCK..notes).step_by(tasks * BLOCK) {
                let chosen =
                    Vec::from_iter((first..notes.min(first + BLOCK)).filter(|&it| allowed(it)));
                if !chosen.is_empty() {
                    self.offer(&chosen, self.differences(&chosen, &mut buffer)?, &mut list);
                }
            }
            Ok(list.into_entries())
        };
        let lists = (0..tasks).into_par_iter().map(task).collect::<Result<Vec<_>>>()?;
        let mut all = Shortlist::new(count);
        lists.into_iter().flatten().for_each(|(distance, note)| all.offer(distance, note));
        Ok(all.into_entries())
    }

    /// Each note less the query. Subtracting before projecting keeps small distances exact.
    fn differences<'a>(&self, notes: &[usize], buffer: &'a mut [f32]) -> Result<&'a [f32]> {
        let (first, width) = (notes[0], self.query.len());
        self.library
            .read_rows(first, &mut buffer[..(notes[notes.len() - 1] + 1 - first) * width])?;
        for (place, note) in
            notes.iter().enumerate().filter(|(place, note)| first + place != **note)
        {
            buffer.copy_within((note - first) * width..(note - first + 1) * width, place * width);
        }
        let rows = &mut buffer[..notes.len() * width];
        self.model.compression.apply_in_place(rows);
        for row in rows.chunks_exact_mut(width) {
            add_scaled(row, -1.0, self.query);
            self.ignored.iter().for_each(|&path| row[path] = 0.0);
        }
        Ok(rows)
    }

    fn offer(&self, notes: &[usize], differences: &[f32], list: &mut Shortlist) {
        let width = self.query.len();
        let Some(components) = self.model.components().filter(|_| self.ignored.is_empty()) else {
            let rows = differences.chunks_exact(width).zip(notes);
            return rows.for_each(|(row, &note)| list.offer(dot(row, row), note));
        };
        let (head, tail) = components.view().split_at_row(HEAD.min(components.rows()));
        let differences = MatRef::from_row_major_slice(differences, notes.len(), width);
        let mut distances = product(differences, head.transpose()).squared_norms();
        let running = Vec::from_iter((0..notes.len()).filter(|&at| distances[at] <= list.bound()));
        if tail.nrows() > 0 && !running.is_empty() {
            let rows =
                Matrix::from_fn(running.len(), width, |at, path| differences[(running[at], path)]);
            let rest = product(rows.view(), tail.transpose()).squared_norms();
            running.iter().zip(rest).for_each(|(&at, rest)| distances[at] += rest);
        }
        running.into_iter().for_each(|at| list.offer(distances[at], notes[at]));
    }
}
