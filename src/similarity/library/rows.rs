//! Reading a library's vectors, alone or with the notes' courses.

use super::Library;
use crate::similarity::features::{course, describe_fully};
use crate::similarity::{Description, Matrix};
use crate::{Error, Result};

impl Library {
    /// A note's features, averaged over time and not yet compressed.
    pub fn vector(&self, note: usize) -> Result<Vec<f32>> {
        self.vectors(&[note]).map(Matrix::into_values)
    }

    /// The same for several notes, one row each.
    pub fn vectors(&self, notes: &[usize]) -> Result<Matrix> {
        let mut values = vec![0.0; notes.len() * self.width()];
        for (&note, row) in notes.iter().zip(values.chunks_mut(self.width())) {
            if note >= self.len() {
                let cause = format!("there is no note {note} among {}", self.len());
                return Err(Error::Settings(cause));
            }
            self.read_rows(note, row, &mut Vec::new())?;
        }
        Matrix::new(values, notes.len(), self.width()).map_err(|error| error.in_file(self.path()))
    }

    /// The same library with vectors of this description, if it holds them.
    pub(in crate::similarity) fn showing(&self, shown: Description) -> Option<Self> {
        let is_held = shown == Description::Mean || self.contents.courses.is_some();
        is_held.then(|| Self { shown, ..self.clone() })
    }

    pub(in crate::similarity) fn shown(&self) -> Description {
        self.shown
    }

    /// The length of a vector.
    pub(in crate::similarity) fn width(&self) -> usize {
        self.means() + self.shown.extra_width()
    }

    /// How many of a vector's values are means over time. They come first.
    pub(in crate::similarity) fn means(&self) -> usize {
        self.contents.compression.mean.len()
    }

    /// Fills `rows` with the vectors of consecutive notes.
    pub(in crate::similarity) fn read_rows(
        &self,
        first: usize,
        rows: &mut [f32],
        scratch: &mut Vec<f32>,
    ) -> Result<()> {
        if self.shown == Description::Mean {
            return self.read_means(first, rows);
        }
        scratch.resize(rows.len(), 0.0);
        let (means, courses) = scratch.split_at_mut(rows.len() / self.width() * self.means());
        self.read_means(first, means)?;
        self.read_courses(first, courses)?;
        let parts = means.chunks_exact(self.means()).zip(courses.chunks_exact(course::WIDTH));
        for (row, (means, course)) in rows.chunks_exact_mut(self.width()).zip(parts) {
            describe_fully(row, self.features(), means, course);
        }
        Ok(())
    }

    pub(super) fn read_means(&self, first: usize, rows: &mut [f32]) -> Result<()> {
        let read = self.contents.vectors.read(first * self.means(), rows);
        read.map_err(|cause| Error::io(self.path(), cause))
    }

    pub(super) fn read_courses(&self, first: usize, rows: &mut [f32]) -> Result<()> {
        let lacking = || Error::file(self.path(), "it lacks the notes' courses; index it again");
        let courses = self.contents.courses.as_ref().ok_or_else(lacking)?;
        courses.read(first * course::WIDTH, rows).map_err(|cause| Error::io(self.path(), cause))
    }
}
