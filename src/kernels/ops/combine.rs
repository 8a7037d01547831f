//! Weighted sums of rows: the average along frequency, the order of paths, and padding.

use std::sync::{Arc, OnceLock};

/// A sparse matrix, row by row.
#[derive(Debug)]
pub struct Sparse {
    /// Where each row's entries start, and where the last ends.
    pub starts: Vec<u32>,
    /// (column, weight).
    pub entries: Vec<(u32, f32)>,
    transposed: OnceLock<Arc<Self>>,
}

impl Default for Sparse {
    fn default() -> Self {
        Self { starts: vec![0], entries: Vec::new(), transposed: OnceLock::new() }
    }
}

impl Sparse {
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f32)>) {
        self.entries.extend(entries.into_iter().map(|(column, weight)| (column as u32, weight)));
        self.starts.push(self.entries.len() as u32);
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[(u32, f32)] {
        &self.entries[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    /// It has a row for each column up to the last that is used.
    pub fn transposed(&self) -> &Arc<Self> {
        self.transposed.get_or_init(|| Arc::new(self.transpose()))
    }

    fn transpose(&self) -> Self {
        let columns = self.entries.iter().map(|entry| entry.0 as usize + 1).max().unwrap_or(0);
        let mut starts = vec![0_u32; columns + 1];
        self.entries.iter().for_each(|entry| starts[entry.0 as usize + 1] += 1);
        (0..columns).for_each(|column| starts[column + 1] += starts[column]);
        let mut next = starts.clone();
        let mut entries = vec![(0, 0.0); self.entries.len()];
        for row in 0..self.rows() {
            for &(column, weight) in self.row(row) {
                entries[next[column as usize] as usize] = (row as u32, weight);
                next[column as usize] += 1;
            }
        }
        Self { starts, entries, transposed: OnceLock::new() }
    }
}

/// A tensor's row seen as a matrix that starts at `offset`.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    pub offset: usize,
    pub length: usize,
}

/// `output = matrix × input`, both sides being rows of `width` numbers. The rest of the output is 0.
pub struct Combine {
    pub matrix: Arc<Sparse>,
    pub width: usize,
    pub input: Side,
    pub output: Side,
}

impl Combine {
    pub fn new(matrix: Arc<Sparse>, width: usize, input: Side) -> Self {
        let output = Side { offset: 0, length: matrix.rows() * width };
        Self { matrix, width, input, output }
    }

    /// The adjoint.
    pub fn transposed(&self) -> Self {
        let matrix = self.matrix.transposed().clone();
        Self { matrix, width: self.width, input: self.output, output: self.input }
    }
}
