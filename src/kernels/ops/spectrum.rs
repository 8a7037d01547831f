//! FFT of real rows.

/// One real signal and its spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// Where its samples start.
    pub samples: usize,
    pub length: usize,
    /// Where its bins start, as (real, imaginary) pairs.
    pub spectrum: usize,
    /// How many bins are kept, from 0 up: at most `length / 2 + 1`.
    pub bins: usize,
}

/// `X[k] = Σₙ x[n]·exp(−2πikn/N) / N` for each row.
#[derive(Default)]
pub struct Spectrum {
    pub rows: Vec<Row>,
    pub input_length: usize,
    pub output_length: usize,
}

impl Spectrum {
    /// Adds a row of `length` samples, of which bins up to `highest` are wanted.
    pub fn push(&mut self, length: usize, highest: usize) {
        let bins = highest.min(length / 2) + 1;
        let (samples, spectrum) = (self.input_length, self.output_length);
        self.rows.push(Row { samples, length, spectrum, bins });
        self.input_length += length;
        self.output_length += 2 * bins;
    }
}
